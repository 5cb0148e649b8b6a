"""The commands and their options. Nothing heavy is imported here, so that --help is quick."""

import argparse
from pathlib import Path
from typing import Any

from hedgerow import __version__

METHOD_NAMES = (
    "nominal, box, ellipsoid, polyhedral, budget, mixture, robust, joint-chance, curve, scenario, cvar, moments, kl, "
    "chi2, wasserstein, wasserstein-bonferroni, kernel, sinkhorn, saa, kernel-indicator, static, affine, lifted, "
    "partition, tree, hybrid, sddp, linearized, network, ensemble-search, quantile-network"
)
"""The registry's names, which a test holds this to. Importing the registry takes a second."""


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="hedgerow",
        description="The best decision at a certified reliability.",
        epilog="Exit codes: 0 done, 1 no solution, an alarm or a failed audit, 2 bad input, 130 interrupted.",
    )
    top.add_argument("--version", action="version", version=f"hedgerow {__version__}")
    top.set_defaults(json=False, quiet=False)
    commands = top.add_subparsers(dest="command", required=True)
    for name, summary, add_arguments in [
        ("solve", "solve a model by one method", _solve),
        ("explain", "solve, and say what drives the decision or why there is none", _explain),
        ("compare", "rank all methods at equal reliability", _compare),
        ("price", "draw certified cost against reliability", _price),
        ("backtest", "show how methods would have done, day by day", _backtest),
        ("decide", "give today's decision from a saved policy", _decide),
        ("monitor", "check a saved decision against new rows", _monitor),
        ("rectify", "find biased sensors and reconcile readings", _rectify),
        ("init", "copy the pipeline's files into a folder", _init),
        ("new-study", "add a small working study of your own to the project", _new_study),
        ("redraw", "draw figures, tables and the report again, with no solve", _redraw),
        ("audit", "trace a figure or table back to its inputs", _audit),
        ("crate", "export a study as a Workflow Run RO-Crate", _crate),
    ]:
        command = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
        )
        add_arguments(command.add_argument)
    return top


def _solve(add: Any) -> None:
    _problem(add)
    _method(add)
    add("--size", type=float, metavar="X", help="use this size and all the rows; do not calibrate")
    add("--worth", action="store_true", help="for a plan in stages, also find what it is worth")
    add("--save", type=Path, metavar="FILE", help="write the decision and its policy as JSON, for decide or monitor")
    add("--start", type=Path, metavar="FILE", help="for sddp, train further from a file that --save wrote")
    add("--ambiguity", metavar="KIND=X", help="for sddp, at every stage: wasserstein, kl or chi2, and its size")
    add("--fan", metavar="NAME", help="the variable whose fan chart --figure draws")
    add("--figure", type=Path, metavar="FILE", help="draw that chart, or else sddp's bounds, as .png, .pdf or .svg")
    add("--export", type=Path, metavar="FILE", help="write the reformulation as .lp, .mps or .nl")
    _output(add, "the decision")


def _explain(add: Any) -> None:
    _problem(add)
    _method(add)
    add("--size", type=float, metavar="X", help="use this size and all the rows; do not calibrate")
    add("--param", action="append", metavar="NAME", help="find the cost of only this Param; repeat for more")
    add("--constraint", action="append", metavar="NAME", help="find the dual of only this; repeat for more")
    add("--day", type=Path, metavar="FILE", help="with --given, a table of the one day to explain")
    add("--budget", type=float, default=60, metavar="SECONDS", help="for the explanation (default 60)")
    add("--report", type=Path, metavar="FILE", help="write the explanation as an HTML page")
    _output(add, "the slacks and duals")


def _compare(add: Any) -> None:
    _problem(add)
    add("--method", action="append", metavar="NAME", help="compare only this; repeat for more")
    add("--budget", type=float, default=300, metavar="SECONDS", help="for all methods (default 300)")
    add("--report", type=Path, metavar="FILE", help="write an HTML page of costs, reliabilities and decisions")
    _output(add, "every method's figures and decision")


def _price(add: Any) -> None:
    _problem(add)
    _method(add)
    add("--level", type=float, action="append", metavar="P", help="a reliability to try; repeat for more")
    add("--figure", type=Path, metavar="FILE", help="draw the curve as .png, .pdf or .svg")
    _output(add, "the table")


def _backtest(add: Any) -> None:
    _problem(add, certifies=False)
    _method(add, action="append")
    add("--size", type=float, metavar="X", help="start from this size; by default it is tuned to the reliability")
    add("--start", metavar="N", help="the rows before the first decision, or its date (default: a third)")
    add("--every", type=int, metavar="N", help="fit again after this many rows (default: 20 times in all)")
    add("--step", type=float, default=0.1, metavar="X", help="how much a miss raises the caution (default 0.1)")
    add("--report", type=Path, metavar="FILE", help="write an HTML page of reliability, cost and misses over time")
    _output(add, "each day's decision")


def _decide(add: Any) -> None:
    add("model", type=Path, help="the Python file that the policy was made from; it is run as code")
    add("decision", type=Path, help="a file from solve --given --save")
    add("--data", type=Path, required=True, metavar="FILE", help="the given columns, with a row for each day")
    _table(add)
    _output(add, "the decisions")


def _monitor(add: Any) -> None:
    add("model", type=Path, help="the Python file that the decision was made from; it is run as code")
    add("decision", type=Path, help="a file from solve --save, which also keeps the running test")
    add("--data", type=Path, required=True, metavar="FILE", help="the new rows, in time order")
    _table(add)
    add("--all-new", action="store_true", help="no row was checked before, even if it equals one that was")
    add("--false-alarms", type=float, default=0.05, metavar="P", help="over all runs together (default 0.05)")
    add("--json", action="store_true", help="print one JSON object")
    add("-q", "--quiet", action="store_true", help="show no warnings")


def _method(add: Any, action: str = "store") -> None:
    add("--method", action=action, required=True, metavar="NAME", help=f"one of {METHOD_NAMES}")
    add("--option", action="append", default=[], metavar="NAME=X", help="one of the method's settings, such as norm=1")


def _rectify(add: Any) -> None:
    add("balances", type=Path, help="a table of stream,from,to, or a Python file that defines `model`")
    add("measurements", type=Path, help="readings, one column a stream: CSV, TSV, xlsx or Parquet")
    add("--noise", action="append", default=[], metavar="X", help="a known standard deviation: 0.5, 2%% or feed=0.5")
    add("--estimator", choices=["evidence", "three-level"], default="evidence", help="ours, or Yuan's own")
    _table(add)
    add("--balances-sheet", metavar="NAME", help="the sheet that holds the balances")
    _output(add, "the reconciled values")


def _init(add: Any) -> None:
    add("folder", type=Path, nargs="?", default=Path(), help="by default, this one; no file is overwritten")
    add("--bare", action="store_true", help="list no study in params.yaml, so that only your own will run")


def _new_study(add: Any) -> None:
    add("name", help="small letters, digits and underscores")


def _redraw(add: Any) -> None:
    add("names", nargs="*", metavar="NAME", help="a study, or a figure's path as .png or .pdf; by default, everything")
    add("--scale", choices=["quick", "full"], help="by default, the figure's own, or else full if it has been run")


def _audit(add: Any) -> None:
    add("files", nargs="+", metavar="FILE", help="an output of the pipeline, or a folder of them")
    add("--current", action="store_true", help="also fail if the code has changed since a file was made")
    add("--rerun", action="store_true", help="also run the chain again in a scratch folder, and compare")
    add("--json", action="store_true", help="print one JSON object")
    add("-q", "--quiet", action="store_true", help="print only the verdict and the faults")


def _crate(add: Any) -> None:
    add("study", help="its name in params.yaml")
    add("target", type=Path, help="a new folder, or a file that ends in .zip")
    add("--scale", choices=["quick", "full"], help="by default, the one in params.yaml")


def _problem(add: Any, certifies: bool = True) -> None:
    add("model", type=Path, help="a Python file, run as code, that defines `model` or `problem`; or an SMPS file")
    add("--data", type=Path, metavar="FILE", help="samples: CSV, TSV, xlsx or Parquet")
    _table(add)
    add("--reliability", type=float, metavar="P", help="the probability to reach (default 0.95)")
    if certifies:
        add("--confidence", type=float, default=0.95, metavar="P", help="of the certificate (default 0.95)")
        add("--holdout", type=float, metavar="P", help="the share of rows kept to certify (default: all to be spared)")
    add("--given", action="append", metavar="COLUMN", help="a column that is known before deciding; repeat for more")
    add("--objective", metavar="KIND", help="expectation, worst, quantile, cvar, or a mix: expectation=0.7,cvar=0.3")
    add("--quantile", type=float, metavar="P", help="the level of quantile or cvar (default: the reliability)")
    add("--probabilities", metavar="COLUMN", help="the rows are all that can happen, with these probabilities")
    add("--history", action="append", metavar="NAME", help="the rows are the past of this Param; repeat for more")
    add("--period", type=int, metavar="N", help="the rows after which a history's season repeats")
    add("--hard", action="append", metavar="NAME", help="a constraint that may never give way; repeat for more")
    add("--recourse", action="append", metavar="NAME", help="a variable that waits for the outcome; repeat for more")
    add("--observed", action="append", metavar="NAME=T", help="the stage at which a Param is seen: a number, or index")
    add("--decided", action="append", metavar="NAME=T", help="the stage at which a variable is decided, likewise")
    add("--seed", type=int, default=0, metavar="N", help="fixes all sampling (default 0)")
    add("--solver", metavar="NAME", help="any Pyomo solver (default: chosen by the model's structure)")
    add("--time-limit", type=float, metavar="SECONDS", help="for each solve")
    add("--gap", type=float, default=1e-6, help="the relative gap at which a search may stop")
    add("--workers", type=int, metavar="N", help="share the work among this many processes")
    add("--scheduler", metavar="ADDRESS", help="share the work on the Dask cluster at this address")
    add("--no-scale", action="store_true", help="do not standardise rows and columns of samples")


def _table(add: Any) -> None:
    add("--decimal", choices=[".", ","], metavar="MARK", help="the data's decimal mark, if in doubt")
    add("--encoding", metavar="NAME", help="the code page of text that is not Unicode (default cp1252)")
    add("--sheet", metavar="NAME", help="a workbook's sheet (default: the first with a table)")
    add("--ignore", action="append", default=[], metavar="COLUMN", help="a column to leave out; repeat for more")
    add("--blanks", type=_blanks, metavar="HOW", help="drop rows with a blank, fill it from above, or put this number")


def _blanks(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text.lower()


def _output(add: Any, contents: str) -> None:
    add("--csv", type=Path, metavar="FILE", help=f"also write {contents} as .csv, .tsv or .xlsx")
    add("--json", action="store_true", help="print one JSON object")
    add("-q", "--quiet", action="store_true", help="show no progress and no warnings")
