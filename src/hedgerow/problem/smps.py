"""Two-stage problems in SMPS form: a core file, a time file and a stochastic file (Birge et al. 1987)."""

import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hedgerow.errors import InputError
from hedgerow.problem.mps import Core, Record, read_core, records
from hedgerow.problem.problem import Problem
from hedgerow.problem.sources import Scenarios

SUFFIXES = ((".cor", ".core", ".mps"), (".tim", ".time"), (".sto", ".stoch"))
Entry = tuple[str | None, str]
"""A column, or None for the right-hand side, and a row."""


@dataclass
class _Block:
    """Entries that vary together: each outcome's values and probability."""

    first: Record
    outcomes: list[dict[Entry, float]] = field(default_factory=list)
    chances: list[float] = field(default_factory=list)


def is_smps(path: Path) -> bool:
    return Path(path.name.lower().removesuffix(".gz")).suffix in {".smps", *(s for own in SUFFIXES for s in own)} or (
        not path.is_file()
        and any(path.with_name(path.name + end).is_file() for end in (".cor", ".cor.gz") if path.name)
    )


def read_smps(path: str | os.PathLike[str], **arguments: Any) -> Problem:
    """Read a two-stage problem from the three files that share this path's stem; they may be gzipped.

    The first stage is `x` and the recourse `y`, each indexed by column name. Random right-hand sides are `rhs[row]`,
    and other entries `entry[column,row]`. `arguments` go to `Problem`.
    """
    core_file, time_file, stochastic_file = _files(Path(path))
    core = read_core(core_file)
    first_column, first_row = _second_stage(time_file, core)
    laws = _laws(stochastic_file, core, set(list(core.rows)[:first_row]) - {core.objective})
    m, names = pyo.ConcreteModel(name=core.name or "smps"), list(core.columns)
    entries = [entry for key in laws for entry in key]
    m.rhs = pyo.Param([row for column, row in entries if column is None], mutable=True)
    m.entry = pyo.Param(pyo.Set(initialize=[entry for entry in entries if entry[0] is not None], dimen=2), mutable=True)
    random = {(column, row): m.rhs[row] if column is None else m.entry[column, row] for column, row in entries}
    m.x, m.y = pyo.Var(names[:first_column]), pyo.Var(names[first_column:])
    bodies: dict[str, list[Any]] = {row: [] for row in core.rows}
    for name, variable in (*m.x.items(), *m.y.items()):
        variable.domain = pyo.Integers if name in core.integer else pyo.Reals
        variable.bounds = tuple(end if math.isfinite(end) else None for end in core.bounds.get(name, (0.0, math.inf)))
        for row, value in core.columns[name].items():
            bodies[row].append(random.get((name, row), value) * variable)

    def relation(m: Any, name: str) -> Any:
        body, side = (
            pyo.quicksum(bodies[name] or [0.0 * next(iter(m.y.values()))]),
            random.get((None, name), core.sides.get(name, 0.0)),
        )
        below, above = core.room(name)
        return (
            body == side
            if below == above
            else (None if below is None else side + below, body, None if above is None else side + above)
        )

    m.row = pyo.Constraint([name for name, kind in core.rows.items() if kind != "N"], rule=relation)
    constant = random.get((None, core.objective), core.sides.get(core.objective, 0.0))
    m.cost = pyo.Objective(expr=pyo.quicksum(bodies[core.objective]) - constant, sense=core.sense)
    uncertain = {tuple(random[entry].name for entry in key): law for key, law in laws.items()}
    return Problem(m, **{"uncertain": uncertain, "recourse": ["y"], **arguments})


def _files(path: Path) -> list[Path]:
    stem = re.sub(r"(?i)\.(smps|core?|mps|time?|sto(ch)?)(\.gz)?$", "", path.name)
    present = {file.name.lower(): file for file in path.parent.glob("*")}
    found = []
    for suffixes in SUFFIXES:
        names = (f"{stem}{suffix}{packing}".lower() for suffix in suffixes for packing in ("", ".gz"))
        if (file := next((present[name] for name in names if name in present), None)) is None:
            raise InputError(
                f"There is no file {path.with_name(stem + suffixes[0])}. SMPS needs .cor, .tim and .sto files."
            )
        found.append(file)
    return found


def _second_stage(path: Path, core: Core) -> tuple[int, int]:
    """The places of the second stage's first column and first row."""
    starts: list[tuple[int, int, Record]] = []
    for record in records(path):
        if record.is_header:
            if record.words[0].upper() not in ("TIME", "NAME", "PERIODS") or record.words[-1].upper() == "EXPLICIT":
                raise record.fault(
                    f"the section {' '.join(record.words)!r} is not read. List each period's first column and row."
                )
            continue
        record.require(3)
        if len(starts) == 2:
            raise record.fault("this is a third period, and only two-stage problems are read.")
        column, row = record.known(0, core.columns, "column"), record.known(1, core.rows, "row")
        starts.append((list(core.columns).index(column), list(core.rows).index(row), record))
    if len(starts) < 2:
        raise InputError(f"{path} names {len(starts)} period(s), and a two-stage problem needs 2.")
    if starts[1][0] <= starts[0][0]:
        raise starts[1][2].fault("the second period's column must come after the first's.")
    return starts[1][:2]


def _laws(path: Path, core: Core, certain: set[str]) -> dict[tuple[Entry, ...], Any]:
    blocks: dict[Any, _Block] = {}
    laws: dict[tuple[Entry, ...], Any] = {}
    section, kind, current, parents = "", "", None, {"ROOT": dict[Entry, float]()}

    def entries(record: Record, places: range) -> Iterator[tuple[Entry, float]]:
        column = record.words[0] if record.words[0] in core.columns else None
        if column is None and record.words[0].upper() not in {"RHS", *map(str.upper, core.side_names)}:
            record.known(0, [*core.columns, *core.side_names], "column or right-hand side")
        for k in places:
            if (row := record.known(k, core.rows, "row")) in certain:
                raise record.fault(f"{row!r} is a row of the first stage, which cannot be random.")
            if column is not None:
                core.columns[column].setdefault(row, 0.0)
            yield (column, row), record.number(k + 1)

    for record in records(path):
        words = record.words
        if record.is_header:
            section, kind, *rest = [*map(str.upper, words), "DISCRETE"]
            kinds = {
                "INDEP": ("DISCRETE", "NORMAL", "UNIFORM"),
                "BLOCKS": ("DISCRETE",),
                "SCENARIOS": ("DISCRETE", "REPLACE"),
            }
            if section not in ("STOCH", "NAME") and (
                kind not in kinds.get(section, ()) or {"ADD", "MULTIPLY"} & set(rest)
            ):
                raise record.fault(
                    f"the section {' '.join(words)!r} is not read. Use INDEP, BLOCKS or SCENARIOS, with "
                    "values that replace."
                )
            current = None
        elif section == "INDEP":
            record.require(4, 5)
            [(entry, value)], last = entries(record, range(1, 2)), record.number(len(words) - 1)
            if kind == "DISCRETE":
                block = blocks.setdefault(entry, _Block(record))
                block.outcomes.append({entry: value})
                block.chances.append(_chance(record, last))
            else:
                laws[(entry,)] = _continuous(record, kind, value, last)
        elif (section, words[0]) in (("BLOCKS", "BL"), ("SCENARIOS", "SC")):
            record.require(*((4,) if section == "BLOCKS" else (4, 5)))
            block = blocks.setdefault(words[1] if section == "BLOCKS" else None, _Block(record))
            if section == "BLOCKS":
                current = dict(block.outcomes[0]) if block.outcomes else {}
            elif (parent := words[2].strip("'")) in parents:
                parents[words[1]] = current = dict(parents[parent])
            else:
                raise record.fault(f"the parent {parent!r} is neither ROOT nor an earlier scenario.")
            block.outcomes.append(current)
            block.chances.append(_chance(record, record.number(3)))
        elif current is None:
            raise record.fault("this line belongs to no INDEP section, block or scenario.")
        else:
            record.require(3, 5)
            current.update(entries(record, range(1, len(words), 2)))
    for block in blocks.values():
        if abs(sum(block.chances) - 1) > 2e-3:
            raise block.first.fault(f"the probabilities that begin here add up to {sum(block.chances):.6g}, not to 1.")
        key = tuple({entry: None for outcome in block.outcomes for entry in outcome})
        if twice := [entry for entry in key if any(entry in other for other in laws)]:
            raise block.first.fault(f"the entry in row {twice[0][1]!r} already has a distribution.")
        laws[key] = Scenarios(
            np.array([[own.get(e, core.value(*e)) for e in key] for own in block.outcomes]), block.chances
        )
    if not any(laws):
        raise InputError(f"{path} makes no entry random.")
    return {key: law for key, law in laws.items() if key}


def _chance(record: Record, value: float) -> float:
    if not 0 <= value <= 1:
        raise record.fault(f"{value:g} is not a probability.")
    return value


def _continuous(record: Record, kind: str, first: float, second: float) -> Any:
    from scipy import stats  # It is slow to import, and few files need it.

    if second <= (0 if kind == "NORMAL" else first):
        raise record.fault(
            "the variance must be positive." if kind == "NORMAL" else "the upper end must exceed the lower."
        )
    return stats.norm(first, second**0.5) if kind == "NORMAL" else stats.uniform(first, second - first)
