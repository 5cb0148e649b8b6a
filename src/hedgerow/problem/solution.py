"""What a solve gives back."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import StrEnum
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from hedgerow.display.charts import bars
from hedgerow.display.numbers import shown_values
from hedgerow.display.tables import Card, Shown, Table
from hedgerow.errors import InputError, NoSolutionError
from hedgerow.pickling import Portable
from hedgerow.problem.components import members
from hedgerow.problem.preparation import BOUND
from hedgerow.problem.problem import Problem
from hedgerow.problem.writing import write_model
from hedgerow.tables.atomic import replacing

Size = float | Mapping[str, float]
"""How cautious a method is: one number, or one for each chance constraint by name."""
UNBOUNDED = "The model is unbounded: the objective can improve without limit. Bound the variables."


class Status(StrEnum):
    OPTIMAL = "optimal"
    """Proved globally optimal."""
    LOCAL = "locally_optimal"
    STOPPED = "stopped"
    """Feasible, but a time limit or the allowed gap ended the search."""
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    FAILED = "failed"
    """No decision was found, and nothing was proved."""

    @property
    def has_decision(self) -> bool:
        return self in (Status.OPTIMAL, Status.LOCAL, Status.STOPPED)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Solution(Portable, Shown):
    """A decision and how it was found. Without a decision, `objective` is None and `message` says why."""

    status: Status
    objective: float | None
    gap: float | None
    """The relative distance from the objective to a proved bound, where there is one."""
    size: Size | None
    solver: str
    times: Mapping[str, float]
    """Seconds spent to `build` and to `solve`."""
    message: str
    method: Any
    details: Mapping[str, Any] = field(repr=False)
    """What the method found out about the decision; each method's page lists its own."""
    problem: Problem = field(repr=False)
    policy: Any = field(default=None, repr=False)
    """What to decide later, given what has been seen. `values` holds what it decides at the mean outcome."""
    bound: float | None = None
    """The objective that no decision of the method's formulation can beat, where that is known."""
    algorithm: str = ""
    """The name of the algorithm that solved the formulation."""
    _point: np.ndarray | None = field(repr=False)
    _restore: Callable[[], Any] = field(repr=False)
    _doubts: tuple[str, ...] = field(default=(), repr=False)
    _seen: tuple[tuple[str, ...], np.ndarray] | None = field(default=None, repr=False)
    """The names and rows of the samples that shaped the decision, if they are not the problem's own."""
    _fitted: tuple[tuple[str, ...], np.ndarray] | None = field(default=None, repr=False)
    """For a decision that was loaded, the excerpt of those samples that its file keeps."""
    _work: float = field(default=0.0, repr=False)
    """How far the solve moved the clock that limits read."""
    _formulation: Any = field(default=None, repr=False)
    """What the method said must hold. A decision that was loaded from a file has none."""
    _held: np.ndarray | None = field(default=None, repr=False)
    """The only outcomes at which the rows were made to hold, if that is less than the formulation says."""
    _is_scored: bool = field(default=False, repr=False)
    """Whether the algorithm's objective is already the problem's measure of this decision's cost."""
    _fault: str = field(default="", repr=False)
    """What the referee found wrong. Such a decision is never certified."""

    def __post_init__(self) -> None:
        self.problem._note(self)

    @classmethod
    def _extending(cls, solution: "Solution", **extras: Any) -> Self:
        return cls(**{item.name: getattr(solution, item.name) for item in fields(Solution)}, **extras)

    def _withdrawn(self, message: str) -> Self:
        none: dict[str, Any] = dict.fromkeys(["objective", "bound", "gap", "size", "policy", "_point"])
        return replace(self, status=Status.FAILED, message=message, **none)

    def _weakened(self, message: str) -> Self:
        """With the decision, but no claim that it is the best."""
        if self.status is Status.STOPPED:
            message = f"{self.message} {message}".strip()
        return replace(self, status=Status.STOPPED, gap=None, bound=None, message=message)

    @property
    def point(self) -> np.ndarray:
        """The decision as a vector, in the order of `problem.variable_names`."""
        if self._point is None:
            raise NoSolutionError(f"There is no decision. {self.message}")
        return self._point

    @property
    def values(self) -> dict[str, float]:
        """The decision, by variable name; empty if there is none."""
        if self._point is None:
            return {}
        pairs = zip(self.problem.variable_names, self._point.tolist(), strict=True)
        return {name: value for name, value in pairs if name != BOUND}

    @property
    def warnings(self) -> list[str]:
        """Reasons to distrust the decision, such as a learnt curve used outside its data."""
        if self._point is None:
            return []
        problem, dependent = self.problem, self.problem.uncertainty.dependent
        return [*self._doubts, *(text for s, _ in dependent for text in s.warnings(problem.decision(self._point)))]

    @property
    def model(self) -> Any:
        """The deterministic Pyomo model that was solved, for use with any other solver."""
        return self._restore()

    def to_frame(self) -> pd.DataFrame:
        """A row for each variable, with its `value`, and whether it `adapts` to the outcome. One that does has its
        value at the mean outcome."""
        adapts, values = dict(zip(self.problem.variable_names, self.problem.timing.adapts, strict=True)), self.values
        columns = {"value": list(values.values()), "adapts": np.array([adapts[name] for name in values], dtype=bool)}
        return pd.DataFrame(columns, pd.Index(list(values), name="variable"))

    def plot(self, axes: Any = None) -> Any:
        """Draw the here-and-now variables as bars, and return the Matplotlib axes."""
        if not self.status.has_decision:
            raise NoSolutionError(f"There is no decision. {self.message}")
        table = self.to_frame()
        return bars(table["value"][~table["adapts"] | table["adapts"].all()], "Value", axes)

    def _tables(self) -> list[Table]:
        table = self.to_frame().assign(value=list(shown_values(self.values).values()))
        parts = {"Decision": table[~table["adapts"]], "Decided later, at the mean outcome": table[table["adapts"]]}
        # In a long table the zeros go last, so that they are what is left out.
        return [
            Table(
                "Variable",
                own[["value"]].sort_values("value", key=lambda v: (v == 0) & (len(v) > 10), kind="stable"),
                title,
            )
            for title, own in parts.items()
            if len(own)
        ]

    def _card(self) -> Card:
        method = self.details.get("method") or type(self.method).__name__
        facts = {"Method": method, "Status": self.status.value.replace("_", " "), "Objective": self.objective}
        facts |= {
            "Size": self.size,
            "Gap": f"{self.gap:.2%}" if (self.gap or 0) > 1e-6 else None,
            "Solver": self.solver,
        }
        notes = dict.fromkeys(filter(None, [self.message, *self.warnings]))
        return Card(type(self).__name__, facts, self._tables(), list(notes))

    def load(self, model: Any = None) -> None:
        """Write the decision into the problem's model, or into another with the same variables."""
        values = dict(zip(self.problem.variable_names, self.point.tolist(), strict=True))
        for variable in members(self.problem.model if model is None else model, pyo.Var):
            if variable.name in values:
                variable.set_value(values[variable.name], skip_validation=True)

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write the deterministic model as an LP, MPS or NL file, by the path's suffix."""
        path = Path(path)
        kind = path.suffix.lower().lstrip(".")
        if kind not in ("lp", "mps", "nl"):
            raise InputError(f"Cannot export to {path}: the name must end in .lp, .mps or .nl.")
        try:
            with replacing(path) as scratch:
                write_model(self.model, scratch, kind)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None
        except (ValueError, RuntimeError) as error:
            raise InputError(f"Cannot export to {path}; only .nl holds every nonlinear model. {error}") from None
