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
Theme = StrEnum("Theme", ["light", "dark"])


def _text(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help, show_default=False)


Y = _text("COLUMN", "The response, such as the value.")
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
) -> None:
    """The flags of both commands: those of the model, and from `sheet` on those of the reader."""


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
    example: Annotated[bool, Option("--example", help="Open simulated trade data.")] = False,
    port: Annotated[int | None, Option(min=0, max=65535, help="8866, or else a free one.")] = None,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the URL.")] = False,
    no_token: Annotated[bool, Option("--no-token", help="Admit anyone who connects.")] = False,
    theme: Annotated[Theme, Option(help="The colours of the screen.")] = Theme.light,
    idle_minutes: Annotated[float, Option(min=0, help="End a visit that is idle so long.")] = 60,
    visitors: Annotated[int, Option(min=1, help="The most visits at once.")] = 40,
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
        model=_model(y, x, flags),
        reading=_reading(flags),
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
@_with_shared_flags
def analyze(
    file: Annotated[Path, Argument(help="A table: CSV, Excel or Parquet.")],
    y: Annotated[str, Y],
    x: Annotated[list[str], X],
    out: Annotated[Path, _text("FOLDER", "Where the results go.")],
    by: Annotated[
        list[str] | None, _text("COLUMN", "Analyse each product alone. Repeat it for several.")
    ] = None,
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
        from fswidgets.base.work import logged
        from fswidgets.batch import each, workers
        from fswidgets.report.folder import Folder, write_result

        arguments = _model(y, x, flags)
        options: dict[str, Any] = {"effort": effort, "seed": seed}
        with logged(), workers.connected(scheduler) as client:
            table, notes, first_row = _read(file, _reading(flags), arguments, by or [])
            folder = Folder(out, parquet, file, notes, first_row)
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


def _reading(flags: dict[str, Any]) -> dict[str, Any]:
    """The options of read_table that were given."""
    given = {name: flags[name] for name in _READING}
    codes = [*(flags["given"] or ()), *filter(None, [flags["party"]])]
    given["text"] = [*(given["text"] or ()), *codes] or None
    if given["header"] == 0:
        given["header"] = False
    return {name: value for name, value in given.items() if value is not None}


def _read(
    file: Path, reading: dict[str, Any], model: dict[str, Any], by: list[str]
) -> tuple[Any, tuple[str, ...], int | None]:
    """The table, its notes and its first line. Notes that could change the answer are printed."""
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
    return found.table, tuple(found.notes), found.first_row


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
