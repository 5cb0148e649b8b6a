"""Problems of any number of stages in SMPS form: a core, a time and a stochastic file (Birge et al. 1987)."""

import math
import os
from itertools import islice
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from hedgerow.errors import InputError
from hedgerow.problem.components import MOST_MEMBERS
from hedgerow.problem.mps import Core, read_core
from hedgerow.problem.mps_records import lines
from hedgerow.problem.problem import Problem
from hedgerow.problem.smps_laws import Law, read_laws
from hedgerow.problem.smps_periods import Entry, Periods, read_periods

SUFFIXES = ((".cor", ".core", ".mps"), (".tim", ".time"), (".sto", ".stoch"))
ROLES = {suffix: role for role, suffixes in enumerate(SUFFIXES) for suffix in suffixes}


def read_smps(path: str | os.PathLike[str], **arguments: Any) -> Problem:
    """Read a problem of two or more stages from a `.smps` file that lists the core, time and stochastic files, or from
    the three that share this path's stem. They may be gzipped.

    The first stage is `x` and the later ones `y`, each indexed by column name. Random right-hand sides are `rhs[row]`,
    and other entries `entry[column,row]`. With two stages `y` is the recourse; with more, `observed` and `decided`
    count the periods from 1. Each independent law is an entry of `uncertain`. `arguments` go to `Problem`.
    """
    core_file, time_file, stochastic_file = smps_files(Path(path))
    core = read_core(core_file)
    for names, unit in ((core.columns, "columns"), (core.rows, "rows")):
        if len(names) > MOST_MEMBERS:
            raise InputError(f"{core_file} has {len(names):,} {unit}, and the limit is {MOST_MEMBERS:,}.")
    periods = read_periods(time_file, core)
    laws = read_laws(stochastic_file, core, periods)
    m, random = _model(core, periods, laws)
    uncertain, observed = {}, dict[str, int]()
    for law in laws:
        stages = {random[entry].name: stage for entry, stage in law.entries.items()}
        stages |= {m.node[stage].name: stage for stage in law.branches}
        uncertain[tuple(stages)] = law.distribution
        observed |= stages
    timing: dict[str, Any] = {"recourse": ["y"]}
    if periods.last > 2:
        timing = {"observed": observed, "decided": {y.name: periods.columns[column] for column, y in m.y.items()}}
    return Problem(m, **{"uncertain": uncertain, **timing, **arguments})


def _model(core: Core, periods: Periods, laws: list[Law]) -> tuple[Any, dict[Entry, Any]]:
    """The Pyomo model, and the Param of each random entry."""
    m, entries = pyo.ConcreteModel(name=core.name or "smps"), [entry for law in laws for entry in law.entries]
    m.rhs = pyo.Param([row for column, row in entries if column is None], mutable=True)
    m.entry = pyo.Param(pyo.Set(initialize=[entry for entry in entries if entry[0] is not None], dimen=2), mutable=True)
    if branches := [stage for law in laws for stage in law.branches]:
        m.node = pyo.Param(branches, mutable=True)
    random = {(column, row): m.rhs[row] if column is None else m.entry[column, row] for column, row in entries}
    for column, row in entries:
        if column is not None:
            core.columns[column].setdefault(row, 0.0)
    m.x = pyo.Var([column for column in core.columns if periods.columns[column] == 1])
    m.y = pyo.Var([column for column in core.columns if periods.columns[column] > 1])
    bodies: dict[str, list[Any]] = {row: [] for row in core.rows}
    for column, variable in (*m.x.items(), *m.y.items()):
        variable.domain = pyo.Integers if column in core.integer else pyo.Reals
        variable.bounds = tuple(end if math.isfinite(end) else None for end in core.bounds[column])
        for row, value in core.columns[column].items():
            bodies[row].append(random.get((column, row), value) * variable)
    nothing = 0.0 * next(iter(m.x.values() if len(m.x) else m.y.values()))

    def relation(_: Any, row: str) -> Any:
        if (None, row) not in random and math.isinf(core.value(None, row)):
            return pyo.Constraint.Skip
        body, side = pyo.quicksum(bodies[row] or [nothing]), random.get((None, row), core.value(None, row))
        lower, upper = (side + end if math.isfinite(end) else None for end in core.room(row))
        return body == side if core.room(row) == (0, 0) else (lower, body, upper)

    m.row = pyo.Constraint([row for row, kind in core.rows.items() if kind != "N"], rule=relation)
    constant = random.get((None, core.objective), core.value(None, core.objective))
    m.cost = pyo.Objective(expr=pyo.quicksum(bodies[core.objective]) - constant, sense=core.sense)
    return m, random


def is_smps(path: Path) -> bool:
    return _suffix(path) in (".smps", *ROLES) or (
        not path.is_file()
        and any(path.with_name(path.name + end).is_file() for end in (".cor", ".cor.gz") if path.name)
    )


def smps_files(path: Path) -> list[Path]:
    """The core, time and stochastic files that a path stands for."""
    suffix = _suffix(path)
    if suffix == ".smps" and path.is_file():
        return _listed(path)
    packing = ".gz" if path.name.lower().endswith(".gz") else ""
    stem = path.name[: -len(suffix + packing)] if suffix in (".smps", *ROLES) else path.name
    found = []
    for role, suffixes in enumerate(SUFFIXES):
        names = [stem + own + end for own in suffixes for end in (packing, "", ".gz")]
        if (file := _present(path.parent, [path.name] * (ROLES.get(suffix) == role) + names)) is None:
            raise InputError(
                f"There is no file {path.parent / (stem + suffixes[0])}. SMPS needs .cor, .tim and .sto files."
            )
        found.append(file)
    return found


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _listed(path: Path) -> list[Path]:
    """The files' suffixes say which is which, or else their order does."""
    found = []
    if len(named := list(islice(lines(path), 4))) != 3:
        raise InputError(f"{path} must list the core, the time and the stochastic file, one in each line, and no more.")
    for number, name, _ in named:
        wanted = path.parent / name.strip('"').replace("\\", "/")
        if (file := _present(wanted.parent, [wanted.name, wanted.name + ".gz"])) is None:
            raise InputError(f"{path}, line {number}: there is no file {wanted}.")
        found.append(file)
    by_role = {ROLES.get(_suffix(file)): file for file in found}
    return [by_role[role] for role in range(3)] if set(by_role) == {0, 1, 2} else found


def _present(folder: Path, names: list[str]) -> Path | None:
    """The first of these files that exists. Letter case counts only where several files differ in nothing else."""
    try:
        exact = {file.name: file for file in sorted(folder.iterdir())}
    except OSError:
        return None
    folded = {name.lower(): file for name, file in exact.items()}
    files = (exact.get(name, folded.get(name.lower())) for name in names)
    return next((file for file in files if file is not None and file.is_file()), None)
