"""The answer for lines: one mixture, its search, and how it is read."""
