"""One line of progress, in a terminal or a notebook."""

import sys
import time

_QUIET_SECONDS = 1.0
_REFRESH_SECONDS = 0.25
_BAR = 20


def _watched() -> bool:
    return sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)


class Meter:
    """Shows the share done and the time left, once work has lasted a second.

    It rewrites one line with a carriage return, which terminals and notebooks both follow.
    """

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._next = self._start + _QUIET_SECONDS
        self._width = 0

    def show(self, label: str, share: float) -> None:
        now = time.monotonic()
        if now < self._next or not _watched():
            return
        self._next = now + _REFRESH_SECONDS
        line = f"{label} [{'#' * round(_BAR * share):-<{_BAR}}] {share:.0%}"
        if share > 0:
            minutes, seconds = divmod(round((now - self._start) * (1 - share) / share), 60)
            line += f", {minutes}:{seconds:02} left"
        self._width = max(self._width, len(line))
        print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)
