"""The forward search: one search, envelopes, the outlier test, random starts, peeling."""
