"""A table with its model, and the rows of that table in groups."""
