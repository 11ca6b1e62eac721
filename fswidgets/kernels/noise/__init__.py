"""A mixture of regression lines over a background of noise."""
