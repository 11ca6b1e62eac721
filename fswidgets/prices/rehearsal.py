"""Compiling the second half of a product's way, while another process compiles the search."""

import numpy as np

from fswidgets.kernels.prices.effects import Mixture
from fswidgets.kernels.prices.placing import finish
from fswidgets.kernels.prices.review import Review
from fswidgets.kernels.prices.terms import Coded, Sum
from fswidgets.prices.appraisal import Appraiser
from fswidgets.prices.declared import Declared
from fswidgets.prices.price_fit import PriceFit


def judge_without_search() -> Appraiser:
    """Four rows at one price, under a model that is given."""
    ones, none, whole = np.ones(4), np.zeros(0), np.zeros((0, 3), dtype=np.int64)
    own, rows = Declared.of(ones, ones, ones), np.ones((4, 4))
    no_terms = Sum(whole, none, whole, none, none, np.ones((1, 1)))
    found = Mixture(np.array([[0, 0.1, 0.9, 0]]), False, no_terms, no_terms, rows, rows, 0.0)
    seen = Review(np.zeros(1), np.ones(1, dtype=bool), 1, True, 0.0, 1.0)
    coded = Coded(np.zeros((4, 0), dtype=np.int64), np.zeros((4, 0)))
    fitted = finish(own.cells, coded, (0.0, 1.0), found, seen)
    return Appraiser.learn(PriceFit(fitted, own.names, {}), own)[0]
