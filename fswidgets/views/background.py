"""Long work that belongs to no Workspace: reading a file, ranking products, writing a download."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

from markupsafe import Markup, escape

from fswidgets.base.work import time_left
from fswidgets.views import lean
from fswidgets.views.base import reveal
from fswidgets.views.text import Text
from fswidgets.workspace.tasks import Pending, Runner, Task

_METER = "width:160px;margin:0 6px;vertical-align:middle"


class _Order(NamedTuple):
    task: Task
    done: Callable[[Any], Any]
    failed: Callable[[Exception], Any]
    began: float


class BackgroundJob(lean.HBox):
    """Runs one piece of work in the background, and shows its progress or its failure."""

    def __init__(self, cancelled: Callable[[], Any] = lambda: None) -> None:
        self._order: _Order | None = None
        self._runner = Runner(1, self._finish, self._tick)
        self._status = Text()
        self._stop = self.button("Cancel", self.cancel)
        self._stop.on_click(lambda _: cancelled())
        super().__init__([self._status, self._stop], _dom_classes=("fsw-bar", "fsw-job"))
        self.layout.flex_flow, self._stop.layout.flex = "row nowrap", "none"
        self.cancel()

    def run(
        self,
        label: str,
        compute: Callable[[], Any],
        done: Callable[[Any], Any],
        failed: Callable[[Exception], Any] | None = None,
    ) -> None:
        """Call `done(compute())`, unless it is cancelled or newer work overtakes it."""
        task = Task(object(), label, compute)
        self._order = _Order(task, done, failed or self.complain, time.monotonic())
        self._stop.description = "Cancel"
        self.add_class("fsw-busy")
        self._tick()
        reveal(self, True)
        self._runner.want([task])

    def cancel(self) -> None:
        self._order = None
        self._runner.want([])
        reveal(self, False)
        self.remove_class("fsw-busy")
        self._status.say("")

    def dismiss(self) -> None:
        """Take a failure off the screen. Work goes on."""
        if self._order is None:
            self.cancel()

    def complain(self, error: Exception) -> None:
        self.cancel()
        self._status.complain(error)
        self._stop.description = "Close"
        reveal(self, True)

    def attempt(self, action: Callable[..., Any], *arguments: Any) -> None:
        """Run a gesture. Voilà would swallow its exception, so show it here."""
        try:
            action(*arguments)
        except Exception as error:
            self.complain(error)

    def button(self, text: str, action: Callable[[], Any], tooltip: str = "", **style: Any) -> Any:
        button = lean.Button(description=text, tooltip=tooltip, **style)
        button.on_click(lambda _: self.attempt(action))
        return button

    def close(self) -> None:
        self._order = None
        self._runner.want([])
        super().close()

    def _tick(self) -> None:
        if (order := self._order) is None:
            return
        _, share = self._runner.progress() or ("", 0.0)
        value = f' value="{share:.3f}"' if share else ""
        spent = time.monotonic() - order.began
        left = time_left(share, spent) if spent >= 3 and 0.01 < share < 1 else ""
        words = f'{escape(order.task.label)}… <progress{value} style="{_METER}"></progress> {left}'
        self._status.say(Markup(f'<span style="white-space:nowrap">{words}</span>'))

    def _finish(self) -> None:
        if (order := self._order) is None:
            return
        try:
            outcome, then = self._runner.value(order.task), order.done
        except Pending:
            return
        except Exception as error:
            outcome, then = error, order.failed
        self._runner.forget(order.task.key)
        self.cancel()
        self.attempt(then, outcome)
