"""The stochastic file of an SMPS problem, as independent laws, each for the entries that vary together."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hedgerow.errors import InputError
from hedgerow.problem.mps import Core
from hedgerow.problem.mps_records import Record, records
from hedgerow.problem.smps_periods import Entry, Periods
from hedgerow.problem.sources import Scenarios

KINDS = {"INDEP": ("DISCRETE", "NORMAL", "UNIFORM"), "BLOCKS": ("DISCRETE",), "SCENARIOS": ("DISCRETE",)}
ROUNDING = 2e-3
"""How far from 1 the probabilities of a law may add up."""
MOST_VALUES = 50_000_000
"""Outcomes inherit their values, so a short file can stand for a large table."""


@dataclass(frozen=True)
class Law:
    """A distribution of `entries`, each seen at its stage, and then of the tree's node at each stage in `branches`."""

    entries: dict[Entry, int]
    distribution: Any
    branches: tuple[int, ...] = ()


@dataclass(slots=True)
class _Outcome:
    """The changes to the outcome at the place `parent`, or to the core if that is -1. A scenario starts at `stage`."""

    record: Record
    probability: float
    parent: int = -1
    stage: int = 2
    changes: dict[Entry, float] = field(default_factory=dict)


@dataclass
class _Draft:
    """A law as far as it is read. If its entries are not all seen at one `stage`, each is seen when it is needed."""

    first: Record
    stage: int | None
    entries: dict[Entry, int] = field(default_factory=dict)
    outcomes: list[_Outcome] = field(default_factory=list)
    continuous: Any = None


def read_laws(path: Path, core: Core, periods: Periods) -> list[Law]:
    reader = _Reader(core, periods)
    for count, record in enumerate(records(path)):
        if count or record.words[0].upper() not in ("STOCH", "NAME"):
            reader.read(record)
    drafts = list(reader.drafts.values())
    if not any(draft.entries for draft in drafts):
        raise InputError(f"{path} makes no entry random.")
    if (count := sum(len(draft.outcomes) * (len(draft.entries) + 1) for draft in drafts)) > MOST_VALUES:
        raise InputError(f"The outcomes in {path} hold {count:,} values, and the limit is {MOST_VALUES:,}.")
    _check_probabilities([draft for draft in drafts if draft.outcomes])
    return [_law(draft, core, periods, draft is reader.drafts.get(None)) for draft in drafts if draft.entries]


class _Reader:
    """`drafts` has the law of each independent entry, of each block by name, and under None that of the scenarios."""

    def __init__(self, core: Core, periods: Periods) -> None:
        self._core, self._periods = core, periods
        self.drafts: dict[Entry | str | None, _Draft] = {}
        self._section, self._kind = "", ""
        self._open: _Draft | None = None
        self._owners: dict[Entry, _Draft] = {}
        self._scenarios = {"ROOT": -1}

    def read(self, record: Record) -> None:
        words, first = record.words, record.words[0].upper()
        is_entry = len(words) > 2 and words[1] in self._core.rows and words[0] in self._core.columns
        if not is_entry and (first in KINDS or (record.is_flush and len(words) < 3)):
            self._header(record)
        elif self._section == "INDEP":
            self._independent(record)
        elif (self._section, first) == ("BLOCKS", "BL") and (len(words) == 4 or not is_entry):
            self._block(record)
        elif (self._section, first) == ("SCENARIOS", "SC") and not is_entry:
            self._scenario(record)
        elif self._open is None:
            raise record.fault("this line belongs to no INDEP section, block or scenario.")
        else:
            record.require(3, 5)
            for k in range(1, len(words), 2):
                self._change(self._open, record, self._entry(record, k), record.number(k + 1))

    def _header(self, record: Record) -> None:
        section, *rest = map(str.upper, record.words)
        kinds = [word for word in rest if word != "REPLACE"] or ["DISCRETE"]
        if len(kinds) > 1 or kinds[0] not in KINDS.get(section, ()):
            raise record.fault(
                f"the section {' '.join(record.words)!r} is not read. Use INDEP (DISCRETE, NORMAL or UNIFORM), or "
                "discrete BLOCKS or SCENARIOS, with values that replace."
            )
        self._section, self._kind, self._open = section, kinds[0], None

    def _entry(self, record: Record, k: int) -> Entry:
        core, name = self._core, record.words[0]
        side = core.vectors.get("RHS", "RHS")
        if name in core.columns and name == core.vectors.get("RHS"):
            raise record.fault(f"{name!r} names both a column and the right-hand side. Rename one of them.")
        if name not in core.columns and name.upper() not in ("RHS", side.upper()):
            if name in core.vectors.values() or name.upper() in ("UP", "LO", "FX"):
                raise record.fault("a bound or a range cannot be random. Write it as a row.")
            record.known(0, [*core.columns, side], "column or the right-hand side")
        if self._periods.rows.get(row := record.known(k, core.rows, "row")) == 1:
            raise record.fault(f"{row!r} is a row of the first stage, which cannot be random.")
        return name if name in core.columns else None, row

    def _claim(self, draft: _Draft, record: Record, entry: Entry) -> None:
        if (owner := self._owners.setdefault(entry, draft)) is not draft:
            raise record.fault(f"{_named(entry)} already has a distribution, which begins in line {owner.first.line}.")
        if entry not in draft.entries:
            needed = self._periods.needed(entry)
            if (stage := draft.stage or needed) > needed and entry[1] in self._periods.rows:
                raise record.fault(f"{_named(entry)} is needed in period {needed}, but is only seen in period {stage}.")
            draft.entries[entry] = stage

    def _change(self, draft: _Draft, record: Record, entry: Entry, value: float) -> None:
        self._claim(draft, record, entry)
        if draft.outcomes[-1].changes.setdefault(entry, value) != value:
            raise record.fault(f"{_named(entry)} already has another value in this outcome.")

    def _draft(self, key: Entry | str | None, record: Record, stage: int | None) -> _Draft:
        if (draft := self.drafts.get(key)) is None:
            draft = self.drafts[key] = _Draft(record, stage)
        if draft.stage != stage:
            raise record.fault(f"the period differs from that in line {draft.first.line}, where this law begins.")
        return draft

    def _independent(self, record: Record) -> None:
        record.require(4, 5)
        entry, value, last = self._entry(record, 1), record.number(2), record.number(-1)
        stage = self._periods.stated(record, 3) if len(record.words) == 5 else self._periods.needed(entry)
        is_new = self._kind != "DISCRETE" or entry not in self.drafts or not self.drafts[entry].outcomes
        if is_new:
            self._claim(draft := _Draft(record, stage), record, entry)
            self.drafts[entry] = draft
        draft = self._draft(entry, record, stage)
        if self._kind == "DISCRETE":
            draft.outcomes.append(_Outcome(record, _probability(record, -1), changes={entry: value}))
        else:
            draft.continuous = _continuous(record, self._kind, value, last)

    def _block(self, record: Record) -> None:
        record.require(4)
        self._open = draft = self._draft(record.words[1], record, self._periods.stated(record, 2))
        draft.outcomes.append(_Outcome(record, _probability(record, 3), parent=0 if draft.outcomes else -1))

    def _scenario(self, record: Record) -> None:
        record.require(*((4, 5) if self._periods.last == 2 else (5,)))
        name, parent = (word.strip("'") for word in record.words[1:3])
        if parent not in self._scenarios and (parent := parent.upper()) != "ROOT":
            raise record.fault(f"the parent {record.words[2]!r} is neither ROOT nor an earlier scenario.")
        if name in self._scenarios:
            raise record.fault(f"the name {name!r} is taken. Each scenario needs its own.")
        self._open = draft = self._draft(None, record, None)
        self._scenarios[name] = len(draft.outcomes)
        stage = self._periods.stated(record, 4)
        draft.outcomes.append(_Outcome(record, _probability(record, 3), self._scenarios[parent], stage))


def _named(entry: Entry) -> str:
    return f"the right-hand side of {entry[1]!r}" if entry[0] is None else f"the entry of {entry[0]!r} in {entry[1]!r}"


def _probability(record: Record, k: int) -> float:
    if not 0 <= (value := record.number(k)) <= 1:
        raise record.fault(f"{value:g} is not a probability.")
    return value


def _check_probabilities(drafts: list[_Draft]) -> None:
    totals = [(draft.first, math.fsum(outcome.probability for outcome in draft.outcomes)) for draft in drafts]
    if rounded := [(record, total) for record, total in totals if abs(total - 1) > 1e-12]:
        record, total = max(rounded, key=lambda found: abs(found[1] - 1))
        cause = f"the probabilities that begin here add up to {total:.12g}, not to 1."
        if abs(total - 1) > ROUNDING:
            raise record.fault(cause)
        record.warn(f"{cause} Each is divided by that sum.", len(rounded))


def _continuous(record: Record, kind: str, first: float, second: float) -> Any:
    from scipy import stats  # It is slow to import, and few files need it.

    if second <= (0 if kind == "NORMAL" else first):
        raise record.fault(
            "the variance must be positive." if kind == "NORMAL" else "the upper end must exceed the lower."
        )
    return stats.norm(first, second**0.5) if kind == "NORMAL" else stats.uniform(first, second - first)


def _law(draft: _Draft, core: Core, periods: Periods, is_tree: bool) -> Law:
    if not draft.outcomes:
        return Law(draft.entries, draft.continuous)
    places = {entry: k for k, entry in enumerate(draft.entries)}
    # The last row is the core, which is where a parent of -1 points.
    values = np.empty((len(draft.outcomes) + 1, len(places)))
    values[-1] = [core.value(*entry) for entry in places]
    for row, outcome in zip(values, draft.outcomes, strict=False):
        row[:] = values[outcome.parent]
        for entry, value in outcome.changes.items():
            row[places[entry]] = value
    if len(faults := np.argwhere(np.isinf(values := values[:-1]))):
        record, entry = draft.outcomes[faults[0, 0]].record, list(places)[faults[0, 1]]
        raise record.fault(f"this outcome needs a value for {_named(entry)}, which is infinite in the core file.")
    nodes = _hidden_nodes(draft, values, periods.last) if is_tree else {}
    probabilities = np.array([outcome.probability for outcome in draft.outcomes])
    scenarios = Scenarios(np.column_stack([values, *nodes.values()]), probabilities / probabilities.sum())
    return Law(draft.entries, scenarios, tuple(nodes))


def _hidden_nodes(draft: _Draft, values: np.ndarray, last: int) -> dict[int, np.ndarray]:
    """Each scenario's node, at the stages where the values so far do not tell the file's nodes apart.

    Hedgerow lets scenarios share a decision while their values agree, but in SMPS they part at the stated period. A
    node is numbered by the scenario that starts it, from 1, and the core's path is 0.
    """
    count, seen, entries = len(values), np.array(list(draft.entries.values())), list(draft.entries)
    if count * last > MOST_VALUES:
        raise draft.first.fault(f"the tree has {count * last:,} scenarios times periods; the limit is {MOST_VALUES:,}.")
    nodes, found = np.zeros((count + 1, last + 1), dtype=np.int32), {}
    for k, outcome in enumerate(draft.outcomes):
        nodes[k] = nodes[outcome.parent]
        nodes[k, outcome.stage :] = k + 1
    before: np.ndarray = np.zeros(count)
    for stage in range(2, last):
        own, columns = nodes[:-1, stage], np.flatnonzero(seen == stage)
        _, firsts, groups = np.unique(own, return_index=True, return_inverse=True)
        if len(faults := np.argwhere(values[:, columns] != values[np.ix_(firsts[groups], columns)])):
            outcome, entry = draft.outcomes[faults[0, 0]], entries[columns[faults[0, 1]]]
            raise outcome.record.fault(
                f"this scenario branches in period {outcome.stage}, but differs in {_named(entry)}, of period {stage}."
            )
        if len(np.unique(np.c_[before, values[:, columns]][firsts], axis=0)) < len(firsts):
            found[stage] = own.astype(float)
        before = own
    return found
