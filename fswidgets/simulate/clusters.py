"""Clusters of correlated normal variables (2008 §2.2)."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from fswidgets.base import checks
from fswidgets.base.arrays import TRIMMED
from fswidgets.simulate.draws import generator, proportions, true_labels


def simulate_clusters(
    n: int = 1000,
    k: int = 3,
    *,
    variables: int = 4,
    separation: float = 7.0,
    correlation: float = 0.8,
    shares: Iterable[float] | None = None,
    outliers: float = 0.0,
    seed: int = 0,
) -> pd.DataFrame:
    """Multivariate normal clusters, for the forward search without a response.

    The defaults follow Riani et al. (2008, §2.2): 250, 300 and 450 rows of four highly correlated
    variables, with the last cluster between the others and overlapping them in every column.

    Args:
        n: The number of rows, outliers included.
        k: The number of clusters.
        variables: The number of columns.
        separation: The Mahalanobis distance between the centres of neighbours.
        correlation: That of any two variables within a cluster.
        shares: The relative size of each cluster: 5, 6 and 9 for three, otherwise equal.
        outliers: The share of rows scattered far from every cluster.
        seed: The same seed gives the same table.

    Returns:
        Columns `x1`, `x2`, … and `group`: 1..k, or −1 for an outlier.
    """
    n, k = checks.whole("n", n, 1), checks.whole("k", k, 1, 50)
    v = checks.whole("variables", variables, 1, 100)
    separation = checks.number("separation", separation, 0, 1e6)
    correlation = checks.number("correlation", correlation, 0, 0.999)
    rng = generator(seed)
    weights = proportions((5, 6, 9) if shares is None and k == 3 else shares, k)
    labels = true_labels(rng, n, weights, outliers)

    # Drawn with unit covariance. The centres zigzag across the main axis of the correlation.
    across = np.resize([1.0, -1.0], v) / np.sqrt(v)
    along = np.ones(v) / np.sqrt(v)
    centres = np.zeros((k, v))
    order = [*range(k - 1)]
    order.insert(k // 2, k - 1)
    for place, cluster in enumerate(order[1:]):
        step = across + 0.5 * (-1) ** place * along
        centres[cluster] = centres[order[place]] + separation * step / np.linalg.norm(step)
    points = centres[np.maximum(labels, 1) - 1] + rng.normal(size=(n, v))

    clear = 6 + np.sqrt(v)
    todo = np.flatnonzero(labels == TRIMMED)
    while len(todo):
        box = centres.min(axis=0) - 2 * clear, centres.max(axis=0) + 2 * clear
        points[todo] = rng.uniform(*box, (len(todo), v))
        todo = todo[np.linalg.norm(points[todo, None] - centres, axis=2).min(axis=1) < clear]

    # The symmetric square root of the matrix of equal correlations.
    narrow, wide = np.sqrt(1 - correlation), np.sqrt(1 + (v - 1) * correlation)
    values = 10 + narrow * points + (wide - narrow) * points.mean(axis=1, keepdims=True)
    return pd.DataFrame(values, columns=[f"x{j + 1}" for j in range(v)]).assign(group=labels)
