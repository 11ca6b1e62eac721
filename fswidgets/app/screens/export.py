"""The Export panel: tables, figures, the report, the code, and the exploration itself."""

from collections.abc import Callable
from functools import partial

import ipywidgets as widgets
import pandas as pd

from fswidgets.report.charts.chart import Chart
from fswidgets.report.folder import file_name
from fswidgets.report.formats import as_bytes, write_csv, write_excel
from fswidgets.report.tables import groups_table, rows_table, with_verdicts
from fswidgets.views import lean
from fswidgets.views.base import View, bar, offer
from fswidgets.views.plot import Plot
from fswidgets.views.stills import in_sight
from fswidgets.views.text import Download, Text, tagged
from fswidgets.workspace import storage
from fswidgets.workspace.marks import marks_table, verdicts
from fswidgets.workspace.results import Results
from fswidgets.workspace.script import script
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.tasks import Pending
from fswidgets.workspace.workspace import Workspace

Writer = Callable[[Results], bytes]


class Export(View):
    _quiet = True

    def __init__(self, space: Workspace, screen: widgets.Widget) -> None:
        super().__init__(space)
        self._screen = screen
        self._request: tuple[str, Writer, Results] | None = None
        self._download = Download("", "fsw-muted")
        self._code = Text()
        self._figure = lean.Dropdown(description="Figure")
        files: list[tuple[str, str, Writer]] = [
            ("Report", "-report.html", _report),
            ("Rows (CSV)", "-rows.csv", lambda r: as_bytes(write_csv, _rows(r))),
            ("Rows (Excel)", "-rows.xlsx", _workbook),
            (
                "Groups (CSV)",
                "-groups.csv",
                lambda r: as_bytes(write_csv, groups_table(r.classification)),
            ),
            ("Python code", "-code.py", lambda r: script(r).encode()),
            ("Save exploration", storage.SUFFIX, storage.pack),
        ]
        buttons = [self.button(text, partial(self._ask, end, write)) for text, end, write in files]
        pictures = [
            self.button(kind, partial(self._picture, kind)) for kind in ("PNG", "SVG", "PDF")
        ]
        self.add_class("fsw-card")
        self.show(bar(*buttons, self._figure, *pictures, self._download), self._code, hint="")

    def list_figures(self) -> None:
        """Offer the plots that are in sight."""
        plots = [part for part in in_sight(self._screen) if isinstance(part, Plot)]
        if plots:
            offer(self._figure, [(plot.name, plot) for plot in plots])

    def _ask(self, ending: str, write: Writer) -> None:
        self._request = ending, write, self.space.internal.results
        self._download.say("Preparing…")
        self._code.say("")
        self.space.internal.refresh()

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        self.list_figures()
        if self._request is None:
            return
        # The file is of the screen as it was at the click, whatever has been chosen since.
        ending, write, asked = request = self._request
        try:
            _ = asked.classification, asked.origin  # first all that a writer reads
            content = results.once("Writing the file", request, lambda: write(asked))
        except Pending as pending:
            raise Pending(pending.task._replace(queued=False)) from None
        except Exception as error:
            self._download.complain(error)
        else:
            self._download.offer(file_name(asked.state.provenance.name, ending), content)
            if ending.endswith(".py"):
                self._code.say(tagged(content.decode(), "", "pre"))
        self._request = None

    def _picture(self, kind: str) -> None:
        plot, kind = self._figure.value, kind.lower()
        self._ask(f"-{plot.name.replace(' ', '-')}.{kind}", partial(_figure, plot.chart(), kind))


def _figure(chart: Chart, kind: str, _: Results) -> bytes:
    from fswidgets.report.figures import exported  # matplotlib is slow to import

    return exported(chart, kind)


def _report(results: Results) -> bytes:
    from fswidgets.report.page import report

    name, _, notes, first_row = results.state.provenance
    marks = marks_table(results.state.marks, pd.RangeIndex(len(results.data.internal.usable)))
    return report(results.classification, name, notes, first_row, marks).encode()


def _rows(results: Results) -> pd.DataFrame:
    """Once a row is marked, all have a verdict and a note."""
    rows, marks = rows_table(results.classification), results.state.marks
    return with_verdicts(rows, verdicts(marks, range(len(rows)))) if marks else rows


def _workbook(results: Results) -> bytes:
    shown = results.classification
    return as_bytes(write_excel, {"rows": _rows(results), "groups": groups_table(shown)})
