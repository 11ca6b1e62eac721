"""What the tests of batches share."""

MODEL = {"y": "value", "x": "weight", "intercept": False, "spread": "proportional"}
FLAGS = ["--y", "value", "--x", "weight", "--no-intercept", "--spread", "proportional"]


def files(folder):
    """The content of each file that people read."""
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def first_products(month, count):
    return month[month["product"].isin(sorted(set(month["product"]))[:count])]
