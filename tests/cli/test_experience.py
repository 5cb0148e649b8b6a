"""What a user meets round the solve: odd files, odd names, warnings, progress and Ctrl-C."""

import csv
import json
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

from hedgerow.cli.main import main

HOSTILE = '=1+1<script>document.title="x"</script>$^$'
MODEL = """
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.спрос = pyo.Param(mutable=True)
model.add_component({name!r}, stock := pyo.Var(bounds=(-5, {most})))
model.add_component("@<i>cover", pyo.Constraint(expr=stock >= model.спрос))
model.cost = pyo.Objective(expr=stock)
"""
DEMAND = pd.DataFrame({"спрос": np.random.default_rng(0).normal(1000, 100, 400).round(2)})


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DEMAND.to_csv("data.csv", index=False)

    def command(arguments, name="stock", most=9999, data="data.csv"):
        (tmp_path / "model.py").write_text(MODEL.format(name=name, most=most), encoding="utf-8")
        verb, *rest = arguments.split()
        return main([verb, "model.py", "--data", data, "--reliability", "0.8", *rest]), *capsys.readouterr()

    return command


@pytest.mark.parametrize("verb", ["solve", "compare"])
def test_saved_forms_give_the_clean_decision_or_name_the_option(run, verb):
    def decision(data, flags=""):
        return json.loads(run(f"{verb} --method box --json {flags}", data=data)[1]).get("variables")

    dated = DEMAND.assign(date=pd.date_range("2024-01-01", periods=400)).rename(columns={"спрос": " СПРОС "})
    dated.to_csv("wide.txt", sep="\t", decimal=",", encoding="utf-16", index=False)
    dated.to_csv("legacy.csv", sep=";", decimal=",", encoding="cp1251", index=False)
    with pd.ExcelWriter("book.xlsx") as book:
        (DEMAND / 2).to_excel(book, sheet_name="Old", index=False)
        dated.to_excel(book, sheet_name="New", index=False, startrow=2)
    clean = decision("data.csv")
    assert clean["stock"] > 1000
    assert decision("wide.txt") == decision("legacy.csv", "--encoding cp1251") == clean
    assert decision("book.xlsx", "--sheet new") == clean
    assert "--encoding" in run(f"{verb} --method box", data="legacy.csv")[2]
    assert "--sheet" in run(f"{verb} --method box", data="book.xlsx")[2]


def test_names_stay_text_in_the_csv_and_on_the_terminal(run):
    code, out, _ = run("solve --method box --csv out.csv", name=HOSTILE + "\x1b[2J")
    assert (code, "\x1b" in out, r"\x1b[2J" in out) == (0, False, True)
    run("compare --method box --method nominal --csv all.csv", name="=cmd")
    for file in ("out.csv", "all.csv"):
        with open(file, encoding="utf-8-sig", newline="") as text:  # noqa: PTH123
            name, value, *_ = list(csv.reader(text))[-1]
        assert (name[0], "=" in name, float(value) > 1000) == ("'", True, True)


def test_the_comparisons_page_shows_costs_decisions_and_failures_as_text(run, browser, tmp_path):
    code, out, _ = run("compare --method box --method nominal --method curve --json --report page.html", name=HOSTILE)
    best = json.loads(out)
    browser.get((tmp_path / "page.html").as_uri())
    assert (code, browser.title) == (0, "Hedgerow: model.py with data.csv")
    assert browser.find_elements("css selector", "script, i") == []
    assert browser.find_element("tag name", "img").get_property("naturalWidth") > 0
    methods, decisions, failures = (
        browser.find_element("id", name).text for name in ("methods", "decisions", "failures")
    )
    assert f"box {best['objective']:.6g} {best['reliability']['estimate']:.2%}" in methods
    assert "curve skipped" in methods
    assert "<script>document.title" in decisions
    assert "@<i>cover" in failures
    assert f"{1 - best['reliability']['estimate']:.2%}" in failures


def test_a_page_is_written_even_if_nothing_is_certified(run, tmp_path):
    assert run("compare --method box --report page.html", most=1050)[0] == 1
    assert "The nearest was" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve --method box --csv data.csv", "would overwrite the data file"),
        ("compare --report .", "not a plain file"),
        ("compare --report data.csv/page.html", "data.csv is not a folder"),
        ("solve --method wasserstein --option nrom=1", "Did you mean 'norm'"),
        ("solve --method wasserstein --option norm=7", "norm"),
        ("solve --method box --option rowwise=perhaps", "true or false"),
        ("solve --method box --holdout 50", "--holdout must be a probability"),
    ],
)
def test_a_bad_option_is_refused_and_nothing_is_lost(run, arguments, message):
    code, out, error = run(arguments)
    assert (code, out, message in error) == (2, "", True)
    assert pd.read_csv("data.csv").equals(DEMAND)


def test_an_option_reaches_the_method(run):
    result = json.loads(run("solve --method cvar --size 0 --option tail=2 --json")[1])
    assert result["objective"] == pytest.approx(DEMAND["спрос"].nlargest(160).mean())


def test_an_unreachable_target_says_how_near_it_came_and_what_would_help(run):
    code, _, error = run("solve --method box", most=1050)
    assert code == 1
    assert all(part in error for part in ["The nearest was", "ask for a reliability of about 0.", "relax", "cover"])


@pytest.mark.parametrize(
    ("values", "warning"),
    [
        (DEMAND["спрос"] + np.arange(400), "drifts"),
        (DEMAND["спрос"].rolling(3, min_periods=1).mean(), "autocorrelated"),
        (DEMAND["спрос"], ""),
    ],
)
def test_dependent_rows_get_one_warning_unless_quiet(run, values, warning):
    values.to_csv("data.csv", index=False)
    error = run("compare --method box --method ellipsoid")[2]
    # Drifting rows are also worth too few for a certificate, which is a warning of its own.
    assert (warning in error, error.count("warning:")) == (True, bool(warning) + (warning == "drifts"))
    _, out, error = run("solve --method box --quiet --json")
    assert (error, len(json.loads(out)["reliability"]["warnings"])) == ("", bool(warning))


def test_progress_shows_only_on_a_terminal_and_not_when_quiet(run, monkeypatch):
    assert run("compare --method box")[2] == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "0/1" in run("compare --method box")[2]
    assert run("compare --method box -q")[2] == ""


@pytest.mark.parametrize("work", ["time.sleep(600)", "hashlib.pbkdf2_hmac('sha256', b'', b'', 2**31 - 1)"])
def test_ctrl_c_stops_python_and_compiled_code_alike(tmp_path, work):
    """The second stands for a solver: it does not return to Python for minutes."""
    start = "import hashlib, threading, time\nthreading.Timer(0.3, print, ['working'], {'flush': True}).start()\n"
    (tmp_path / "model.py").write_text(start + work)
    command = [sys.executable, "-m", "hedgerow", "solve", "model.py", "--method", "box"]
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # A shell's background job inherits "ignore".
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, preexec_fn=listen) as process:
        try:
            assert "working\n" in iter(process.stderr.readline, "")  # A slow machine prints its progress first.
            process.send_signal(signal.SIGINT)
            assert (process.wait(60), process.stderr.read().strip()) == (130, "hedgerow: interrupted")
        finally:
            process.kill()
