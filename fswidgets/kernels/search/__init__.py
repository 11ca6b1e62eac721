"""The steps of the forward search, for regression and for multivariate data."""
