"""How far long work has come and the time left, in a terminal, a notebook or a log."""

import sys
from time import monotonic
from typing import Any

_QUIET_SECONDS, _REFRESH_SECONDS, _LONGEST_LOG_SECONDS = 1.0, 0.25, 60.0


def time_left(share: float, seconds: float) -> str:
    """Such as "40%, 1:30 left", for work that has done this share in so many seconds."""
    if share <= 0:
        return "0%"
    minutes, rest = divmod(round(seconds * (1 - share) / share), 60)
    return f"{share:.0%}, {minutes}:{rest:02} left"


def _in_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Meter:
    """Shows one piece of work once it has lasted a second, and goes when it ends.

    With `log`, output to a file gets whole lines, at intervals that double up to a minute.
    """

    def __init__(self, *, log: bool = False) -> None:
        self._log, self._start = log, monotonic()
        self._due = self._start + _QUIET_SECONDS
        self._cell: Any = None
        self._bar: Any = None

    def show(self, label: str, share: float) -> None:
        if (now := monotonic()) < self._due:
            return
        self._due, spent = now + _REFRESH_SECONDS, now - self._start
        line = f"{label}: {time_left(share, spent)}"
        if self._cell is not None:
            self._cell.update({"text/plain": line}, raw=True)
        elif _in_notebook():
            from IPython.display import display

            self._cell = display({"text/plain": line}, raw=True, display_id=True)
        elif _in_terminal():
            self._bar = self._bar or _terminal_bar()
            self._bar.update(0, description=line, completed=share, refresh=True)
        elif self._log and 0 < share < 1:
            self._due = now + min(spent, _LONGEST_LOG_SECONDS)
            print(line, file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._cell is not None:
            self._cell.update({"text/plain": "", "text/html": ""}, raw=True)
        if self._bar is not None:
            self._bar.stop()


def _terminal_bar() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    bar = Progress(
        BarColumn(20),
        TextColumn("{task.description}", markup=False),
        console=Console(stderr=True, force_terminal=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    )
    bar.add_task("", total=1)
    bar.start()
    return bar
