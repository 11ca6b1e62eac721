"""The public `analyze`: the checks of the table, and then the automatic answer.

A batch checks its table once, and so calls `answer.analyze` for each product.
"""

from collections.abc import Iterable

from fswidgets.answer import analyze as unchecked
from fswidgets.answer.answer import Answer, Doubt, with_doubts
from fswidgets.answer.pitfalls.check import Pitfall, examine, warn
from fswidgets.model.dataset import Dataset, require_dataset
from fswidgets.model.wording import about_prices


def analyze(
    data: Dataset, *, k: int | Iterable[int] = range(1, 7), effort: float = 1, seed: int = 0
) -> Answer:
    """Find the groups and the outliers, with nothing to tune.

    It fits mixtures with different numbers of groups over a background of outliers, and takes the
    one with the lowest criterion. The method is our own: docs/answer.md states the model for lines,
    and docs/prices.md that for prices. For the papers' method, use `fit`.

    A table of values and quantities first goes through `check_table`. Each finding gives a warning,
    and stays among the answer's `doubts`.

    Args:
        data: A Dataset with a response.
        k: The numbers of groups to try, or the one number to take.
        effort: How long to search, relative to the default, from 0.1 to 100.
        seed: The same seed gives the same answer, on any number of threads.

    Returns:
        An `Answer`. Its `summary()` says what was found, and its `doubts` what is unsure.

    Examples:
        The table has the prices 6.5, 13.9 and 19.5, and three outliers.

        >>> table = fs.datasets.simulate_trade(200)
        >>> data = fs.Dataset(table, y="value", x="weight", model="prices")
        >>> answer = fs.analyze(data)
        >>> answer.coef["weight"].round(1).tolist()
        [6.6, 13.8, 19.3]
        >>> len(answer.outliers)
        3
    """
    warn(pitfalls := pitfalls_of(require_dataset(data, needs_y="analyze")))
    return doubting(unchecked.analyze(data, k=k, effort=effort, seed=seed), pitfalls)


def pitfalls_of(data: Dataset) -> list[Pitfall]:
    """Those of a table of values and quantities. Other data are not checked."""
    model = data.internal.arguments
    return (
        list(examine(data.internal.table, model))
        if data.y is not None and about_prices(model)
        else []
    )


def doubting(answer: Answer, pitfalls: Iterable[Pitfall]) -> Answer:
    """The same answer, with these as its gravest doubts."""
    return with_doubts(
        answer, [Doubt(one.kind, one.internal.brief, one.sentence) for one in pitfalls]
    )
