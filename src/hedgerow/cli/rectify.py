"""hedgerow rectify: biased sensors and reconciled values, from balances and readings."""

import argparse
import json
import math
from dataclasses import fields
from typing import Any

import pandas as pd
from pyomo.core.base.block import BlockData

from hedgerow.cli.files import require_writable, save_table, sparing_inputs
from hedgerow.cli.model_file import load_table, run_file
from hedgerow.cli.terminal import complain, say
from hedgerow.errors import InputError, NoSolutionError
from hedgerow.reconciliation.balances import COLUMNS
from hedgerow.reconciliation.readings import EVERY
from hedgerow.reconciliation.rectification import Rectification, rectify
from hedgerow.tables.read import read_table

FORMAT = 1


def run(options: argparse.Namespace) -> int:
    require_writable(options)
    with sparing_inputs(options):
        balances = _balances(options)
    noise = {name.strip() or EVERY: level for name, _, level in (text.rpartition("=") for text in options.noise)}
    readings = load_table(options.measurements, options)
    try:
        result = rectify(balances, readings, noise=noise, estimator=options.estimator)
    except NoSolutionError as error:
        complain(str(error))
        if options.json:
            print(json.dumps({"format": FORMAT, "status": "failed", "message": str(error)}))
        return 1
    if options.json:
        print(json.dumps(_as_data(result), allow_nan=False))
    else:
        say(_as_text(result))
    if options.csv:
        table = _as_table(result)
        save_table(options.csv, [["name", *table], *table.itertuples()])
    return 0


def _balances(options: argparse.Namespace) -> Any:
    path = options.balances
    if path.suffix.lower() != ".py":
        return read_table(path, header=COLUMNS, encoding=options.encoding, sheet=options.balances_sheet)
    if not isinstance(model := run_file(path).get("model"), BlockData):
        raise InputError(f"{path} must define `model`, a Pyomo model whose constraints are the balances.")
    return model


def _as_data(result: Rectification) -> dict[str, Any]:
    data = {item.name: getattr(result, item.name) for item in fields(result) if item.name != "samples"}
    data["log_odds"] = {name: odds if math.isfinite(odds) else None for name, odds in result.log_odds.items()}
    return {"format": FORMAT, "status": "reconciled", **data}


def _as_table(result: Rectification) -> pd.DataFrame:
    columns = {"reconciled": result.reconciled, "error": result.errors, "noise": result.noise, "bias": result.biases}
    return pd.DataFrame(columns)


def _as_text(result: Rectification) -> str:
    lines = [_as_table(result).to_string(na_rep="", float_format="{:.6g}".format), ""]
    lines.append(f"Biased: {', '.join(result.biases)}" if result.biases else "No sensor was found biased.")
    if result.equivalent_sets:
        lines.append("These explain the readings equally well: " + "; ".join(map(", ".join, result.equivalent_sets)))
    notes = {"No other sensor can check": result.redundant, "The balances do not settle": result.observable}
    for note, verdicts in notes.items():
        if names := [name for name, verdict in verdicts.items() if not verdict]:
            lines.append(f"{note}: {', '.join(names)}")
    return "\n".join(lines)
