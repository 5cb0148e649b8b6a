"""What becomes of a blank cell, once the user has said: its row is dropped, or it is filled."""

import math
from typing import TypeAlias

import numpy as np
import pandas as pd

from hedgerow.errors import InputError, listing
from hedgerow.tables.dates import oldest_first
from hedgerow.tables.numbers import NO_VALUE

Blanks: TypeAlias = str | float | None


def require_blanks(blanks: Blanks) -> None:
    is_number = isinstance(blanks, int | float) and not isinstance(blanks, bool) and math.isfinite(blanks)
    if not is_number and blanks not in (None, "drop", "fill"):
        raise InputError(f"blanks must be 'drop', 'fill' or a number; got {blanks!r}.")


def is_blank(cells: pd.Series) -> np.ndarray:
    """Empty, or a word for a missing value such as n/a."""
    blank = cells.isna().to_numpy(dtype=bool)
    if pd.api.types.is_numeric_dtype(cells):
        return blank
    text = cells.astype(str).str.strip().str.lower()
    words = text.str.fullmatch(NO_VALUE.pattern, na=False) & ~text.str.endswith("inf", na=False)
    return blank | (text.eq("") | words).to_numpy(dtype=bool, na_value=False)


def offer(blank: np.ndarray) -> str:
    return (
        f"Blank cells are in {blank.any(axis=1).sum():,} of the {len(blank):,} rows. Correct them, or give --blanks "
        "(blanks= in read_table): 'drop' leaves those rows out, 'fill' repeats the value before, and a number takes "
        "their place."
    )


def carried(values: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """With each blank filled from the row before it, by the dates among the `cells`."""
    order = oldest_first(cells)
    return values.iloc[order].ffill().bfill().iloc[order.argsort()]


def mended(
    values: pd.DataFrame, cells: pd.DataFrame, blanks: Blanks, origin: str
) -> tuple[np.ndarray, pd.DataFrame, str]:
    """Which rows stay, their values with no NaN, and a sentence on what was done.

    Filling repeats a real value, as a mean or an interpolation would narrow the tails that a certificate is about.
    """
    blank = values.isna()
    touched = blank.any(axis="columns").to_numpy()
    if len(empty := values.columns[blank.all()]) and isinstance(blanks, str):
        raise InputError(f"{origin}: the column {listing(empty)} has no value at all.")
    where = (
        f"{origin}: {touched.sum():,} of the {len(values):,} rows, the first being row {values.index[touched][0]}, "
        f"have a blank in {listing(values.columns[blank.any()])}"
    )
    if blanks == "drop":
        if touched.all():
            raise InputError(f"{where}, so dropping them would leave nothing.")
        return ~touched, values[~touched], f"{where}, and are left out."
    filled = carried(values, cells) if blanks == "fill" else values.fillna(blanks)
    means = "the value before" if blanks == "fill" else f"{blanks:g}"
    text = f"{where}. Their {blank.to_numpy().sum():,} blank cell(s) are filled with {means}, and count as observed."
    return np.ones(len(values), dtype=bool), filled, text
