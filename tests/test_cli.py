import signal
import subprocess
import sys
from subprocess import PIPE

import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from fswidgets import cli
from fswidgets.app.server import serve
from fswidgets.batch import ranking_page as page
from tests.batch.trade import FLAGS, MODEL, PRICES, files, imports

COMMAND = [sys.executable, "-m", "fswidgets"]


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Run the command in this process, in an empty folder: (exit code, stdout, stderr)."""
    monkeypatch.chdir(tmp_path)

    def command(*words):
        monkeypatch.setattr(sys, "argv", ["fswidgets", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        return ended.value.code, *capsys.readouterr()

    return command


@pytest.fixture
def trade(tmp_path):
    table = fs.datasets.simulate_trade(150)
    table.to_csv(tmp_path / "trade.csv", index=False)
    return table


def test_help_and_version_load_no_statistics():
    script = "import sys, fswidgets.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
    shown = subprocess.run([*COMMAND, "--version"], capture_output=True, text=True, check=True)
    assert shown.stdout == f"fswidgets {fs.__version__}\n"


def test_analyze_writes_the_answer_of_the_library(command, trade, tmp_path):
    code, said, _ = command("analyze", "trade.csv", *FLAGS, "--seed", 4, "--out", "new/results")
    answer = fs.analyze(fs.Dataset(trade, **MODEL), seed=4)
    assert code == 0
    assert answer.summary() in said
    written = files(tmp_path / "new/results")
    assert set(written) == {"cases.csv", "rows.csv", "groups.csv", "report.html"}
    assert b"<dt>seed</dt><dd>4</dd>" in written["report.html"]
    rows = pd.read_csv("new/results/rows.csv")
    assert rows["group"].tolist() == answer.labels.tolist()
    assert rows["group_input"].tolist() == trade["group"].tolist()

    _, _, note = command("analyze", "trade.csv", *FLAGS, "--parquet", "--out", "new/results")
    assert len(pd.read_parquet("new/results/rows.parquet")) == len(trade)
    assert "not from this run: rows.csv" in note


def test_keys_stay_as_written_and_names_match_in_any_case(command, trade):
    trade.assign(Code=["8471.3", "8471.30"] * 75, Year=2024).to_csv("trade.csv", index=False)
    by = ["--by", "code", "--by", "YEAR", "--y", "Value", "--x", "WEIGHT", "--log"]
    assert command("analyze", "trade.csv", *by, "--out", "out")[0] == 0
    summary = pd.read_csv("out/summary.csv", dtype=str).sort_values("Code")
    assert summary[["Code", "Year", "rows", "status"]].to_numpy().tolist() == [
        ["8471.3", "2024", "75", "ok"],
        ["8471.30", "2024", "75", "ok"],
    ]


@pytest.mark.parametrize("by", [[], ["--by", "product"]])
def test_prices_with_their_context_give_cases_and_parties(command, by):
    table = imports().head(60).assign(declarant=np.resize(["1.1", "1.10", "2.5"], 60))
    table.to_csv("month.csv", index=False)
    flags = [word for name, value in PRICES.items() for word in (f"--{name}", value)]
    code, said, _ = command("analyze", "month.csv", *flags, *by, "--out", "out")
    answer = fs.analyze(fs.Dataset(table, **PRICES))
    assert code == 0
    assert "cases.csv, parties.csv" in said
    cases, parties = (
        pd.read_csv(f"out/{n}.csv", dtype={"declarant": str}) for n in ("cases", "parties")
    )
    assert cases["shortfall"].sum() == pytest.approx(answer.at_stake)
    assert cases["value"].tolist() == table["value"][cases["row"]].tolist()
    assert sorted(parties["declarant"]) == ["1.1", "1.10", "2.5"]
    note = command("analyze", "month.csv", "--y", "value", "--x", "weight", "--out", "out")[2]
    assert "cases.csv and parties.csv" in note


def test_a_likely_total_is_pointed_out(command, trade, tmp_path):
    trade.loc[70, "origin"] = "World"
    trade.to_csv("trade.csv", index=False)
    assert "total: row 70" in command("analyze", "trade.csv", *FLAGS, "--out", "out")[2]
    assert b"total: row 70" in files(tmp_path / "out")["report.html"]


def test_flags_mend_the_table_and_rows_keep_their_numbers(command, trade, tmp_path):
    table = trade.assign(product="a", flow=np.resize(["Import"] * 4 + ["Export"], 150))
    table.loc[0, "origin"] = "World"
    table.to_csv("trade.csv", index=False)
    words = ["analyze", "trade.csv", *FLAGS, "--by", "product", "--out", "out"]
    told = command(*words)[2]
    assert "--leave-out totals" in told and "--by flow" in told
    assert "mixes directions" in pd.read_csv("out/summary.csv")["doubts"][0]

    code, _, told = command(*words, "--leave-out", "totals", "--where", "flow!=Export")
    assert code == 0 and "--by flow" not in told and "--leave-out" not in told
    page = files(tmp_path / "out")["report.html"].decode()
    assert "Left out 1 likely total" in page and "flow is not Export" in page
    assert "Check the table" not in page
    cases = pd.read_csv("out/cases.csv")
    assert len(pd.read_csv("out/rows.csv")) == 119 and len(cases)
    assert cases["value"].tolist() == pytest.approx(table["value"][cases["row"]].tolist())
    assert "holds 'Import' and 'Export'" in command(*words, "--where", "flow=Imports")[2]


def test_separate_rows_are_paired_by_a_flag(command, trade):
    trade[["value", "weight"]].reset_index().melt("index", value_name="figure").to_csv(
        "long.csv", index=False
    )
    code, _, told = command("analyze", "long.csv", *FLAGS, "--out", "out")
    assert code == 1 and "--pair variable" in told
    assert command("analyze", "long.csv", *FLAGS, "--out", "out", "--pair", "variable")[0] == 0
    assert pd.read_csv("out/rows.csv")["weight"].tolist() == pytest.approx(trade["weight"].tolist())


@pytest.mark.parametrize("flag", [("--missing", "ask Ann"), ("--numbers", "weight")])
def test_a_stray_word_is_set_aside_by_a_flag(command, trade, flag):
    trade.assign(weight=trade["weight"].astype(object).mask(trade.index == 9, "ask Ann")).to_csv(
        "trade.csv", index=False
    )
    assert command("analyze", "trade.csv", *FLAGS, "--out", "out", *flag)[0] == 0
    assert pd.read_csv("out/rows.csv")["group"].isna().tolist() == [n == 9 for n in range(150)]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("analyze nothing.csv --y value --x weight --out out", "nothing.csv"),
        ("analyze trade.csv --y valeu --x weight --out out", "Did you mean 'value'?"),
        ("analyze trade.csv --y origin --x weight --by month --out out", "holds text"),
        ("analyze trade.csv --y value --x weight --out trade.csv", "not a folder"),
        ("analyze trade.csv --y value --x weight --out out --effort 0", "effort"),
        ("analyze trade.csv --y value --x weight --out out --scheduler s", "needs --by"),
        (
            "analyze trade.csv --y value --x weight --out out --log --spread proportional",
            "no --log",
        ),
        (
            "analyze trade.csv --y value --x weight --out out --given origin",
            "--given, --date and --party belong to prices. Add --model prices.",
        ),
        (
            "analyze trade.csv --y value --x weight --out out --model lines --log",
            "--log contradicts --model lines.",
        ),
        (
            "analyze trade.csv --y value --x weight --out out --model prices --date origin "
            "--by month",
            "does not hold dates",
        ),
        ("app trade.csv --example", "not both"),
        ("app nothing.csv", "no file"),
    ],
)
def test_a_mistake_is_one_line_and_a_failure(command, trade, words, said):
    code, out, err = command(*words.split())
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert said in err


@pytest.mark.parametrize("by", [[], ["--by", "origin"]])
def test_the_input_is_never_written_over(command, trade, tmp_path, by):
    before = (tmp_path / "trade.csv").rename(tmp_path / "rows.csv").read_bytes()
    code, _, err = command("analyze", "rows.csv", *FLAGS, *by, "--out", tmp_path)
    assert code == 1
    assert "is the input file" in err
    assert files(tmp_path) == {"rows.csv": before}


def test_the_readers_question_names_the_flag_that_settles_it(command, tmp_path):
    rows = [f"{n}.{n:03};{2 * n}.{n % 7:03}" for n in range(1, 40)]
    (tmp_path / "unclear.csv").write_text("\n".join(["weight;value", *rows]))
    code, _, err = command("analyze", "unclear.csv", *FLAGS, "--out", "out")
    assert code == 1
    assert "--decimal ','" in err
    assert command("analyze", "unclear.csv", *FLAGS, "--out", "out", "--decimal", ",")[0] == 0
    assert pd.read_csv("out/rows.csv")["weight"][0] == 1001
    assert cli.with_flags("Set day_first=False or header=False, in 'a sep=1'.") == (
        "Set --month-first or --header 0, in 'a sep=1'."
    )


def test_app_passes_on_just_what_was_given(command, trade, monkeypatch):
    calls = []
    monkeypatch.setattr(serve, "serve", lambda source, **options: calls.append(options))
    command("app")
    more = "--x a --x b --no-intercept --header 0 --month-first --text c --no-token --theme dark"
    command("app", "trade.csv", *more.split())
    command(
        "app", "trade.csv", *["--model", "prices", "--given", "g", "--date", "d", "--party", "p"]
    )
    plain, given, prices = calls
    assert prices["model"] == {"model": "prices", "given": ["g"], "date": "d", "party": "p"}
    assert prices["reading"] == {"text": ["g", "p"]}
    assert (plain["model"], plain["reading"]) == ({}, {})
    assert (plain["host"], plain["token"]) == ("127.0.0.1", True)
    assert given["model"] == {"x": ["a", "b"], "intercept": False}
    assert given["reading"] == {"day_first": False, "header": False, "text": ["c"]}
    assert (given["token"], given["theme"]) == (False, "dark")


def test_compile_runs_every_method(command):
    assert command("compile")[:2] == (0, "The kernels are compiled.\n")


# The command, which goes no further than its first chunk, however late the signal comes.
HELD_AFTER_A_CHUNK = """
import signal, threading
from fswidgets import cli
from fswidgets.batch.each import Journal

def add_and_hold(*arguments, add=Journal.add):
    add(*arguments)
    print("saved", flush=True)
    while True:
        threading.Event().wait(0.1)

Journal.add = add_and_hold
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits "ignore".
cli.main()
"""


def test_a_run_that_is_stopped_and_then_killed_goes_on(command, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "_CASES", 1)  # Drawing is most of a small run's time.
    monkeypatch.setenv("FSWIDGETS_THREADS", "1")  # Chunks end one by one.
    fs.datasets.simulate_products(60, 40).to_csv("month.csv", index=False)
    words = ["analyze", "month.csv", "--by", "product", *FLAGS, "--out"]
    assert command(*words, "whole")[0] == 0

    def stop_after_a_chunk(how):
        command = [sys.executable, "-c", HELD_AFTER_A_CHUNK, *words, "out"]
        with subprocess.Popen(command, stdout=PIPE, stderr=PIPE, text=True) as process:
            assert process.stdout.readline() == "saved\n", process.stderr.read()
            how(process)
            return process.communicate()[1], process.returncode

    if sys.platform != "win32":  # where Ctrl-C would reach the tests too
        said, code = stop_after_a_chunk(lambda process: process.send_signal(signal.SIGINT))
        assert code == 130
        assert said.endswith("Stopped. The same command goes on from here.\n")
    assert stop_after_a_chunk(subprocess.Popen.kill)[1] != 0
    assert not files(tmp_path / "out")

    code, _, said = command(*words, "out")
    assert code == 0
    assert 0 < int(said.split()[1]) < 60, said
    assert files(tmp_path / "out") == files(tmp_path / "whole")
