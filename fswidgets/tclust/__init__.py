"""TCLUST-REG: one fit, the (k, c) grid and its solutions, monitoring of alpha."""
