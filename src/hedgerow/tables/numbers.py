"""Numbers as people write them: decimal commas, thousands separators, currency signs, and accountants' negatives."""

import re

import numpy as np
import pandas as pd

_WIDE = {code: chr(code - 0xFEE0) for code in range(0xFF0B, 0xFF1A)} | {0x2212: "-", 0x2013: "-"}
"""Full-width digits and signs, and typographic minus signs."""
_SPACES = "[ \u00a0\u202f\u2009'\u2019]"
CURRENCY = "(?:US|AU|CA|NZ|HK|[ACR])?[$]|[€£¥₹₩₽₺]|USD|EUR|GBP|CHF|JPY|CAD|AUD"
NO_VALUE = re.compile(r"\s*(?:nan?|-?inf|n/a|null|none|#\S+[!?]|#n/a|-+|\?)\s*", re.IGNORECASE)
"""What stands for a missing number. A row of these is faulty data, not a header."""
UNCALCULATED = "=(uncalculated)"
"""Stands in a workbook's cell whose formula has no stored value."""
RECALCULATE = "The workbook needs recalculating: open it in a spreadsheet program, recalculate it and save it."
_THIN = "\u00a0\u202f"
_MONEY = (
    (rf"^([-+(]?)\s*(?:{CURRENCY})[ {_THIN}]*", r"\1"),
    (rf"[ {_THIN}]*(?:{CURRENCY})(\)?)$", r"\1"),
    (r"^\(\s*([^-+()]+?)\s*\)$", r"-\1"),
    (r"^([^-+()]*[0-9]) ?-$", r"-\1"),
)
"""Patterns and their replacements, which leave a plain number."""


def _pattern(decimal: str) -> str:
    point, other = re.escape(decimal), re.escape("," if decimal == "." else ".")
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{other}|{_SPACES})\d{{3}})+"
    return rf"[+-]?(?:(?:\d+|{grouped})(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?".replace(r"\d", "[0-9]")


def parse(cells: pd.Series, decimal: str) -> np.ndarray:
    """The cells' values under one decimal mark, with NaN where a cell is not a number."""
    text = cells.astype(str).str.strip()
    if text.str.contains("[\u2013\u2212\uff0b-\uff19]", na=False).any():
        text = text.str.translate(_WIDE)
    if text.str.contains(rf"\(|-$|{CURRENCY}", na=False).any():
        for pattern, plain in _MONEY:
            text = text.str.replace(pattern, plain, regex=True)
    valid = text.str.fullmatch(_pattern(decimal), na=False).to_numpy(dtype=bool)
    other = "," if decimal == "." else r"\."
    digits = text[valid].str.replace(f"{other}|{_SPACES}", "", regex=True).str.replace(decimal, ".")
    values = np.full(len(cells), np.nan)
    values[valid] = digits.astype("float64[pyarrow]").to_numpy(dtype=float)
    return values


def is_number(cell: str) -> bool:
    cell = cell.strip().translate(_WIDE)
    for pattern, plain in _MONEY:
        cell = re.sub(pattern, plain, cell)
    return any(re.fullmatch(_pattern(decimal), cell) for decimal in ".,")
