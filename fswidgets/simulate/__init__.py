"""Simulated tables. Each has a column `group` with the true label, −1 for an outlier."""
