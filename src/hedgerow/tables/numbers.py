"""Numbers as people write them: decimal commas, thousands separators and typographic minus signs."""

import re

import numpy as np
import pandas as pd

_SPACES = "[ \u00a0\u202f\u2009'\u2019]"


def _pattern(decimal: str) -> str:
    point, other = re.escape(decimal), re.escape("," if decimal == "." else ".")
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{other}|{_SPACES})\d{{3}})+"
    return rf"[+-]?(?:(?:\d+|{grouped})(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?"


def parse(cells: pd.Series, decimal: str) -> np.ndarray:
    """The cells' values under one decimal mark, with NaN where a cell is not a number."""
    text = cells.astype(str).str.strip().str.replace("\u2212", "-")
    valid = text.str.fullmatch(_pattern(decimal), na=False).to_numpy(dtype=bool)
    other = "," if decimal == "." else r"\."
    plain = text[valid].str.replace(f"{other}|{_SPACES}", "", regex=True).str.replace(decimal, ".")
    values = np.full(len(cells), np.nan)
    values[valid] = plain.astype(float)
    return values


def is_number(cell: str) -> bool:
    cell = cell.strip().replace("\u2212", "-")
    return any(re.fullmatch(_pattern(decimal), cell) for decimal in ".,")
