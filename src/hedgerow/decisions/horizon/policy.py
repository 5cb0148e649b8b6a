"""The policy that SDDP gives."""

import json
import os
import warnings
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
from hedgerow.errors import HedgerowWarning, InputError, NoSolutionError, listing, suggestion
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

    @cached_property
    def _planned(self) -> np.ndarray:
        """The least and the greatest value of each Param that is planned for, shape (2, params)."""
        horizon, ends = self._horizon, np.zeros((2, len(self.params)))
        for t, (stage, step) in enumerate(zip(horizon.stages, self._lattice, strict=True)):
            is_new = horizon.arrivals[stage.reads] == t
            ends[:, stage.reads[is_new]] = step.values[:, is_new].min(axis=0), step.values[:, is_new].max(axis=0)
        return ends * horizon.param_units

    def _warn_outside(self, outcomes: np.ndarray, stages: int) -> bool:
        """The cuts know the later rows only where training went. After the last stage there are none to break."""
        (low, high), room = self._planned, 1e-9 * np.abs(self._planned).max(axis=0)
        is_used = self._horizon.arrivals < min(stages, len(self._horizon.stages) - 1)
        if len(outside := np.argwhere(((outcomes < low - room) | (outcomes > high + room)) & is_used)):
            n, k = outside[0]
            text = (
                f"{self.params[k]} is {outcomes[n, k]:g}, outside the range that was planned for, {low[k]:g} to "
                f"{high[k]:g}. The decision may leave a later stage with no solution: plan again with such outcomes."
            )
            warnings.warn(text, HedgerowWarning, stacklevel=3)
        return bool(len(outside))

    def _is_dead_end(self, outcome: np.ndarray, moves: Sequence[Moves]) -> bool:
        """Whether the stage after these moves has no solution at any of the outcomes that are planned for."""
        horizon, t, node = self._horizon, len(moves), np.zeros(1, dtype=int)
        if t == len(horizon.stages):
            return False
        scaled, step, reads = outcome / horizon.param_units, self._lattice[t], horizon.stages[t].reads
        for earlier in self._lattice[:t]:
            node = earlier.locate(node, np.nan_to_num(scaled)[None])
        for k in step.branches[node[0]][0]:
            inputs = np.r_[moves[-1].states[0], np.where(np.isnan(scaled[reads]), step.values[k], scaled[reads])]
            if not np.isnan(self._walk.moves(t, step.nodes[[k]], inputs[None]).costs[0]):
                return False
        return True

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
        points = self.decide(values)
        self._warn_outside(values, self._deciding)
        return pd.DataFrame(points, outcomes.index, list(self.variables))

    def __call__(self, seen: Mapping[str, float] | None = None) -> dict[str, float]:
        horizon, outcome = self._horizon, self._outcome(seen)
        unseen = np.isnan(outcome)
        count = min(self._deciding, horizon.arrivals[unseen].min(initial=len(horizon.stages)))
        moves = list(self._walk.paths(np.nan_to_num(outcome)[None], count))
        for stage, own in zip(horizon.stages, moves, strict=False):
            if not own.misses[0] <= MISS:
                is_hard = np.isnan(own.misses[0])
                advice = "even the hard ones cannot hold" if is_hard else "policy.table gives the nearest"
                raise NoSolutionError(f"No decision meets the rows of stage {stage.label} at this outcome: {advice}.")
        if not self._warn_outside(outcome[None], count) and self._is_dead_end(outcome, moves):
            text = (
                "This decision leaves the next stage with no solution at any outcome that was "
                "planned for. Plan again with what has been seen among the outcomes."
            )
            warnings.warn(text, HedgerowWarning, stacklevel=2)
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

        These are the slopes of the cuts, which are accurate only at states that the policy reaches. A level that a
        feasibility cut rules out gives NaN, and one outside the range of training a warning.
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
        order, columns = np.argsort(gains.sum(axis=0)), pd.RangeIndex(len(futures), name="node")
        gains[np.column_stack([(states @ own.limits.T > MISS).any(axis=1) for own in futures])] = np.nan
        if ((grid < low - 1e-9 * abs(low)) | (grid > high + 1e-9 * abs(high))).any():
            text = f"Training reached {state!r} only from {low:g} to {high:g}, so its value beyond that is a guess."
            warnings.warn(text, HedgerowWarning, stacklevel=2)
        return pd.DataFrame(gains[:, order], pd.Index(grid, name=state), columns)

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
