"""Progress as whole lines, for a long run whose output goes to a file."""

import sys
import threading
from contextlib import AbstractContextManager, nullcontext
from time import monotonic

from fswidgets.base.work import supervised

_FIRST_SECONDS, _MOST_SECONDS = 1.0, 60.0


class Logbook:
    """Prints the share done and the time left, at intervals that double up to a minute."""

    def __init__(self) -> None:
        self._label: str | None = None
        self._start = self._due = 0.0

    def __call__(self, label: str, share: float) -> None:
        now = monotonic()
        if label != self._label:
            self._label, self._start, self._due = label, now, now + _FIRST_SECONDS
        elif now >= self._due and 0 < share < 1:
            spent = now - self._start
            self._due = now + min(spent, _MOST_SECONDS)
            minutes, seconds = divmod(round(spent * (1 - share) / share), 60)
            print(f"{label}: {share:.0%}, {minutes}:{seconds:02} left", file=sys.stderr, flush=True)


def logged() -> AbstractContextManager[None]:
    """Report progress to a Logbook, unless a terminal shows its own bar."""
    return nullcontext() if sys.stderr.isatty() else supervised(threading.Event(), Logbook())
