"""A linear or mixed-integer program in MPS form. Each line is used, refused, or left out with a warning."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from hedgerow.errors import InputError
from hedgerow.problem.mps_records import Record, records

SECTIONS = ("OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
SENSES = {"MIN": 1, "MINIMIZE": 1, "MINIMISE": 1, "MAX": -1, "MAXIMIZE": -1, "MAXIMISE": -1}
STATED_BOUNDS = {"LO": (0,), "LI": (0,), "UP": (1,), "UI": (1,), "FX": (0, 1)}
"""The ends that a bound sets to its value: 0 is the lower and 1 the upper."""
IMPLIED_BOUNDS = {"MI": {0: -math.inf}, "PL": {1: math.inf}, "FR": {0: -math.inf, 1: math.inf}, "BV": {0: 0.0, 1: 1.0}}


@dataclass
class Core:
    """`rows` gives each row's kind, `columns` each column's entries by row, and `vectors` the name of the vector in use
    in each of the sections RHS, RANGES and BOUNDS."""

    name: str = ""
    sense: int = 1
    objective: str = ""
    rows: dict[str, str] = field(default_factory=dict)
    columns: dict[str, dict[str, float]] = field(default_factory=dict)
    integer: set[str] = field(default_factory=set)
    sides: dict[str, float] = field(default_factory=dict)
    ranges: dict[str, float] = field(default_factory=dict)
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    vectors: dict[str, str] = field(default_factory=dict)

    def value(self, column: str | None, row: str) -> float:
        return (self.sides if column is None else self.columns[column]).get(row, 0.0)

    def room(self, row: str) -> tuple[float, float]:
        """The least and the most by which the row may exceed its right-hand side."""
        if (kind := self.rows[row]) == "E":
            return min(width := self.ranges.get(row, 0.0), 0.0), max(width, 0.0)
        width = abs(self.ranges.get(row, math.inf))
        return (-width, 0.0) if kind == "L" else (0.0, width)


def read_core(path: Path) -> Core:
    reader, section = _Reader(), ""
    for record in records(path):
        words, first = record.words, record.words[0].upper()
        if first == "NAME" and section in ("", "OBJSENSE") and (record.is_flush or not section):
            reader.core.name = " ".join(words[1:])
        elif first in SECTIONS and len(words) <= 1 + record.is_flush:
            # Some files repeat a vector's name in its header.
            section = first
            if len(words) == 2 and section not in ("RHS", "RANGES", "BOUNDS"):
                reader.read(section, Record(path, record.line, words[1:], is_flush=False))
        elif record.is_flush and _is_other_section(section, words):
            raise record.fault(
                f"the section {words[0]!r} is not read. Only linear rows, bounds and integer columns are."
            )
        else:
            reader.read(section, record)
    if not reader.core.objective or not reader.core.columns:
        raise InputError(f"{path} needs a row of the kind N for the objective, and some columns.")
    return reader.finished()


def _is_other_section(section: str, words: list[str]) -> bool:
    """Free-format data may start in the first column too, but then has more fields than a header."""
    if section == "OBJSENSE":
        return words[0].upper() not in SENSES
    if section == "ROWS":
        return len(words[0]) > 1
    return section != "OBJNAME" and (len(words) == 1 or words[0].upper() in ("QSECTION", "QCMATRIX", "CSECTION"))


class _Reader:
    def __init__(self) -> None:
        self.core, self._is_marked = Core(), False
        self._ends: dict[str, dict[int, tuple[float, Record]]] = {}
        self._free: dict[str, Record] = {}
        self._named: Record | None = None
        self._doubts: dict[str, tuple[Record, str, int]] = {}

    def read(self, section: str, record: Record) -> None:
        if section == "COLUMNS":
            self._column(record)
        elif section == "ROWS":
            self._row(record)
        elif section in ("RHS", "RANGES"):
            self._side(section, record)
        elif section == "BOUNDS":
            self._bound(record)
        elif section == "OBJSENSE":
            if len(record.words) > 1 or record.words[0].upper() not in SENSES:
                raise record.fault(f"the sense must be MIN or MAX, not {' '.join(record.words)!r}.")
            self.core.sense = SENSES[record.words[0].upper()]
        elif section == "OBJNAME" and self._named is None:
            record.require(1)
            self._named = record
        else:
            raise record.fault("this line belongs to no section.")

    def finished(self) -> Core:
        core = self.core
        if self._named:
            core.objective = self._named.known(0, self._free, "row of the kind N")
        for row, record in self._free.items():
            if row != core.objective:
                self._doubt("free", record, f"{row!r} is left out, as the objective is {core.objective!r}.")
        for column in core.columns:
            core.bounds[column] = self._bounds(column)
        for record, cause, count in self._doubts.values():
            record.warn(cause, count)
        return core

    def _doubt(self, kind: str, record: Record, cause: str) -> None:
        """Each kind gets one warning, at its first line."""
        first, cause, count = self._doubts.get(kind, (record, cause, 0))
        self._doubts[kind] = first, cause, count + 1

    def _row(self, record: Record) -> None:
        record.require(2)
        kind, name = record.words[0].upper(), record.words[1]
        if kind not in ("N", "E", "L", "G") or name in self.core.rows:
            raise record.fault("a row needs the kind N, E, L or G, and a name of its own.")
        self.core.rows[name] = kind
        if kind == "N":
            self._free[name], self.core.objective = record, self.core.objective or name

    def _column(self, record: Record) -> None:
        core, words = self.core, record.words
        if "'MARKER'" in words:
            if len(words) > 3 or words[-1] not in ("'INTORG'", "'INTEND'"):
                raise record.fault(f"the marker {words[-1]} is not read. Only 'INTORG' and 'INTEND' are.")
            self._is_marked = words[-1] == "'INTORG'"
            return
        record.require(3, 5)
        if words[0] in core.columns and (words[0] in core.integer) != self._is_marked:
            raise record.fault(f"the column {words[0]!r} stands both inside and outside the integer markers.")
        if self._is_marked:
            core.integer.add(words[0])
        entries = core.columns.setdefault(words[0], {})
        for k in range(1, len(words), 2):
            if (row := record.known(k, core.rows, "row")) in entries:
                raise record.fault(f"the column {words[0]!r} already has an entry in the row {row!r}.")
            entries[row] = record.number(k + 1)

    def _is_used(self, section: str, vector: str, record: Record) -> bool:
        if (first := self.core.vectors.setdefault(section, vector)) != vector:
            self._doubt(
                section, record, f"{vector!r} is left out, as only the first {section} vector, {first!r}, counts."
            )
        return first == vector

    def _side(self, section: str, record: Record) -> None:
        record.require(2, 3, 4, 5)
        core, is_named = self.core, len(record.words) % 2
        if is_named and not self._is_used(section, record.words[0], record):
            return
        entries = core.sides if section == "RHS" else core.ranges
        for k in range(is_named, len(record.words), 2):
            row, value = record.known(k, core.rows, "row"), record.limit(k + 1)
            if entries.setdefault(row, value) != value:
                raise record.fault(f"the row {row!r} already has another value in this section.")
            kind = core.rows[row]
            if math.isinf(side := core.value(None, row)) and (kind != ("L" if side > 0 else "G") or row in core.ranges):
                raise record.fault(f"the row {row!r} cannot have the right-hand side {side}.")
            if section == "RANGES" and kind == "N":
                self._doubt("range", record, f"the range of {row!r} is left out, as that row is of the kind N.")

    def _bound(self, record: Record) -> None:
        words, kind = record.words, record.words[0].upper()
        if kind not in STATED_BOUNDS and kind not in IMPLIED_BOUNDS:
            raise record.fault(f"the bound {words[0]!r} is not read.")
        has_value = kind in STATED_BOUNDS or len(words) == 4
        record.require(2 + has_value, 3 + has_value)
        if len(words) == 3 + has_value and not self._is_used("BOUNDS", words[1], record):
            return
        column = record.known(-1 - has_value, self.core.columns, "column")
        value, ends = record.limit(-1) if has_value else 0.0, self._ends.setdefault(column, {})
        for end, bound in (IMPLIED_BOUNDS.get(kind) or dict.fromkeys(STATED_BOUNDS[kind], value)).items():
            side = ("lower", "upper")[end]
            if bound == (math.inf, -math.inf)[end]:
                raise record.fault(f"the column {column!r} cannot have the {side} bound {bound}.")
            if end in ends and ends[end][0] != bound:
                self._doubt(
                    "bound", record, f"this replaces the {side} bound of {column!r} in line {ends[end][1].line}."
                )
            ends[end] = bound, record
        if kind in ("UI", "LI", "BV"):
            self.core.integer.add(column)

    def _bounds(self, column: str) -> tuple[float, float]:
        if not (ends := self._ends.get(column)):
            return 0.0, 1.0 if column in self.core.integer else math.inf
        upper = ends[1][0] if 1 in ends else math.inf
        if 0 in ends:
            return ends[0][0], upper
        if upper < 0:
            cause = f"{column!r} has a negative upper bound and no lower one, so it is taken as unbounded below."
            self._doubt("negative", ends[1][1], cause)
        return -math.inf if upper < 0 else 0.0, upper
