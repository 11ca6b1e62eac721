# flexmix's choice of k by BIC, for each set in a CSV file with the columns set, x, y and priced.
# Usage: Rscript answer_flexmix.R sets.csv
suppressMessages(library(flexmix))
set.seed(1)
rows <- read.csv(commandArgs(TRUE)[1])
for (one in split(rows, rows$set)) {
  # Unit prices about a mean are the same model as a spread in proportion to x.
  model <- if (one$priced[1] == 1) I(y / x) ~ 1 else y ~ x
  fits <- try(stepFlexmix(model, data = one, k = 1:6, nrep = 3, verbose = FALSE), silent = TRUE)
  cat(if (inherits(fits, "try-error")) 0 else getModel(fits, "BIC")@k, "\n")
}
