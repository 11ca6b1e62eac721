"""The `fswidgets` command. It imports the statistics only once a command needs them."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from inspect import Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from fswidgets.base.errors import InputError
from fswidgets.base.version import __version__
from fswidgets.base.words import listed

cli = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


Model = StrEnum("Model", ["prices", "lines", "logarithms"])
Spread = StrEnum("Spread", ["constant", "proportional"])
LeftOut = StrEnum("LeftOut", ["totals", "repeats", "reversals"])
Theme = StrEnum("Theme", ["light", "dark"])


def _text(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help, show_default=False)


Y = _text("COLUMN", "The response, such as the value.")
BY = _text("COLUMN", "Analyse each product alone. Repeat it for several.")
X = _text("COLUMN", "An explanatory column, such as the quantity. Repeat it for several.")


def _shared_flags(
    model: Annotated[
        Model | None,
        Option(help="prices: y is a value and x a quantity. Or lines, or lines in the logarithms."),
    ] = None,
    given: Annotated[
        list[str] | None,
        _text("COLUMN", "Its values, such as origins, may differ in price. Repeat it for several."),
    ] = None,
    date: Annotated[str | None, _text("COLUMN", "The dates along which a price may drift.")] = None,
    party: Annotated[
        str | None, _text("COLUMN", "Who declared each row, to rank the parties.")
    ] = None,
    no_intercept: Annotated[
        bool, Option("--no-intercept", help="Lines through zero, as prices are.")
    ] = False,
    spread: Annotated[
        Spread | None,
        Option(help="The scatter around a line: constant, or proportional to the first x."),
    ] = None,
    log: Annotated[bool, Option("--log", help="Fit the logarithms of y and x.")] = False,
    where: Annotated[
        list[str] | None,
        _text("COLUMN=VALUE", "Keep only such rows; with != drop them. Repeat it for several."),
    ] = None,
    leave_out: Annotated[
        list[LeftOut] | None,
        Option(help="Leave out such rows, if the checks find any. Repeat it for several."),
    ] = None,
    pair: Annotated[
        str | None, _text("COLUMN", "It says which rows are values and which quantities.")
    ] = None,
    sheet: Annotated[str | None, _text("NAME", "The sheet of a workbook.")] = None,
    member: Annotated[str | None, _text("NAME", "The file to read in a zip archive.")] = None,
    encoding: Annotated[str | None, _text("NAME", "The file's encoding, such as cp1252.")] = None,
    sep: Annotated[
        str | None, _text("MARK", r"The character between cells, such as ; or \t.")
    ] = None,
    decimal: Annotated[str | None, _text("MARK", "The decimal mark: . or ,")] = None,
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None,
    header: Annotated[
        int | None, _text("LINE", "The line of column names, from 1; 0 if none.")
    ] = None,
    footer: Annotated[int | None, _text("ROWS", "How many rows to leave out at the end.")] = None,
    text: Annotated[
        list[str] | None, _text("COLUMN", "Keep it as written. Repeat it for several.")
    ] = None,
    numbers: Annotated[
        list[str] | None,
        _text("COLUMN", "Read it as numbers, and set aside its words. Repeat it for several."),
    ] = None,
    missing: Annotated[
        list[str] | None, _text("WORD", "It stands for a missing number. Repeat it for several.")
    ] = None,
) -> None:
    """The flags of both commands: of the model, the rows, and from `sheet` on the reader."""


def _with_shared_flags(command: Any) -> Any:
    """Declare the flags that a command takes as `**flags`. typer reads its signature."""
    *own, _ = signature(command).parameters.values()
    command.__signature__ = Signature([*own, *_SHARED.values()])
    return command


_SHARED = signature(_shared_flags).parameters
_MODEL = ("model", "given", "date", "party", "spread")
_READING = list(_SHARED)[list(_SHARED).index("sheet") :]
_FLAGS = {
    "log=False": "no --log",
    "log=True": "--log",
    **{f"model='{model}'": f"--model {model}" for model in Model},
    "y, x, given, date and party": "--y, --x, --given, --date and --party",
    "given, date and party": "--given, --date and --party",
    "day_first=True": "--day-first",
    "day_first=False": "--month-first",
    "header=False": "--header 0",
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"fswidgets {__version__}")
        raise typer.Exit


@cli.callback()
def _fswidgets(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find the lines, or prices, that a table's rows follow, and the rows that follow none."""


@cli.command()
@_with_shared_flags
def app(
    file: Annotated[
        Path | None, Argument(help="A table, a saved exploration or a folder of results.")
    ] = None,
    y: Annotated[str | None, Y] = None,
    x: Annotated[list[str] | None, X] = None,
    by: Annotated[list[str] | None, BY] = None,
    example: Annotated[bool, Option("--example", help="Open simulated trade data.")] = False,
    port: Annotated[int | None, Option(min=0, max=65535, help="8866, or else a free one.")] = None,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the URL.")] = False,
    no_token: Annotated[bool, Option("--no-token", help="Admit anyone who connects.")] = False,
    theme: Annotated[Theme, Option(help="The colours of the screen.")] = Theme.light,
    idle_minutes: Annotated[float, Option(min=0, help="End a visit that is idle so long.")] = 60,
    visitors: Annotated[int, Option(min=1, help="The most visits at once.")] = 40,
    visit_memory: Annotated[
        float | None,
        Option(min=0, metavar="GB", help="The most memory for one visit; 0 for no limit."),
    ] = None,
    **flags: Any,
) -> None:
    """Serve the app in a browser, and print its URL."""
    if file is not None and example:
        raise InputError("Give either a file or --example, not both.")
    if file is not None and not file.exists():
        raise InputError(f"There is no file or folder {file}.")
    from fswidgets.app.server.serve import serve

    serve(
        file,
        model=_model(y, x, flags) | _mending(flags) | ({"by": by} if by else {}),
        reading=_reading(flags, by or []),
        example=example,
        host=host,
        port=port,
        browser=not no_browser,
        token=not no_token,
        theme=theme.value,
        idle_minutes=idle_minutes,
        visitors=visitors,
        visit_memory=visit_memory,
    )


@cli.command()
@_with_shared_flags
def analyze(
    file: Annotated[Path, Argument(help="A table: CSV, Excel or Parquet.")],
    y: Annotated[str, Y],
    x: Annotated[list[str], X],
    out: Annotated[Path, _text("FOLDER", "Where the results go.")],
    by: Annotated[list[str] | None, BY] = None,
    seed: Annotated[int, Option(min=0, help="The same seed gives the same answer.")] = 0,
    effort: Annotated[float, Option(help="Search this many times as long.")] = 1,
    parquet: Annotated[bool, Option("--parquet", help="Write rows.parquet, not .csv.")] = False,
    scheduler: Annotated[
        str | None, _text("ADDRESS", "Run the products of --by on this Dask scheduler.")
    ] = None,
    **flags: Any,
) -> None:
    """Find groups and outliers, and write them to a folder.

    The files are rows.csv, groups.csv and report.html; with --by also summary.csv, which ranks
    the products. For prices, cases.csv lists the cheap rows, and with --party parties.csv ranks
    the parties. After an interruption the same command goes on from where it stopped.
    """
    if scheduler is not None and not by:
        raise InputError("--scheduler shares out products, so it needs --by.")
    with _interruptible("Stopped." + " The same command goes on from here." * bool(by)):
        import fswidgets as fs
        from fswidgets.answer.analyze import analyze as answer_for
        from fswidgets.answer.checked import doubting
        from fswidgets.answer.pitfalls.check import note
        from fswidgets.base.work import logged
        from fswidgets.batch import each, workers
        from fswidgets.report.folder import Folder, write_result

        arguments = _model(y, x, flags)
        options: dict[str, Any] = {"effort": effort, "seed": seed}
        with logged(), workers.connected(scheduler) as client:
            table, notes, first_row, pitfalls = _read(file, flags, arguments, by or [])
            if by:
                folder = Folder(out, parquet, file, notes, first_row)
                print(batch := each.run(table, by, arguments, options, folder, client, pitfalls))
                written = each.outputs(batch, folder)
            else:
                folder = Folder(out, parquet, file, (*notes, *map(note, pitfalls)), first_row)
                data = fs.Dataset(table, **arguments)
                folder.prepare(written := folder.names(data))
                write_result(answer := doubting(answer_for(data, **options), pitfalls), folder)
                print(answer.summary())
    print(f"Wrote {listed(written)} to {out}.")
    if others := folder.left_over(written):
        print(f"Also there, but not from this run: {listed(others)}.", file=sys.stderr)


@cli.command("compile")
def compile_kernels() -> None:
    """Compile the kernels now, so that no first use has to wait."""
    with _interruptible("Stopped."):
        from fswidgets.app.server.processes import compile_all

        compile_all()
    print("The kernels are compiled.")


def _model(y: str | None, x: list[str] | None, flags: dict[str, Any]) -> dict[str, Any]:
    """The arguments of Dataset that were given."""
    model = {name: flags[name] and str(flags[name]) for name in ("model", "spread")}
    model |= {"y": y, "date": flags["date"], "party": flags["party"]}
    model |= {"x": x or None, "given": flags["given"] or None}
    model |= {"intercept": False if flags["no_intercept"] else None, "log": flags["log"] or None}
    return {name: value for name, value in model.items() if value is not None}


def _mending(flags: dict[str, Any]) -> dict[str, Any]:
    """What was asked of the rows. Conditions on one column with one sign are joined by "or"."""
    conditions: dict[tuple[str, bool], list[str]] = {}
    for condition in flags["where"] or ():
        if not (parts := re.fullmatch(r"(.+?)(!?=)(.*)", condition, re.DOTALL)):
            raise InputError(f"--where takes COLUMN=VALUE or COLUMN!=VALUE, not {condition!r}.")
        conditions.setdefault((parts[1].strip(), parts[2] == "="), []).append(parts[3].strip())
    asked = {
        "where": [(*test, values) for test, values in conditions.items()],
        "pair": flags["pair"],
        "leave_out": [str(kind) for kind in flags["leave_out"] or ()],
    }
    return {name: value for name, value in asked.items() if value}


def _reading(flags: dict[str, Any], by: list[str]) -> dict[str, Any]:
    """The options of read_table that were given."""
    given = {name: flags[name] for name in _READING}
    codes = [*(flags["given"] or ()), *filter(None, [flags["party"]]), *by]
    given["text"] = [*(given["text"] or ()), *codes] or None
    given |= {name: given[name] or None for name in ("numbers", "missing")}
    if given["header"] == 0:
        given["header"] = False
    return {name: value for name, value in given.items() if value is not None}


def _read(
    file: Path, flags: dict[str, Any], model: dict[str, Any], by: list[str]
) -> tuple[Any, tuple[str, ...], int | None, list[Any]]:
    """The table, its notes, first line and pitfalls. What bears on the answer is printed."""
    from fswidgets.answer.pitfalls.flags import advised, mended
    from fswidgets.io import read

    mending = _mending(flags)
    found = read(file, **_reading(flags, by))
    for doubt in found.doubts:
        print(f"fswidgets: {with_flags(doubt)}", file=sys.stderr)
    table, done, pitfalls = mended(found.table, model, by, **mending)
    for sentence in (*done, *map(advised, pitfalls)):
        print(f"fswidgets: {sentence}", file=sys.stderr)
    return table, (*found.notes, *done), found.first_row, pitfalls


@contextmanager
def _interruptible(message: str) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print(message, file=sys.stderr)
        raise typer.Exit(130) from None


def with_flags(message: str) -> str:
    """A message of the library, with its Python options spelled as this command's flags."""
    flags = _FLAGS | {f"{name}=": f"--{name} " for name in (*_READING, *_MODEL)}
    quoted = r"(?<!\w)'[^']*'"  # a user's own text, which stays as it is
    pattern = rf"{quoted}|\b(?:{'|'.join(flags)})"
    return re.sub(pattern, lambda found: flags.get(found[0], found[0]), message)


def main() -> None:
    """Run the command. A user's mistake ends it with a sentence, not a traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A Windows code page lacks the minus sign.
            stream.reconfigure(errors="replace")
    try:
        cli(prog_name="fswidgets")
    except InputError as error:
        print(with_flags(str(error)), file=sys.stderr)
        sys.exit(1)
