"""Each public name's docstring is complete, and its example gives the output that it shows.

An example may use `fs`, `np` and `pd` without importing them. It runs in an empty folder.
"""

import doctest
import inspect
import logging
import re
from functools import cached_property
from types import ModuleType
from typing import NoReturn

import ipywidgets
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

import fswidgets as fs
from fswidgets.base.result import Result
from fswidgets.views.base import dispose
from tests.test_interface import members

EXPLORER = inspect.signature(fs.explore).return_annotation  # only `explore` makes one


def exported():
    """What the public modules export. Every other name of the interface is a member."""
    modules = {f"{name}.": getattr(fs, name) for name in ("datasets", "views", "estimators")}
    for prefix, module in {"": fs, **modules}.items():
        yield from ((prefix + name, getattr(module, name)) for name in module.__all__)
    yield "Explorer", EXPLORER


MEMBERS = {name: thing for name, thing in exported() if name != "__version__"}
for name, kind in list(MEMBERS.items()):
    if inspect.isclass(kind):
        MEMBERS.update(members(name, kind))


def is_field(thing):
    return not (callable(thing) or isinstance(thing, ModuleType | property | cached_property))


def written():
    """What has a docstring of its own. An inherited member counts once."""
    found = {}
    for name, thing in MEMBERS.items():
        if not is_field(thing):
            found.setdefault(thing, getattr(thing, "__qualname__", name))
    return {name: thing for thing, name in found.items()}


def section(doc, title):
    found = re.search(rf"^{title}:\n((?:    .*\n|\n)+)", doc + "\n", re.MULTILINE)
    return found[1] if found else ""


def entries(doc, title):
    return re.findall(r"^    \**(\w+): \S", section(doc, title), re.MULTILINE)


def arguments(thing):
    """Those that a user gives. Results, snapshots and errors are made by the package."""
    if inspect.isclass(thing) and issubclass(thing, Result | fs.Snapshot | Exception):
        return []
    return [name for name in inspect.signature(thing).parameters if name != "self"]


def faults(thing):
    doc = inspect.cleandoc(thing.__doc__ or "")
    if not doc:
        yield "no docstring"
    if not callable(thing):
        return
    if entries(doc, "Args") != arguments(thing):
        yield f"Args has {entries(doc, 'Args')}, not {arguments(thing)}"
    gives = None if inspect.isclass(thing) else inspect.signature(thing).return_annotation
    if gives not in (None, NoReturn) and not section(doc, "Returns"):
        yield "no Returns"
    examples = doctest.DocTestParser().get_examples(section(doc, "Examples?"))
    if not any(one.want and not one.options.get(doctest.SKIP) for one in examples):
        yield "no example that runs and shows a result"


WRITTEN = written()


def test_every_docstring_has_its_arguments_its_result_and_an_example():
    assert [f"{name}: {fault}" for name, thing in WRITTEN.items() for fault in faults(thing)] == []


def test_every_field_is_among_the_attributes_of_its_class():
    def described(name):
        owner, _, field = name.rpartition(".")
        docs = (inspect.cleandoc(base.__doc__ or "") for base in MEMBERS[owner].__mro__)
        return any(field in entries(doc, "Attributes") for doc in docs)

    fields = [name for name, thing in MEMBERS.items() if is_field(thing)]
    assert "Fit.alpha" in fields
    assert [name for name in fields if not described(name)] == []


def test_an_incomplete_docstring_is_noticed():
    def scaled(x, factor=2) -> float:
        """Scale a number.

        Args:
            x: The number.

        Examples:
            >>> scaled(1)
        """

    assert list(faults(scaled)) == [
        "Args has ['x'], not ['x', 'factor']",
        "no Returns",
        "no example that runs and shows a result",
    ]


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """The names that an example starts with. What it leaves open is closed afterwards."""
    monkeypatch.chdir(tmp_path)
    made, start = [], fs.Workspace.__init__

    def started(space, *given, **options):
        start(space, *given, **options)
        made.append(space)

    monkeypatch.setattr(fs.Workspace, "__init__", started)
    widgets = []
    ipywidgets.Widget.on_widget_constructed(widgets.append)
    yield {"fs": fs, "np": np, "pd": pd}
    ipywidgets.Widget.on_widget_constructed(None)
    for space in made:
        space.close()
    dispose(widgets)
    plt.close("all")


@pytest.mark.parametrize("name", [n for n, thing in WRITTEN.items() if ">>>" in str(thing.__doc__)])
def test_the_example_gives_what_it_shows(name, notebook, caplog):
    test = doctest.DocTestParser().get_doctest(WRITTEN[name].__doc__, notebook, name, name, 0)
    said = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, out=said.append).failed, "".join(said)
    # A view that fails to draw raises nothing, and logs the error.
    assert [record for record in caplog.records if record.levelno >= logging.ERROR] == []
