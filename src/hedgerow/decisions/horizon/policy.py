"""The policy that SDDP gives."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.decisions.horizon import stored
from hedgerow.decisions.horizon.stages import CostToGo, Horizon, Step
from hedgerow.decisions.horizon.walk import Moves, Walk
from hedgerow.decisions.later import Later
from hedgerow.errors import InputError, NoSolutionError, listing, suggestion
from hedgerow.problem.names import matched
from hedgerow.tables.atomic import write_text

FORMAT = 3
"""Of saved policies. The first holds rules, and the second trees."""
MISS = 1e-6
SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False)
class CutPolicy(Later):
    """Call it with a dict of the Params seen so far. It solves each stage in turn, with cuts for the cost-to-go.

    It decides at any outcome, and does not need the model. Printing it shows the stages and the state.
    """

    _horizon: Horizon
    _lattice: Sequence[Step]
    _futures: Sequence[Sequence[CostToGo]]
    _training: Mapping[str, Any]
    """The settings for which the cuts are valid."""

    def __post_init__(self) -> None:
        vars(self).update(params=self._horizon.params, variables=self._horizon.variables)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_walk"}

    @cached_property
    def _walk(self) -> Walk:
        return Walk(self._horizon, self._lattice, self._futures)

    @property
    def _deciding(self) -> int:
        """How many stages there are, up to the last that has a variable."""
        return 1 + max((t for t, stage in enumerate(self._horizon.stages) if len(stage.variables)), default=0)

    def _points(self, moves: Sequence[Moves]) -> np.ndarray:
        horizon, points = self._horizon, np.tile(self._horizon.resting, (len(moves[0].points), 1))
        for stage, own in zip(horizon.stages, moves, strict=False):
            points[:, stage.variables] = own.points * horizon.units[stage.variables] + 0.0
        return points

    def decide(self, outcomes: np.ndarray) -> np.ndarray:
        """Shape (n, params) gives (n, variables). Where not all of a stage's rows can hold, it misses them least. From
        a stage whose hard rows cannot hold, the variables are NaN. No call changes the next."""
        outcomes = np.asarray(outcomes, dtype=float)
        if outcomes.ndim != 2 or outcomes.shape[1] != len(self.params) or not np.isfinite(outcomes).all():
            raise InputError(f"Outcomes must be finite, with a column for each of {listing(self.params)}.")
        return self._points(list(self._walk.paths(outcomes, self._deciding)))

    def table(self, outcomes: pd.DataFrame) -> pd.DataFrame:
        """The decisions for each row of a table with a column for each Param that is seen."""
        needed = np.flatnonzero(self._horizon.arrivals < self._deciding)
        names, values = tuple(self.params[k] for k in needed), np.zeros((len(outcomes), len(self.params)))
        own = outcomes[list(names)] if set(names) <= set(outcomes.columns) else outcomes
        given = own.iloc[:, matched(list(own.columns), names, "The table of outcomes")]
        values[:, needed] = given.apply(pd.to_numeric, errors="coerce").to_numpy(float)
        return pd.DataFrame(self.decide(values), outcomes.index, list(self.variables))

    def __call__(self, seen: Mapping[str, float] | None = None) -> dict[str, float]:
        horizon, outcome = self._horizon, self._outcome(seen)
        unseen = np.isnan(outcome)
        count = min(self._deciding, horizon.arrivals[unseen].min(initial=len(horizon.stages)))
        moves = list(self._walk.paths(np.nan_to_num(outcome)[None], count))
        for stage, own in zip(horizon.stages, moves, strict=False):
            if not own.misses[0] <= MISS:
                advice = "even the hard ones cannot hold" if np.isnan(own.misses[0]) else "decide gives the nearest"
                raise NoSolutionError(f"No decision meets the rows of stage {stage.label} at this outcome: {advice}.")
        return self._named(self._points(moves)[0], horizon.decided < horizon.observed[unseen].min(initial=np.inf))

    @property
    def stages(self) -> pd.DataFrame:
        """A row for each stage: its size, the state that it hands on, and its outcomes, nodes and cuts."""
        horizon, rows = self._horizon, {}
        states = [stage.incoming.names for stage in horizon.stages[1:]] + [()]
        for stage, state, step, futures in zip(horizon.stages, states, self._lattice, self._futures, strict=True):
            rows[stage.label] = {
                "variables": len(stage.variables),
                "rows": len(stage.floors) - len(stage.lower) + len(stage.variables),
                "outcomes": len(step.values),
                "nodes": step.count,
                "cuts": sum(len(own.cuts) + len(own.limits) for own in futures),
                "state": list(state),
            }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("stage")
        return table if len(horizon.stages[0].variables) else table.iloc[1:]

    def __str__(self) -> str:
        table = self.stages
        table["state"] = ["; ".join(own[:4]) + f"; and {len(own) - 4} more" * (len(own) > 4) for own in table["state"]]
        lines = table.reset_index().to_string(index=False).splitlines()
        is_shown = [k <= SHOWN // 2 or k >= len(lines) - SHOWN // 2 for k in range(len(lines))]
        runs = groupby(zip(lines, is_shown, strict=True), key=lambda pair: pair[1])
        return "\n".join("\n".join(line for line, _ in run) if shown else "  ..." for shown, run in runs)

    def marginal_value(self, state: str, levels: Sequence[float] | None = None) -> pd.DataFrame:
        """What the later stages gain from one more unit of a state, such as the water value of "level[10]".

        There is a row for each of its `levels`, by default across the range that training reached, and a column for
        each node of its stage. The rest of the state stands at its mean in training.
        """
        horizon = self._horizon
        places = {
            name: (t, k)
            for t, own in reversed(list(enumerate(horizon.stages)))
            for k, name in enumerate(own.incoming.names)
        }
        if state not in places:
            hint = suggestion(str(state), places) or f" The state holds {listing(reversed(places))}."
            raise InputError(f"{state!r} is not in the state of any stage.{hint}")
        t, k = places[state]
        futures, unit = self._futures[t - 1], horizon.stages[t].incoming.units[k]
        trials = np.concatenate([future.trials for future in futures])
        try:
            low, high = sorted([trials[:, k].min() * unit, trials[:, k].max() * unit])
            grid = (
                np.unique(np.linspace(low, high, 201)) if levels is None else np.array(levels, dtype=float).reshape(-1)
            )
        except (TypeError, ValueError):
            grid = np.array([np.nan])
        if not np.isfinite(grid).all():
            raise InputError(f"The levels of {state!r} must be finite numbers.")
        states = np.tile(np.append(1, trials.mean(axis=0)), (len(grid), 1))
        states[:, k + 1] = grid / unit
        slopes = np.column_stack([own.cuts[(states @ own.cuts.T).argmax(axis=1), k + 1] for own in futures])
        gains = -slopes * abs(horizon.cost_unit) / unit + 0.0
        columns = pd.RangeIndex(len(futures), name="node")
        return pd.DataFrame(gains[:, np.argsort(gains.sum(axis=0))], pd.Index(grid, name=state), columns)

    def to_json(self) -> str:
        return json.dumps(
            {"format": FORMAT, **stored.packed(self._horizon, self._lattice, self._futures, self._training)}
        )

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "CutPolicy":
        return cls(*stored.unpacked(record))

    def save(self, path: str | os.PathLike[str]) -> None:
        """`Policy.load` reads the file."""
        try:
            write_text(Path(path), self.to_json())
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None
