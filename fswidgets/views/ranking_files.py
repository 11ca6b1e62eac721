"""The buttons that download a review: its workbook, its reports, its tables and the work itself."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import ipywidgets as widgets

from fswidgets.batch.store import SavedRun
from fswidgets.report.folder import file_name
from fswidgets.report.tables import cell
from fswidgets.views.background import BackgroundJob
from fswidgets.views.base import bar, reveal, spacer
from fswidgets.views.text import Download
from fswidgets.workspace.casework import Casework
from fswidgets.workspace.storage import SUFFIX

_LARGEST = 100 * 2**20  # of a folder's file, which travels inside the page
_TABLES = {
    "cases.csv": "Cases",
    "parties.csv": "Parties",
    "summary.csv": "Ranking",
    "groups.csv": "Groups",
    "rows.csv": "Rows",
}


class Downloads:
    """`work()` gives the review on screen. Lay out `link`, `buttons`, and under them `more`."""

    def __init__(self, work: Callable[[], Casework], job: BackgroundJob) -> None:
        self._work, self._job = work, job
        self.link = Download("", "fsw-muted", "fsw-link")
        self._marked = self._button(
            "Report on marked",
            "-marked.html",
            lambda work: work.report(marked=True),
            "One page on the rows and parties that have a verdict",
        )
        self._tables = {
            name: self._button(f"{text} (CSV)", f"-{name}", partial(_file, name), name)
            for name, text in _TABLES.items()
        }
        self.more = bar(spacer(), *self._tables.values())
        toggle = widgets.ToggleButton(description="CSV", tooltip="Each table as a file")
        toggle.observe(lambda change: reveal(self.more, change.new), "value")
        reveal(self.more, False)
        sheets = "Cases, parties, products and settings in one Excel file"
        saved = "One file with the table, the figures and your verdicts, to open again here"
        self.buttons = [
            self._button("Workbook", "-review.xlsx", Casework.workbook, sheets),
            self._button("Report", "-report.html", partial(_file, "report.html"), "On the ranking"),
            self._marked,
            toggle,
            self._button("Save work", SUFFIX, Casework.pack, saved),
        ]

    def party_button(self, party: Hashable) -> Any:
        button = self._button(
            "Report on this party",
            f"-{file_name(cell(party)[:60].replace('.', ' '), '.html')}",
            lambda work: work.report(party),
            "One page that a colleague can follow without the app",
        )
        button.button_style = "primary"
        return button

    def follow(self) -> None:
        now = self._work().now
        self._marked.disabled = not (now.marks or now.party_marks)
        reveal(self._tables["cases.csv"], now.run.of_prices)
        reveal(self._tables["parties.csv"], now.run.of_prices and now.run.has_parties)

    def _button(self, text: str, ending: str, write: Callable[[Casework], bytes], tip: str) -> Any:
        def download() -> None:
            work = self._work()
            offer = partial(self.link.offer, file_name(work.provenance.name, ending))
            self._job.run("Writing the file", partial(write, work), offer)

        return self._job.button(text, download, tip)


def _file(name: str, work: Casework) -> bytes:
    """A folder's own file serves while no verdict has outdated it."""
    now = work.now
    if isinstance(now.run, SavedRun) and not (now.marks or now.party_marks):
        path = now.run.folder / name
        if path.is_file() and path.stat().st_size <= _LARGEST:
            return path.read_bytes()
    return work.report() if name == "report.html" else work.csv(name)
