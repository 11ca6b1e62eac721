"""A batch as the bytes of a file, for a download."""

from fswidgets.batch.ranking import Ranking
from fswidgets.batch.result import Batch
from fswidgets.report.downloads import as_bytes
from fswidgets.report.formats import write_csv
from fswidgets.report.tables import beside


def summary_csv(ranking: Ranking) -> bytes:
    """A row a product, ranked."""
    return as_bytes(write_csv, ranking._summary)


def list_csv(ranking: Ranking, name: str) -> bytes:
    """cases.csv or parties.csv."""
    return as_bytes(write_csv, ranking._lists()[name])


def rows_csv(batch: Batch) -> bytes:
    """Every row of the input, with its group and why."""
    return as_bytes(write_csv, beside(batch._products.table, batch._rows))


def groups_csv(batch: Batch) -> bytes:
    """Every group of every product."""
    return as_bytes(write_csv, batch._groups)


def report_html(batch: Batch, name: str = "") -> bytes:
    """The ranking and the top cases. `name` is that of the data, such as its file's."""
    from fswidgets.batch.page import report

    return report(batch, name).encode()
