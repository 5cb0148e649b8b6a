"""hedgerow rectify: biased sensors and reconciled values, from balances and readings."""

import argparse
import json
import math
import sys
from dataclasses import fields
from typing import Any

import pandas as pd

from hedgerow.cli.model_file import run_file
from hedgerow.errors import InputError, NoSolutionError
from hedgerow.reconciliation.readings import EVERY
from hedgerow.reconciliation.rectification import Rectification, rectify
from hedgerow.tables.read import read_table

FORMAT = 1


def run(options: argparse.Namespace) -> int:
    balances = options.balances
    if balances.suffix.lower() == ".py" and (balances := run_file(balances).get("model")) is None:
        raise InputError(f"{options.balances} must define `model`, a Pyomo model whose constraints are the balances.")
    noise = {name.strip() or EVERY: level for name, _, level in (text.rpartition("=") for text in options.noise)}
    readings = read_table(options.measurements, decimal=options.decimal, ignore=options.ignore)
    try:
        result = rectify(balances, readings, noise=noise)
    except NoSolutionError as error:
        print(f"hedgerow: {error}", file=sys.stderr)
        if options.json:
            print(json.dumps({"format": FORMAT, "status": "failed", "message": str(error)}))
        return 1
    print(json.dumps(_as_data(result), allow_nan=False) if options.json else _as_text(result))
    return 0


def _as_data(result: Rectification) -> dict[str, Any]:
    data = {item.name: getattr(result, item.name) for item in fields(result) if item.name != "samples"}
    data["log_odds"] = {name: odds if math.isfinite(odds) else None for name, odds in result.log_odds.items()}
    return {"format": FORMAT, "status": "reconciled", **data}


def _as_text(result: Rectification) -> str:
    columns = {"reconciled": result.reconciled, "error": result.errors, "noise": result.noise, "bias": result.biases}
    lines = [pd.DataFrame(columns).to_string(na_rep="", float_format="{:.6g}".format), ""]
    lines.append(f"Biased: {', '.join(result.biases)}" if result.biases else "No sensor was found biased.")
    if result.equivalent_sets:
        lines.append("These explain the readings equally well: " + "; ".join(map(", ".join, result.equivalent_sets)))
    notes = {"No other sensor can check": result.redundant, "The balances do not settle": result.observable}
    for note, verdicts in notes.items():
        if names := [name for name, verdict in verdicts.items() if not verdict]:
            lines.append(f"{note}: {', '.join(names)}")
    return "\n".join(lines)
