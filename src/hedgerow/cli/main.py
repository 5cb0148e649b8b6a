"""Parsing the command line. Nothing heavy is imported until a command runs, so that --help is quick."""

import argparse
import json
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from hedgerow import __version__
from hedgerow.errors import HedgerowError

BAD_INPUT = 2
INTERRUPTED = 130


def _add_table_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the data's decimal mark, if in doubt")
    parser.add_argument("--ignore", action="append", default=[], metavar="COLUMN", help="a column to leave out")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, help="a Python file that defines `model` or `problem`; it is run as code")
    parser.add_argument("--data", type=Path, metavar="FILE", help="samples: CSV, TSV, xlsx or Parquet")
    _add_table_arguments(parser)
    parser.add_argument("--reliability", type=float, metavar="P", help="the probability to reach (default 0.95)")
    parser.add_argument("--confidence", type=float, default=0.95, metavar="P", help="of the certificate (default 0.95)")
    parser.add_argument(
        "--objective", choices=["expectation", "worst", "quantile"], help="how an uncertain objective counts"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="fixes all sampling (default 0)")
    parser.add_argument("--solver", metavar="NAME", help="any Pyomo solver (default: chosen by the model's structure)")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each solve")
    parser.add_argument("--gap", type=float, default=1e-6, help="the relative gap at which a search may stop")
    parser.add_argument("--no-scale", action="store_true", help="do not standardise rows and columns of samples")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hedgerow",
        description="The best decision at a certified reliability.",
        epilog="Exit codes: 0 solved, 1 no solution, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"hedgerow {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    solve = commands.add_parser("solve", help="solve a model by one method", allow_abbrev=False)
    _add_problem_arguments(solve)
    solve.add_argument(
        "--method", required=True, metavar="NAME", help="nominal, ellipsoid, joint-chance, saa, wasserstein and others"
    )
    solve.add_argument("--size", type=float, metavar="X", help="use this size and all the rows; do not calibrate")
    solve.add_argument("--export", type=Path, metavar="FILE", help="write the reformulation as .lp, .mps or .nl")
    compare = commands.add_parser("compare", help="rank all methods at equal reliability", allow_abbrev=False)
    _add_problem_arguments(compare)
    compare.add_argument("--method", action="append", metavar="NAME", help="compare only this; repeat for more")
    compare.add_argument("--budget", type=float, default=300, metavar="SECONDS", help="for all methods (default 300)")
    rectify = commands.add_parser("rectify", help="find biased sensors and reconcile readings", allow_abbrev=False)
    rectify.add_argument("balances", type=Path, help="a table of stream,from,to, or a Python file that defines `model`")
    rectify.add_argument("measurements", type=Path, help="readings, one column a stream: CSV, TSV, xlsx or Parquet")
    rectify.add_argument(
        "--noise", action="append", default=[], metavar="X", help="a known standard deviation: 0.5, 2%% or feed=0.5"
    )
    _add_table_arguments(rectify)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    warnings.showwarning = lambda message, *_, **__: print(f"hedgerow: warning: {message}", file=sys.stderr)
    try:
        return int(import_module(f"hedgerow.cli.{options.command}").run(options))
    except HedgerowError as error:
        print(f"hedgerow: {error}", file=sys.stderr)
        if options.json:
            print(json.dumps({"status": "error", "message": str(error)}))
        return BAD_INPUT
    except BrokenPipeError:
        # The reader, `head` for one, has seen enough. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        print("hedgerow: interrupted", file=sys.stderr)
        return INTERRUPTED
