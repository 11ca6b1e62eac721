"""What the tests of batches share."""

import numpy as np
import pandas as pd

MODEL = {"y": "value", "x": "weight", "intercept": False, "spread": "proportional"}
FLAGS = ["--y", "value", "--x", "weight", "--no-intercept", "--spread", "proportional"]
PRICES = {
    "y": "value",
    "x": "weight",
    "model": "prices",
    "given": "origin",
    "date": "month",
    "party": "declarant",
}
CUT, GRAMS = [5, 6, 30, 100], 170  # rows of `imports`


def imports():
    """Three products of 60 rows. Sudia's goods cost half, and declarant 007 takes 20% off."""
    random, row = np.random.default_rng(0), np.arange(180)
    weight = random.uniform(10, 200, 180).round()
    price = np.repeat([10, 40, 3], 60) * random.lognormal(0, 0.06, 180)
    price *= np.where(row % 3, 1, 0.5) * np.where(row % 10 == 7, 0.8, 1)
    price[CUT] *= [0, 0, 0.2, 0.3]
    weight[[5, 6]] = 20, 150
    table = pd.DataFrame(
        {
            "product": np.repeat(["01", "02", "03"], 60),
            "weight": weight,
            "value": (weight * price).round(2),
            "origin": np.resize(["Sudia", "Nordia", "Estia"], 180),
            "month": [f"2024-{month:02}" for month in random.integers(1, 13, 180)],
            "declarant": [f"{number:03}" for number in row % 10],
        }
    )
    table.loc[GRAMS, "weight"] *= 1000
    return table


def files(folder):
    """The content of each file that people read."""
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def first_products(month, count):
    return month[month["product"].isin(sorted(set(month["product"]))[:count])]
