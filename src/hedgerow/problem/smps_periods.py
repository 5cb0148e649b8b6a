"""The time file of an SMPS problem: the stage of each row and column."""

from bisect import bisect_right
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from hedgerow.errors import InputError, listing
from hedgerow.problem.mps import Core
from hedgerow.problem.mps_records import Record, records

Entry: TypeAlias = tuple[str | None, str]
"""A column, or None for the right-hand side, and a row."""


@dataclass(frozen=True)
class Periods:
    """Each period's stage, counted from 1, and that of each column and of each row that is a constraint."""

    stages: dict[str, int]
    columns: dict[str, int]
    rows: dict[str, int]

    @property
    def last(self) -> int:
        return len(self.stages)

    def needed(self, entry: Entry) -> int:
        """The stage that uses an entry: its row's, or for a cost its column's. No outcome is seen before stage 2."""
        column, row = entry
        return max(2, self.rows.get(row) or (self.last if column is None else self.columns[column]))

    def stated(self, record: Record, k: int) -> int:
        """The stage of the period in field k. With two stages the name cannot matter, and files often misspell it."""
        return 2 if self.last == 2 else max(2, self.stages[record.known(k, self.stages, "period", "time")])


def read_periods(path: Path, core: Core) -> Periods:
    """The file gives each period's first column and row or, in explicit form, the period of every row and column."""
    sections: dict[str, list[Record]] = {"PERIODS": [], "ROWS": [], "COLUMNS": []}
    section = "PERIODS"
    for count, record in enumerate(records(path)):
        first = record.words[0].upper()
        if first in sections and len(record.words) <= 1 + (first == "PERIODS"):
            section = first
        elif count or first not in ("TIME", "NAME"):
            sections[section].append(record)
    is_explicit = bool(sections["ROWS"] or sections["COLUMNS"])
    stages: dict[str, int] = {}
    for record in sections["PERIODS"]:
        record.require(1 if is_explicit else 3)
        if record.words[-1] in stages:
            raise record.fault(f"the period {record.words[-1]!r} is named twice.")
        stages[record.words[-1]] = len(stages) + 1
    if len(stages) < 2:
        raise InputError(f"{path} names {len(stages)} period(s), and a stochastic problem needs at least 2.")
    if is_explicit:
        columns, rows = (
            _explicit(sections["COLUMNS"], stages, core, "column"),
            _explicit(sections["ROWS"], stages, core, "row"),
        )
        missing = [name for name in core.columns if name not in columns]
        if missing := missing + [name for name, kind in core.rows.items() if kind != "N" and name not in rows]:
            raise InputError(f"{path} gives no period to {listing(missing)}.")
    else:
        columns, rows = _implicit(sections["PERIODS"], core, "column"), _implicit(sections["PERIODS"], core, "row")
    return Periods(stages, columns, {row: stage for row, stage in rows.items() if core.rows[row] != "N"})


def _explicit(lines: list[Record], stages: dict[str, int], core: Core, kind: str) -> dict[str, int]:
    found: dict[str, int] = {}
    for record in lines:
        record.require(2)
        if (name := record.known(0, core.rows if kind == "row" else core.columns, kind)) in found:
            raise record.fault(f"the {kind} {name!r} already has a period.")
        found[name] = stages[record.known(1, stages, "period", "time")]
    return found


def _implicit(lines: list[Record], core: Core, kind: str) -> dict[str, int]:
    is_row = kind == "row"
    places = {name: k for k, name in enumerate(core.rows if is_row else core.columns)}
    starts = [places[record.known(is_row, places, kind)] for record in lines]
    if is_row:
        starts[0] = 0  # The first period often names the objective, wherever that stands.
    for record, before, start in zip(lines[1:], starts, starts[1:], strict=False):
        if start < before + (not is_row):  # A period may have no row, but it has a column.
            raise record.fault(f"this period's {kind} must come after that of the period before, in the core file.")
    return {name: max(1, bisect_right(starts, k)) for name, k in places.items()}
