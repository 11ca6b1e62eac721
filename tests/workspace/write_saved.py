"""Write the samples of the newest formats: `python -m tests.workspace.write_saved`.

Run it only until those formats are released. After that, their files must stay as they are.
"""

from pathlib import Path

import fswidgets as fs
from fswidgets.workspace import review_file
from fswidgets.workspace.storage import VERSION
from tests.batch.trade import PRICES, imports

if __name__ == "__main__":
    table = fs.datasets.simulate_trade(150, realistic=True).drop(columns=["group", "true_price"])
    context = {"given": "origin", "date": "month", "party": "declarant"}
    space = fs.Workspace(fs.Dataset(table, "value", "weight", model="prices", **context))
    space.mark([3], "error", "Typed twice.")
    space.mark([7], "to check")
    space.leave_out_errors()
    folder = Path(__file__).parent / "saved"
    space.save(folder / f"format-{VERSION}.fsw")
    space.labels.to_csv(folder / f"format-{VERSION}-labels.csv", index_label="row")

    review = fs.Review(fs.analyze_each(imports(), "product", **PRICES), description="origin")
    review.internal.cite("imports.csv", notes=["Only rows of 2024."], first_row=2)
    review.mark([5], "error", "No value was entered.")
    review.mark([30], "explained", "Damaged goods.")
    review.mark_party("007", "to check", "Always a fifth below.")
    review.leave_out_errors()
    review.save(folder / f"review-{review_file.VERSION}.fsw")
    review.products["at_stake"].to_csv(folder / f"review-{review_file.VERSION}-stakes.csv")
