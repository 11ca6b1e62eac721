"""Datasets, reading files, and simulated and published data."""
