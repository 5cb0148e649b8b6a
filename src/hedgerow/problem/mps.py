"""The MPS format, read line by line so that a fault can be placed. Names may not hold spaces."""

import gzip
import io
import math
import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from hedgerow.errors import InputError, suggestion
from hedgerow.tables.limits import MOST_BYTES, require_bytes
from hedgerow.tables.text import decode, read_bytes

INFINITY = 1e30


@dataclass(frozen=True)
class Record:
    path: Path
    line: int
    words: list[str]
    is_header: bool

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {cause}")

    def require(self, *counts: int) -> None:
        if len(self.words) not in counts:
            raise self.fault(f"it has {len(self.words)} fields, and needs {' or '.join(map(str, counts))}.")

    def number(self, k: int) -> float:
        try:
            value = float(self.words[k].lower().replace("d", "e"))
        except ValueError:
            value = math.nan
        if math.isnan(value):
            raise self.fault(f"{self.words[k]!r} is not a number.")
        return value

    def known(self, k: int, names: Collection[str], kind: str) -> str:
        if (name := self.words[k]) not in names:
            raise self.fault(f"{name!r} is not a {kind} of the core file.{suggestion(name, names)}")
        return name


def records(path: Path) -> Iterator[Record]:
    content = read_bytes(path)
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path} is damaged: {error}.") from None
        require_bytes(len(content), f"{path} unpacked")
    number = 0
    for number, line in enumerate(decode(content, path, None)[0].rstrip().split("\n"), start=1):
        if (words := line.split()) and not line.startswith("*"):
            if words[0].upper() == "ENDATA":
                return
            yield Record(path, number, words, not line[0].isspace())
    raise InputError(f"{path}, line {number}: the file ends without ENDATA, so it may have been cut short.")


@dataclass
class Core:
    """`rows` gives each row's kind, and `columns` each column's entries by row."""

    name: str = ""
    sense: int = 1
    objective: str = ""
    rows: dict[str, str] = field(default_factory=dict)
    columns: dict[str, dict[str, float]] = field(default_factory=dict)
    integer: set[str] = field(default_factory=set)
    sides: dict[str, float] = field(default_factory=dict)
    side_names: set[str] = field(default_factory=set)
    ranges: dict[str, float] = field(default_factory=dict)
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)

    def value(self, column: str | None, row: str) -> float:
        return (self.sides if column is None else self.columns[column]).get(row, 0.0)

    def room(self, row: str) -> tuple[float | None, float | None]:
        """How far below and above its right-hand side the row may lie; None for any distance."""
        kind, width = self.rows[row], self.ranges.get(row)
        if kind == "E":
            return min(width or 0.0, 0.0), max(width or 0.0, 0.0)
        return (width and -abs(width), 0.0) if kind == "L" else (0.0, width and abs(width))


def read_core(path: Path) -> Core:
    core, section, is_integer = Core(), "", False
    for record in records(path):
        words = record.words
        if record.is_header:
            if (section := words[0].upper()) not in ("NAME", "OBJSENSE", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS"):
                raise record.fault(f"the section {words[0]!r} is not read.")
            core.name = " ".join(words[1:]) if section == "NAME" else core.name
        if section == "OBJSENSE":
            core.sense = -1 if words[-1].upper().startswith("MAX") else 1
        elif record.is_header:
            continue
        elif section == "ROWS":
            record.require(2)
            if words[0].upper() not in ("N", "E", "L", "G") or words[1] in core.rows:
                raise record.fault("a row needs the kind N, E, L or G, and a name of its own.")
            core.rows[words[1]] = words[0].upper()
            core.objective = core.objective or (words[1] if words[0].upper() == "N" else "")
        elif section == "COLUMNS" and "'MARKER'" in words:
            is_integer = "'INTORG'" in words
        elif section in ("COLUMNS", "RHS", "RANGES"):
            record.require(*((3, 5) if section == "COLUMNS" else (2, 3, 4, 5)))
            entries = (
                core.columns.setdefault(words[0], {})
                if section == "COLUMNS"
                else core.sides
                if section == "RHS"
                else core.ranges
            )
            core.integer.update(words[: section == "COLUMNS" and is_integer])
            core.side_names.update(words[: section == "RHS" and len(words) % 2])
            for k in range(len(words) % 2, len(words), 2):
                if (row := record.known(k, core.rows, "row")) in entries:
                    raise record.fault(f"the row {row!r} already has a value here.")
                entries[row] = record.number(k + 1)
        elif section == "BOUNDS":
            _bound(core, record)
        else:
            raise record.fault("this line belongs to no section.")
    if not core.objective or not core.columns:
        raise InputError(f"{path} needs a row of the kind N for the objective, and some columns.")
    return core


def _bound(core: Core, record: Record) -> None:
    kind, words = record.words[0].upper(), record.words
    if kind not in ("UP", "UI", "LO", "LI", "FX", "FR", "MI", "PL", "BV"):
        raise record.fault(f"the bound {words[0]!r} is not read.")
    has_value = kind not in ("FR", "MI", "PL", "BV") or len(words) == 4
    record.require(2 + has_value, 3 + has_value)
    column = record.known(-1 - has_value, core.columns, "column")
    value, (lower, upper) = record.number(-1) if has_value else 0.0, core.bounds.get(column, (0.0, math.inf))
    value = value if abs(value) < INFINITY else math.copysign(math.inf, value)
    below = -math.inf if value < 0 and lower == 0 else lower
    core.bounds[column] = {
        **dict.fromkeys(("UP", "UI"), (below, value)),
        **dict.fromkeys(("LO", "LI"), (value, upper)),
        "FX": (value, value),
        "FR": (-math.inf, math.inf),
        "MI": (-math.inf, upper),
        "PL": (lower, math.inf),
        "BV": (0.0, 1.0),
    }[kind]
    core.integer.update([column] * (kind in ("UI", "LI", "BV")))
