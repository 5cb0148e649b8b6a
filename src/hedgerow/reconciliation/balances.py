"""A plant's balances f(x) = 0, from a table of streams or from a Pyomo model."""

import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from hedgerow.errors import HedgerowWarning, InputError, listing
from hedgerow.problem.components import check_components
from hedgerow.problem.equations import Equations
from hedgerow.problem.expressions import leaves
from hedgerow.problem.preparation import require_values
from hedgerow.tables.read import read_table

MOST_VARIABLES = 2000
COLUMNS = ("stream", "from", "to")


@dataclass(frozen=True, eq=False)
class Balances:
    """`start` holds any starting values, and NaN elsewhere."""

    names: list[str]
    start: np.ndarray
    values: Callable[[np.ndarray], np.ndarray]
    jacobian: Callable[[np.ndarray], np.ndarray]
    is_linear: bool


def read_balances(source: Any) -> Balances:
    return _from_model(source) if isinstance(source, BlockData) else _from_table(source)


def _require_size(count: int, origin: str) -> None:
    if count > MOST_VARIABLES:
        raise InputError(f"{origin} has {count:,} variables, and the limit is {MOST_VARIABLES:,}.")


def _label(cell: object) -> str:
    """A spreadsheet turns the unit 3 into 3.0 in a column with blanks."""
    text = "" if pd.isna(cell) else unicodedata.normalize("NFC", str(cell)).strip()
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(text.split()))


def _from_table(source: Any) -> Balances:
    table = read_table(source, header=COLUMNS)
    _require_size(len(table.cells), table.origin)
    streams, starts, ends = ([_label(cell) for cell in table.cells[table.find(name)]] for name in COLUMNS)
    for line, stream, start, end in zip(table.cells.index, streams, starts, ends, strict=True):
        if not stream or start.casefold() == end.casefold():
            fault = f"{stream!r} starts and ends in the same place" if stream else "the stream has no name"
            raise InputError(f"{table.origin}, row {line}: {fault}.")
    if table.advice and (doubtful := [stream for stream in streams if not stream.isascii()]):
        warnings.warn(f"{table.origin} names {listing(doubtful)}.{table.advice}", HedgerowWarning, stacklevel=4)
    if repeated := [name for name, count in Counter(map(str.casefold, streams)).items() if count > 1]:
        raise InputError(f"{table.origin} lists the stream {listing(repeated)} more than once.")
    units = {unit.casefold(): unit for unit in starts + ends if unit}
    leaving, entering = (
        np.array([[end.casefold() == unit for end in side] for unit in units]) for side in (starts, ends)
    )
    if lopsided := [
        name
        for name, out, into in zip(units.values(), leaving, entering, strict=True)
        if not out.any() or not into.any()
    ]:
        raise InputError(
            f"{table.origin}: {listing(lopsided)} has streams in only one direction. Check its spelling, or leave "
            "that end blank if it is outside the plant."
        )
    matrix = 1.0 * entering - leaving
    return Balances(streams, np.full(len(streams), np.nan), lambda x: matrix @ x, lambda x: matrix, True)


def _from_model(model: Any) -> Balances:
    if not model.is_constructed():
        raise InputError("The model is abstract. Call create_instance() and pass the result.")
    check_components(model)
    require_values(model, ())
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    if others := [constraint.name for constraint in constraints if not constraint.equality]:
        raise InputError(f"Balances must be equalities, and {listing(others)} is not. Deactivate it.")
    if not constraints:
        raise InputError("The model has no active constraint, so there is no balance to reconcile with.")
    variables = list({id(v): v for v in model.component_data_objects(pyo.Var) if not v.fixed}.values())
    _require_size(len(variables), "The model")
    system = Equations({constraint.name: constraint.body - constraint.upper for constraint in constraints}, variables)
    slopes = (leaf for own in system.gradients for part in own.values() for leaf in leaves(part))
    return Balances(
        [variable.name for variable in variables],
        np.array([variable.value for variable in variables], dtype=float),
        lambda x: system.values(x[None])[0],
        lambda x: system.jacobian(x[None])[0],
        not any(leaf.is_variable_type() and not leaf.fixed for leaf in slopes),
    )
