"""What is public stays. A new public name goes into interface.txt; a line there never changes.

`python -m tests.test_interface` prints the lines for the present code.
"""

import dataclasses
import inspect
from pathlib import Path

import fswidgets as fs

PROMISED = Path(__file__).with_name("interface.txt")


def results():
    table = fs.datasets.simulate_products(2, 60)
    data = fs.Dataset(fs.datasets.simulate_lines(60, 2), y="y", x="x")
    explorer, answer = fs.explore(data), fs.analyze(data)
    explorer.close()
    return {
        "analyze()": answer,
        "analyze(prices)": fs.analyze(fs.Dataset(table, "value", "weight", model="prices")),
        "analyze().agreement()": answer.agreement(),
        "analyze_each()": fs.analyze_each(table, "product", y="value", x="weight"),
        "bootstrap_k()": fs.bootstrap_k(data, draws=19),
        "check_table()": fs.check_table(table),
        "confirm()": fs.confirm(data, answer),
        "explore()": explorer,
        "fit()": fs.fit(data, 2),
        "fit_grid()": fs.fit_grid(data, k=2, c=1),
        "forward_search()": fs.forward_search(data),
        "monitor_alpha()": fs.monitor_alpha(data, 2),
        "monitor_c_x()": fs.monitor_c_x(data, 2, c_x=[1, 2]),
        "peel()": fs.peel(data),
        "random_starts()": fs.random_starts(data, 5),
    }


def members(prefix, kind):
    """Without `internal`. What all views share is listed once, for View."""
    is_view = issubclass(kind, fs.views.View) and kind is not fs.views.View
    hidden = {"internal"} | (set(vars(fs.views.View)) - {"close"} if is_view else set())
    for base in kind.__mro__:
        if base.__module__.startswith("fswidgets"):
            fields = dataclasses.fields(base) if dataclasses.is_dataclass(base) else ()
            for name in [*vars(base), *(field.name for field in fields)]:
                if not name.startswith("_") and name not in hidden:
                    yield f"{prefix}.{name}", getattr(kind, name, None)


def public():
    modules = {f"{name}.": getattr(fs, name) for name in ("datasets", "views", "estimators")}
    for prefix, module in {"": fs, **modules}.items():
        for name in module.__all__:
            yield prefix + name, (thing := getattr(module, name))
            if inspect.isclass(thing):
                yield from members(prefix + name, thing)
    for name, result in results().items():
        yield from members(name, type(result))


def lines():
    """A line a name, and a line an argument: with its place, if it has one, and its default."""
    for name, thing in public():
        yield name
        if callable(thing) and thing is not fs.InputError:
            arguments = [
                a for a in inspect.signature(thing).parameters.values() if a.name != "self"
            ]
            for place, argument in enumerate(arguments):
                where = "" if argument.kind >= argument.KEYWORD_ONLY else f"{place}: "
                yield f"{name}({where}{argument.replace(annotation=argument.empty)})"


def test_the_interface_is_the_promised_one():
    assert set(lines()) == set(PROMISED.read_text(encoding="utf-8").splitlines())


def test_every_public_name_has_a_docstring():
    described = (property, type, type(fs), type(fs.fit))
    assert [
        name
        for name, thing in public()
        if isinstance(thing, described) and not inspect.getdoc(thing)
    ] == []


if __name__ == "__main__":
    print(*sorted(set(lines())), sep="\n")
