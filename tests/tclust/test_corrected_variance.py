import numpy as np
import pandas as pd
import pytest

import fswidgets as fs


def test_the_corrected_variance_is_that_of_the_untrimmed_noise():
    x, noise = np.random.default_rng(0).normal(size=(2, 4000))
    fit = fs.fit(fs.Dataset(pd.DataFrame({"x": x, "y": x + 2 * noise}), "y", "x"), 1, alpha=0.3)
    assert fit.sigma2[1] < 1.5
    assert fit.sigma2_corrected[1] == pytest.approx(4, rel=0.08)
