"""The `fswidgets` command. It imports the statistics only once a command needs them."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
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


class Model(StrEnum):
    prices = "prices"
    lines = "lines"
    logarithms = "logarithms"


class Spread(StrEnum):
    constant = "constant"
    proportional = "proportional"


class Theme(StrEnum):
    light = "light"
    dark = "dark"


def _text(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help, show_default=False)


Y = _text("COLUMN", "The response, such as the value.")
X = _text("COLUMN", "An explanatory column, such as the quantity. Repeat it for several.")
MODEL = Option(help="prices: y is a value and x a quantity. Or lines, or lines in the logarithms.")
Given = Annotated[
    list[str] | None,
    _text("COLUMN", "Its values, such as origins, may differ in price. Repeat it for several."),
]
Date = Annotated[str | None, _text("COLUMN", "The dates along which a price may drift.")]
Party = Annotated[str | None, _text("COLUMN", "Who declared each row, to rank the parties.")]
NoIntercept = Annotated[bool, Option("--no-intercept", help="Lines through zero, as prices are.")]
SPREAD = Option(help="The scatter around a line: constant, or proportional to the first x.")
Log = Annotated[bool, Option("--log", help="Fit the logarithms of y and x.")]
Sheet = Annotated[str | None, _text("NAME", "The sheet of a workbook.")]
Encoding = Annotated[str | None, _text("NAME", "The file's encoding, such as cp1252.")]
Decimal = Annotated[str | None, _text("MARK", "The decimal mark: . or ,")]
Member = Annotated[str | None, _text("NAME", "The file to read in a zip archive.")]
Sep = Annotated[str | None, _text("MARK", r"The character between cells, such as ; or \t.")]
DayFirst = Annotated[
    bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")
]
Header = Annotated[int | None, _text("LINE", "The line of column names, from 1; 0 if none.")]
Footer = Annotated[int | None, _text("ROWS", "How many rows to leave out at the end.")]
Text = Annotated[list[str] | None, _text("COLUMN", "Keep it as written. Repeat it for several.")]

_MODEL = ("model", "given", "date", "party", "spread")
_READING = (
    "sheet",
    "member",
    "encoding",
    "sep",
    "decimal",
    "day_first",
    "header",
    "footer",
    "text",
)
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
def app(
    context: typer.Context,
    file: Annotated[
        Path | None, Argument(help="A table, a saved exploration or a folder of results.")
    ] = None,
    y: Annotated[str | None, Y] = None,
    x: Annotated[list[str] | None, X] = None,
    model: Annotated[Model | None, MODEL] = None,
    given: Given = None,
    date: Date = None,
    party: Party = None,
    no_intercept: NoIntercept = False,
    spread: Annotated[Spread | None, SPREAD] = None,
    log: Log = False,
    example: Annotated[bool, Option("--example", help="Open simulated trade data.")] = False,
    port: Annotated[int | None, Option(min=0, max=65535, help="8866, or else a free one.")] = None,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the URL.")] = False,
    no_token: Annotated[bool, Option("--no-token", help="Admit anyone who connects.")] = False,
    theme: Annotated[Theme, Option(help="The colours of the screen.")] = Theme.light,
    idle_minutes: Annotated[float, Option(min=0, help="End a visit that is idle so long.")] = 60,
    visitors: Annotated[int, Option(min=1, help="The most visits at once.")] = 40,
    sheet: Sheet = None,
    member: Member = None,
    encoding: Encoding = None,
    sep: Sep = None,
    decimal: Decimal = None,
    day_first: DayFirst = None,
    header: Header = None,
    footer: Footer = None,
    text: Text = None,
) -> None:
    """Serve the app in a browser, and print its URL."""
    if file is not None and example:
        raise InputError("Give either a file or --example, not both.")
    if file is not None and not file.exists():
        raise InputError(f"There is no file or folder {file}.")
    from fswidgets.app.server.serve import serve

    serve(
        file,
        model=_model(context),
        reading=_reading(context),
        example=example,
        host=host,
        port=port,
        browser=not no_browser,
        token=not no_token,
        theme=theme.value,
        idle_minutes=idle_minutes,
        visitors=visitors,
    )


@cli.command()
def analyze(
    context: typer.Context,
    file: Annotated[Path, Argument(help="A table: CSV, Excel or Parquet.")],
    y: Annotated[str, Y],
    x: Annotated[list[str], X],
    out: Annotated[Path, _text("FOLDER", "Where the results go.")],
    by: Annotated[
        list[str] | None, _text("COLUMN", "Analyse each product alone. Repeat it for several.")
    ] = None,
    model: Annotated[Model | None, MODEL] = None,
    given: Given = None,
    date: Date = None,
    party: Party = None,
    no_intercept: NoIntercept = False,
    spread: Annotated[Spread, SPREAD] = Spread.constant,
    log: Log = False,
    seed: Annotated[int, Option(min=0, help="The same seed gives the same answer.")] = 0,
    effort: Annotated[float, Option(help="Search this many times as long.")] = 1,
    parquet: Annotated[bool, Option("--parquet", help="Write rows.parquet, not .csv.")] = False,
    scheduler: Annotated[
        str | None, _text("ADDRESS", "Run the products of --by on this Dask scheduler.")
    ] = None,
    sheet: Sheet = None,
    member: Member = None,
    encoding: Encoding = None,
    sep: Sep = None,
    decimal: Decimal = None,
    day_first: DayFirst = None,
    header: Header = None,
    footer: Footer = None,
    text: Text = None,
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
        from fswidgets.batch import each, workers
        from fswidgets.batch.logbook import logged
        from fswidgets.report.folder import Folder, write_result

        arguments = _model(context)
        options: dict[str, Any] = {"effort": effort, "seed": seed}
        with logged(), workers.connected(scheduler) as client:
            table, notes = _read(file, _reading(context), arguments, by or [])
            folder = Folder(out, parquet, file, notes)
            if by:
                print(batch := each.run(table, by, arguments, options, folder, client))
                written = each.outputs(batch, folder)
            else:
                data = fs.Dataset(table, **arguments)
                folder.prepare(written := folder.names(data))
                write_result(answer := fs.analyze(data, **options), folder)
                print(answer.summary())
    print(f"Wrote {listed(written)} to {out}.")
    if others := folder.left_over(written):
        print(f"Also there, but not from this run: {listed(others)}.", file=sys.stderr)


@cli.command("compile")
def compile_kernels() -> None:
    """Compile the kernels now, so that no first use has to wait."""
    with _interruptible("Stopped."):
        from fswidgets.app.server.warm_up import compile_all

        compile_all()
    print("The kernels are compiled.")


def _model(context: typer.Context) -> dict[str, Any]:
    """The arguments of Dataset that were given."""
    given = context.params
    model = {name: given[name] and str(given[name]) for name in ("model", "spread")}
    model |= {name: given[name] for name in ("y", "date", "party")}
    model |= {name: list(given[name] or ()) or None for name in ("x", "given")}
    model |= {"intercept": False if given["no_intercept"] else None, "log": given["log"] or None}
    return {name: value for name, value in model.items() if value is not None}


def _reading(context: typer.Context) -> dict[str, Any]:
    """The options of read_table that were given."""
    given = {name: context.params[name] for name in _READING}
    codes = [*(context.params["given"] or ()), *filter(None, [context.params["party"]])]
    given["text"] = [*(given["text"] or ()), *codes] or None
    if given["header"] == 0:
        given["header"] = False
    return {name: value for name, value in given.items() if value is not None}


def _read(
    file: Path, reading: dict[str, Any], model: dict[str, Any], by: list[str]
) -> tuple[Any, tuple[str, ...]]:
    """The table, and the notes on it. Those that could change the answer are printed too."""
    from fswidgets.io import read
    from fswidgets.io.propose import likely_totals

    options: dict[str, Any] = reading | {"text": [*reading.get("text", ()), *by]}
    found = read(file, **options)
    if len(totals := likely_totals(found.table, [model["y"], *model["x"]])):
        found.note(
            f"Row {totals.index[0]} may be a total, as {totals.iloc[0]}. Such rows are analysed "
            f"like any other; there {'is' if len(totals) == 1 else 'are'} {len(totals):,}.",
            doubt=True,
        )
    for doubt in found.doubts:
        print(f"fswidgets: {with_flags(doubt)}", file=sys.stderr)
    return found.table, tuple(found.notes)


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
