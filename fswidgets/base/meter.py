"""One line of progress, in a terminal or a notebook."""

import sys
import time
from typing import Any

_QUIET_SECONDS = 1.0
_REFRESH_SECONDS = 0.25
_BAR = 20


def _in_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Meter:
    """Shows the share done and the time left, once work has lasted a second, and then goes."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._next = self._start + _QUIET_SECONDS
        self._width = 0
        self._handle: Any = None

    def show(self, label: str, share: float) -> None:
        now = time.monotonic()
        if now < self._next:
            return
        self._next = now + _REFRESH_SECONDS
        line = f"{label} [{'#' * round(_BAR * share):-<{_BAR}}] {share:.0%}"
        if share > 0:
            minutes, seconds = divmod(round((now - self._start) * (1 - share) / share), 60)
            line += f", {minutes}:{seconds:02} left"
        if self._handle is not None:
            self._handle.update({"text/plain": line}, raw=True)
        elif _in_notebook():
            from IPython.display import display

            self._handle = display({"text/plain": line}, raw=True, display_id=True)
        elif _in_terminal():
            self._width = max(self._width, len(line))
            print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._handle is not None:
            self._handle.update({"text/plain": "", "text/html": ""}, raw=True)
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)
