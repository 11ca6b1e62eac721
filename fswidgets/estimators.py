"""TCLUST-REG as a scikit-learn estimator. It needs the extra `sklearn`."""

from numbers import Integral
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy.special import logsumexp
from scipy.stats import binom, norm

from fswidgets.base.arrays import Floats, Ints
from fswidgets.base.errors import InputError
from fswidgets.model.dataset import Dataset
from fswidgets.model.tables import as_native
from fswidgets.tclust.fit import fit

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.utils import Tags, check_array, check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError:  # `help(fs)` and `import *` load this module, so only using the class fails.
    if not TYPE_CHECKING:
        BaseEstimator, RegressorMixin, Tags = object, type("Absent", (), {}), None

__all__ = ["TclustRegressor"]

_POINTS = 10_000  # of each group, in the integral that `score` takes


class TclustRegressor(RegressorMixin, BaseEstimator):
    r"""Fit k regression lines, with the least likely rows trimmed, as `fs.fit` does.

    The model gives a row the density

    $$
    f(y \mid x) = \sum_{j=1}^k \pi_j \, \phi(y;\ b_j + x^\top \beta_j,\ \sigma_j^2),
    $$

    where φ is the normal density. The fit maximises the sum of log f over the rows that it keeps.
    Groups count from 0, as is usual in scikit-learn, so group j here is group j + 1 in `fit_`.

    Args:
        k: The number of lines. With one, this is a robust regression.
        c: The largest ratio allowed between the variances of two groups, 1 or more.
        alpha: The share of rows to trim, from 0 to 0.5. Set it above the share of outliers.
        fit_intercept: Whether the lines have intercepts.
        common_slope: Whether the lines differ in their intercepts only.
        effort: How hard to search, as a multiple of the default.
        random_state: The seed of all random draws, or a RandomState or None to draw one from.

    Attributes:
        labels_: The group of each training row, from 0 to k − 1, or −1 if it is trimmed.
        coef_: The slopes β, with a row a group and a column a feature.
        intercept_: The intercept b of each group; zeros without `fit_intercept`.
        sigma2_: The residual variance σ² of each group.
        proportions_: The proportion π of each group.
        fit_: The underlying `Fit`. It calls the features x0, x1, … and the response y.
        n_features_in_: The number of features.
        feature_names_in_: Their names, if X had any.

    Examples:
        >>> import fswidgets as fs
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.03)
        >>> model = fs.estimators.TclustRegressor(k=2).fit(table[["x"]], table["y"])
        >>> model.coef_.shape
        (2, 1)
        >>> int((model.labels_ == -1).sum())
        10
    """

    def __init__(
        self,
        k: int = 1,
        *,
        c: float = 16,
        alpha: float = 0.05,
        fit_intercept: bool = True,
        common_slope: bool = False,
        effort: float = 1.0,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.k = k
        self.c = c
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.common_slope = common_slope
        self.effort = effort
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the lines.

        Args:
            X: The features, with a row an observation. Missing values are refused.
            y: The response of each row.

        Returns:
            The estimator itself.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.03)
            >>> X, y = table[["x"]], table["y"]
            >>> fs.estimators.TclustRegressor(k=2).fit(X, y).coef_.shape
            (2, 1)
        """
        X, y = self._checked(X, y, ensure_min_samples=2)
        table = _table(X, y)
        data = Dataset(table, "y", table.columns[:-1], intercept=self.fit_intercept)
        for row, reason in data.set_aside.items():
            raise InputError(f"Row {row} cannot be used, because {reason}.")
        seed: Any = self.random_state
        if not isinstance(seed, Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        options: dict[str, Any] = {"common_slope": self.common_slope, "effort": self.effort}
        self.fit_ = fit(data, self.k, self.c, self.alpha, seed=seed, **options)
        coef = self.fit_.coef
        self.coef_ = np.array(coef[list(data.x)])
        self.intercept_ = np.array(coef["intercept"]) if data.intercept else np.zeros(len(coef))
        self.sigma2_ = np.array(self.fit_.sigma2)
        self.proportions_ = np.array(self.fit_.proportions)
        self.labels_ = _from_zero(self.fit_.labels)
        return self

    def predict(self, X: Any) -> Floats:
        """The mean of y at each x: the average of the lines, weighted by their proportions.

        Without y, a row's group is unknown. With several lines the mean may lie on none of them.

        Args:
            X: The features of any rows.

        Returns:
            A number for each row.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.03)
            >>> X, y = table[["x"]], table["y"]
            >>> model = fs.estimators.TclustRegressor(k=2).fit(X, y)
            >>> model.predict(X.head(3)).shape
            (3,)
        """
        check_is_fitted(self)
        X = validate_data(self, as_native(X), reset=False, dtype=np.float64)
        return self._lines(X) @ self.proportions_

    def classify(self, X: Any, y: Any) -> Ints:
        """The most likely group of each row whose y is known.

        Args:
            X: The features of any rows.
            y: Their responses.

        Returns:
            Labels as in `labels_`. A row less likely than every untrimmed training row gets −1.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.03)
            >>> X, y = table[["x"]], table["y"]
            >>> model = fs.estimators.TclustRegressor(k=2).fit(X, y)
            >>> model.classify(X.head(1), [1e6]).tolist()
            [-1]
        """
        check_is_fitted(self)
        labels = self.fit_.classify(_table(*self._checked(X, y, reset=False)))
        return _from_zero(labels.fillna(-1))  # A row too large to compute with has no label.

    def score(self, X: Any, y: Any) -> float:
        r"""The trimmed log-likelihood of these rows, per row that is kept. Higher is better.

        $$
        \frac{1}{h} \sum_{i \text{ kept}} \log f(y_i \mid x_i) - \log P(f \ge t)
        $$

        Of n rows, the h most likely are kept, and t is the lowest f among them. Rows may hold
        more than their share of outliers by chance, so n − h is the 97.5% point of a binomial
        (n, alpha) count. P is the model's probability that a row at one of these x is kept.
        Without that term, surplus lines would gain more by fitting the cut that trimming makes.

        It is not R², and cannot choose alpha. A surplus line hardly changes it, so to choose k,
        take the smallest whose score is within about 0.02 of the best.

        Args:
            X: The features of any rows, usually not those of the fit.
            y: Their responses.

        Returns:
            The score.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.03)
            >>> X, y = table[["x"]], table["y"]
            >>> one, two = (fs.estimators.TclustRegressor(k).fit(X, y) for k in (1, 2))
            >>> two.score(X, y) > one.score(X, y)
            True
        """
        check_is_fitted(self)
        X, y = self._checked(X, y, reset=False)
        lines = self._lines(X)
        logs = self._log_density(lines, y)
        trimmed = min(int(binom.ppf(0.975, len(y), self.fit_.alpha)), len(y) - 1)
        kept = np.argsort(logs)[trimmed:]
        if not trimmed:
            return float(logs.mean())
        lines = lines[np.random.default_rng(0).choice(kept, _POINTS)]
        noise = norm.ppf((np.arange(_POINTS) + 0.5) / _POINTS)
        shares = [
            np.mean(self._log_density(lines, line + sigma * noise) >= logs[kept[0]])
            for line, sigma in zip(lines.T, np.sqrt(self.sigma2_), strict=True)
        ]
        return float(logs[kept].mean() - np.log(max(self.proportions_ @ shares, 1 / _POINTS)))

    def _checked(self, X: Any, y: Any, **rules: Any) -> tuple[Floats, Floats]:
        X, y = validate_data(self, as_native(X), as_native(y), dtype=np.float64, **rules)
        return X, check_array(y, ensure_2d=False, dtype=np.float64, input_name="y")

    def _lines(self, X: Floats) -> Floats:
        return self.intercept_ + X @ self.coef_.T

    def _log_density(self, lines: Floats, y: Floats) -> Floats:
        with np.errstate(over="ignore"):
            logs = norm.logpdf(y[:, None], lines, np.sqrt(self.sigma2_))
        return logsumexp(logs + np.log(self.proportions_), axis=1)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # The checks would read `score` as R².
        return tags


def _table(X: Floats, y: Floats) -> pd.DataFrame:
    return pd.DataFrame(X).add_prefix("x").assign(y=y)


def _from_zero(labels: pd.Series) -> Ints:
    return np.maximum(labels.to_numpy(np.int64) - 1, -1)


if BaseEstimator is object:
    del TclustRegressor

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        raise ImportError(
            f"{name} needs scikit-learn 1.6 or later. "
            'Install fswidgets with the extra "sklearn": pip install "fswidgets[sklearn]".'
        )
