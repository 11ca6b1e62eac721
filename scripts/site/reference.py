"""The reference: a page for each name in the public modules' `__all__`, and the command's help."""

import dataclasses
import inspect
import json
from collections.abc import Iterator
from importlib import import_module
from typing import Any, NamedTuple

import typer
from typer.testing import CliRunner

import fswidgets as fs
from fswidgets.app.screens.explorer import Explorer
from fswidgets.cli import cli

MODULES = ("fswidgets", "fswidgets.datasets", "fswidgets.views", "fswidgets.estimators")
# A name is listed by the part of the package that defines it, or else under the last of these.
TOPICS = {
    "Data and groups": ("model", "io"),
    "The automatic answer": ("answer",),
    "Exploring": ("app", "workspace"),
    "Many products": ("batch",),
    "TCLUST-REG": ("tclust",),
    "The forward search": ("forward",),
    "Data to try": ("datasets",),
    "Views": ("views",),
    "scikit-learn": ("estimators",),
    "Other names": (),
}
_INTRODUCTION = """# Reference

Every public name has a page here, made from its docstring. The examples assume
`import fswidgets as fs`. [The command](command.md) has the options of `fswidgets` in a terminal.
"""


class Entry(NamedTuple):
    path: str  # by which it is imported
    thing: Any
    title: str

    @property
    def uri(self) -> str:
        """`fit` and `Fit` need two files, also on a disk that ignores case."""
        return f"reference/{self.title}{'-class' * inspect.isclass(self.thing)}.md"

    @property
    def topic(self) -> str:
        homes = f"{self.path} {getattr(self.thing, '__module__', '')}".split()
        for home in homes:
            for topic, parts in TOPICS.items():
                if home.split(".")[1] in parts:
                    return topic
        return list(TOPICS)[-1]

    @property
    def members(self) -> list[str]:
        """Its own and the inherited ones. What all views share is listed once, for View."""
        kind, view = self.thing, fs.views.View
        if not inspect.isclass(kind):
            return []
        names = {
            name
            for base in kind.__mro__
            if base.__module__.startswith("fswidgets")
            for name in [*vars(base), *_fields(base)]
        }
        if issubclass(kind, view) and kind is not view:
            names -= set(vars(view)) - {"close"}
        # scikit-learn adds the set_…_request methods to every estimator.
        hidden = {name for name in names if name.startswith("_") or name.endswith("_request")}
        return sorted(names - hidden - {"internal"})

    @property
    def _made_by_users(self) -> bool:
        """A result's constructor is internal, and its docstring describes no arguments."""
        said = f"{self.thing.__doc__}{self.thing.__init__.__doc__}"
        return "Args:" in said or self.path.startswith("fswidgets.views.")

    @property
    def page(self) -> str:
        options: dict[str, Any] = {"members": self.members}
        options |= {"heading": self.title, "toc_label": self.title}
        if inspect.isclass(self.thing) and not self._made_by_users:
            options["merge_init_into_class"] = False
        return f"::: {self.path}\n    options: {json.dumps(options)}\n"


def _fields(kind: type) -> list[str]:
    return [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []


def entries() -> Iterator[Entry]:
    for module in map(import_module, MODULES):
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            path = f"{module.__name__}.{name}"
            if path not in MODULES:
                yield Entry(path, getattr(module, name), path)
    # `explore` returns one. Its members are public, though the class is not.
    yield Entry(f"{Explorer.__module__}.Explorer", Explorer, "Explorer")


def build() -> tuple[dict[str, str], list[Any]]:
    """The Markdown of each page, and the navigation."""
    found, index = list(entries()), [_INTRODUCTION]
    nav: list[Any] = [{"All names": "reference/index.md"}, "reference/command.md"]
    for topic in TOPICS:
        if own := [entry for entry in found if entry.topic == topic]:
            nav.append({topic: [{e.title.removeprefix("fswidgets."): e.uri} for e in own]})
            index += [f"\n## {topic}\n\n| name | what it is |\n|---|---|", *map(_row, own)]
    pages = {"reference/index.md": "\n".join(index), "reference/command.md": _command()}
    return pages | {entry.uri: entry.page for entry in found}, nav


def _row(entry: Entry) -> str:
    described = inspect.getdoc(entry.thing) if callable(entry.thing) else f"`{entry.thing!r}`"
    summary = " ".join((described or "").split("\n\n")[0].split())
    return f"| [`{entry.title}`][{entry.path}] | {summary} |"


def _command() -> str:
    parts = ["# The command"]
    for words in [[], *([name] for name in typer.main.get_command(cli).commands)]:
        said = CliRunner().invoke(cli, [*words, "--help"], prog_name="fswidgets").output
        parts += [f"## {' '.join(['fswidgets', *words])}", f"```text\n{said}```"]
    return "\n\n".join(parts)
