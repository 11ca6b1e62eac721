"""The widgets of the lessons in `notebooks/`: each shows one idea on a small data set."""
