"""What every view does: follow a Workspace, wait in the open, and put failures in words."""

from collections.abc import Callable, Iterator, Sequence
from types import SimpleNamespace
from typing import Any

import ipywidgets as widgets
import numpy as np

from fswidgets.base.errors import InputError
from fswidgets.model.classification import Classification
from fswidgets.model.dataset import Dataset
from fswidgets.report.charts import groups
from fswidgets.report.charts.chart import Chart
from fswidgets.views import lean, stills
from fswidgets.views.style import stylesheet
from fswidgets.views.text import Text, sentence, tagged
from fswidgets.workspace.results import Results
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.tasks import Pending
from fswidgets.workspace.workspace import Workspace

PLOT_HEIGHT = 320
# The app's shell styles all views at once, and brings a page that was loading up to date.
host = SimpleNamespace(is_app=False)


class View(lean.VBox, stills.Pictured):
    """A widget that follows a Workspace. Subclass it to write a linked view.

    A subclass builds its widgets, hands them to `show`, and fills them in `draw`. Its controls call
    the Workspace's methods, such as `space.select` or `space.choose`, and all views follow.

    Args:
        space: The Workspace; or a result, which gets a Workspace of its own.

    Attributes:
        space: The Workspace that the view follows.

    Examples:
        >>> class Counter(fs.views.View):
        ...     def __init__(self, space):
        ...         super().__init__(space)
        ...         self.text = fs.views.Text()
        ...         self.show(self.text)
        ...
        ...     def draw(self, snapshot):
        ...         self.text.say(f"{len(snapshot.selected)} rows are selected.")
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
        >>> view = Counter(space)
        >>> space.select([3, 7])
        >>> print(view.text.value)
        2 rows are selected.
    """

    _urgent = False  # drawn, and computed for, before the other views
    _quiet = False  # leaves it to the other views to say that work is going on or has failed

    def __init__(self, space: Workspace | Classification) -> None:
        if isinstance(space, Classification):
            space = Workspace(space)
        if not isinstance(space, Workspace):
            raise InputError(
                f"A view takes a Workspace or a result, not {type(space).__name__}: "
                "fs.Workspace(data)."
            )
        super().__init__(layout={"flex": "1 1 auto"}, _dom_classes=("fsw", f"fsw-{_slug(self)}"))
        self.space = space
        self._active = True
        self._drawing = False
        self._seen: dict[str, tuple[Any, ...]] = {}
        self._advice: object = ""
        self._hint = Text("", "fsw-hint")
        self._notice = Text("", "fsw-notice")
        if not host.is_app:
            self._view_count = 0  # from now on the browser counts this widget's views
            self.observe(self._resend, "_view_count")
            if stills.in_voila():  # whose page connects only after the cells have run
                space.internal.await_page()
        stills.hook()

    def _resend(self, change: Any) -> None:
        """A page that is loading drops updates to the widgets that it has not built yet."""
        if change.new and not change.old:
            with self.space.internal.lock:
                for widget in _held(self):
                    widget.send_state([key for key in widget.keys if key != "_view_count"])
                self.space.internal.page_is_there()

    def show(self, *children: widgets.Widget, hint: object = None) -> None:
        """Lay out the view's widgets, and start to draw. Call it once, at the end of `__init__`.

        Args:
            *children: The widgets, from top to bottom.
            hint: A line of advice to put under them. With None the view has no such line, which is
                also where it shows the errors of its controls.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> view, text = fs.views.View(space), fs.views.Text("My view")
            >>> view.show(text, hint="Select some rows.")
            >>> print(view.children[0].value)
            My view
        """
        self.advise(hint or "")
        hints = [] if hint is None else [self._hint]
        styles = [] if host.is_app else [stylesheet()]
        self.children = [*children, *hints, self._notice, *styles]
        self.space.internal.watch(self._refresh, first=self._urgent)

    def draw(self, snapshot: Snapshot) -> None:
        """Bring the widgets up to date. Write this method in a subclass.

        It runs after every change of the Workspace. If it raises an error, the view shows that.

        Args:
            snapshot: The Workspace as it is at this moment.

        Examples:
            >>> class Printer(fs.views.View):
            ...     def draw(self, snapshot):
            ...         print(len(snapshot.selected), "selected")
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> Printer(space).show()
            0 selected
            >>> space.select([3, 7])
            2 selected
        """

    def _parts(self) -> Iterator["View"]:
        """The views inside this one that are in sight."""
        return iter(())

    def activate(self, active: bool) -> None:
        """Say whether the view is in sight. Out of sight it neither draws nor asks for work.

        Back in sight, it draws at the next change of the Workspace.

        Args:
            active: True if the view can be seen, and False if it is hidden, as behind a tab.

        Examples:
            >>> class Printer(fs.views.View):
            ...     def draw(self, snapshot):
            ...         print(len(snapshot.selected), "selected")
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> view = Printer(space)
            >>> view.activate(False)
            >>> view.show()
            >>> space.select([3])
            >>> view.activate(True)
            >>> space.select([3, 7])
            2 selected
        """
        self._active = active
        for part in self._parts():
            part.activate(active)

    def _refresh(self, results: Results) -> None:
        if not self._active:
            return
        if self.changed("state", results.state):
            self._hint.say(self._advice)
        before, self._drawing = self._drawing, True
        seen = dict(self._seen)
        try:
            self.draw(Snapshot(results))
        except Pending as pending:
            self._seen = {name: seen[name] for name in seen if self._seen.get(name) is seen[name]}
            self._cover(tagged(f"{pending.task.label}…", ""))
            raise
        except Exception as error:
            self._seen = {"state": (results.state,)}
            self._cover(tagged(sentence(error), "fsw-error"))
        else:
            self._notice.say("")
            self.remove_class("fsw-stale")
        finally:
            self._drawing = before
            stills.touch()

    def _settle(self) -> None:
        self.space.internal.wait_for(self._refresh)

    def _still_sentences(self) -> list[str]:
        try:
            shown = self.space.internal.peek(lambda results: results.classification)
        except InputError as error:
            return [str(error)]
        return [shown.summary(), *shown.doubts]

    def _still_charts(self) -> list[Chart]:
        shown = self.space.internal.peek(lambda results: results.classification)
        return [groups.kinds(shown.data, shown)["groups"]()]

    def _cover(self, notice: str) -> None:
        self.add_class("fsw-stale")
        self._notice.say("" if self._quiet else notice)

    def changed(self, name: str, *inputs: Any) -> bool:
        """Tell whether one part of the drawing is out of date, so that `draw` can skip the rest.

        Args:
            name: Any name for that part, except "state", which the view uses itself.
            *inputs: All that the part depends on. They are remembered for the next call.

        Returns:
            True on the first call with this name, and whenever the inputs differ from the last.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> view = fs.views.View(space)
            >>> [view.changed("title", k) for k in (2, 2, 3)]
            [True, False, True]
        """
        old = self._seen.get(name)
        if old is not None and len(old) == len(inputs) and all(map(_same, old, inputs)):
            return False
        self._seen[name] = inputs
        return True

    def advise(self, hint: object) -> None:
        """Change the line of advice under the view. It is there only if `show` got a `hint`.

        Args:
            hint: The text to show.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> view = fs.views.View(space)
            >>> view.show(hint="Select some rows.")
            >>> view.advise("Give them a verdict.")
            >>> print(view.children[0].value)
            Give them a verdict.
        """
        if hint != self._advice:
            self._advice = hint
            self._hint.say(hint)

    def _attempt(self, action: Callable[..., Any], *arguments: Any) -> None:
        """Run a gesture. Voilà would swallow its exception, so show it in place of the hint."""
        with self.space.internal.lock:
            if self._drawing:  # the view moved its own control
                return
            self.space.internal.gesturing = True
            try:
                action(*arguments)
            except Pending:
                pass  # The plot was being recomputed: there was nothing to point at.
            except Exception as error:
                self._seen = {"state": (self.space.internal.state,)}
                self.space.internal.refresh()  # puts a refused control back
                self._hint.complain(error)
            finally:
                self.space.internal.gesturing = False

    def guarded(self, action: Callable[..., Any]) -> Callable[..., None]:
        """Wrap a function for use as the callback of any widget's event.

        The view shows the function's errors in its line of advice. Voilà would hide them.

        Args:
            action: The function to call when the event comes.

        Returns:
            A function that passes its positional arguments on to `action`.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> select = fs.views.View(space).guarded(space.select)
            >>> select([3, 7])
            >>> select(["no such row"])  # The error goes to the view, and is not raised.
            >>> len(space.selected)
            2
        """
        return lambda *arguments: self._attempt(action, *arguments)

    def bind(self, control: Any, action: Callable[[Any], Any] | None = None) -> Any:
        """Have a function called when a person changes a control, such as a slider or a menu.

        It is not called when `draw` sets the control. The view shows the function's errors.

        Args:
            control: A widget with a `value`.
            action: A function that takes the value. By default the views just draw again.

        Returns:
            The same control, to hand to `show`.

        Examples:
            >>> import ipywidgets
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> view = fs.views.View(space)
            >>> slider = view.bind(ipywidgets.IntSlider(2, min=1, max=4), space.choose)
            >>> slider.value = 3
            >>> space.k
            3
        """
        act = action or (lambda value: self.space.internal.refresh())
        control.observe(lambda change: self._attempt(act, change.new), "value")
        return control

    def button(self, text: str, action: Callable[[], Any], tooltip: str = "", **style: Any) -> Any:
        """Make a button that calls a function. The view shows the function's errors.

        Args:
            text: The words on the button.
            action: A function without arguments.
            tooltip: The words that appear when the pointer rests on the button.
            **style: Other arguments of `ipywidgets.Button`, such as `button_style="primary"`.

        Returns:
            The button, to hand to `show`.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> button = fs.views.View(space).button("One line", lambda: space.choose(k=1))
            >>> button.click()
            >>> space.k
            1
        """
        button = lean.Button(description=text, tooltip=tooltip, **style)
        button.on_click(lambda _: self._attempt(action))
        return button

    def close(self) -> None:
        """Stop following the Workspace, and free the widgets. Other views go on.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> view = fs.views.Groups(space)
            >>> view.close()
            >>> space.k
            2
        """
        if self.comm is not None and hasattr(self, "space"):
            self.space.internal.unwatch(self._refresh)
            dispose([*self.children, self._hint])
        super().close()


def bar(*controls: widgets.Widget) -> lean.HBox:
    """A row of controls, each as wide as it needs."""
    return lean.HBox(controls, _dom_classes=("fsw-bar",))


def spacer() -> Text:
    return Text("", "fsw-grow")


def reveal(widget: widgets.DOMWidget, shown: object) -> None:
    (widget.remove_class if shown else widget.add_class)("fsw-gone")


def offer(control: Any, options: Sequence[Any], value: Any = None) -> None:
    """Give a dropdown these (label, value) options. It keeps its value if that is among them."""
    values = [option[1] for option in options]
    value = next((v for v in (value, control.value) if v is not None and v in values), values[0])
    with control.hold_sync():
        if tuple(control.options) != tuple(options):
            control.options = tuple(options)
        control.value = value


def stretch(slider: Any, low: int, high: int) -> None:
    """Set a slider's range. Sent in one message with a value, the old range would clip that."""
    slider.min = min(slider.min, low)
    slider.max = high
    slider.min = low


def column_options(data: Dataset) -> list[tuple[str, int]]:
    return [(str(name), place) for place, name in enumerate(data.x)]


def dispose(widget: Any) -> None:
    """Close a widget and all that it holds: ipywidgets keeps each one alive until then."""
    if isinstance(widget, dict):
        widget = list(widget.values())
    if isinstance(widget, list | tuple):
        for item in widget:
            dispose(item)
    elif isinstance(widget, widgets.Widget) and widget.comm is not None:
        held = [getattr(widget, name) for name in widget.keys]
        widget.close()
        dispose(held)


def _held(widget: widgets.Widget) -> Iterator[widgets.Widget]:
    """A widget and those that it draws, down to the next views."""
    yield widget
    scales = [axis.scale for axis in getattr(widget, "axes", ())]
    for name in ("children", "marks", "axes"):
        for part in getattr(widget, name, ()):
            if not isinstance(part, View):
                yield from _held(part)
    yield from scales


def _slug(view: View) -> str:
    return type(view).__name__.lower()


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, np.ndarray) and isinstance(new, np.ndarray):
        return old is new or np.array_equal(old, new)
    return old is new or (type(old) is type(new) and bool(old == new))
