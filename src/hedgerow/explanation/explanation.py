"""What `explain` gives back, and how it shows itself."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from hedgerow.assurance.validation import Validation
from hedgerow.display.charts import bars
from hedgerow.display.tables import Card, Shown, Table, shown
from hedgerow.errors import InputError, NoSolutionError, NotApplicableError
from hedgerow.explanation.page import page
from hedgerow.problem.solution import Size, Solution
from hedgerow.tables.atomic import write_text


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Explanation(Shown):
    """Why a decision is what it is, or why there is none. A part that does not apply is None.

    Attributes:
        solution: What is explained.
        check: The decision's certificate or, if it has none, a check by `validate`.
        params: For each uncertain Param its `mean`, its `std` and its `cost`, which is what the objective would gain if
            that Param stood at its mean. It is negative if the Param's variation helps, as a hedge does.
        price_of_uncertainty: What the objective would gain if all the Params stood at their means.
        constraints: Each constraint's `slack` at its worst outcome, and its `dual` (shadow price), which is the gain
            for each unit by which it is loosened. For an equality it is the gain as the right-hand side rises, and a
            side without variables counts as the right-hand one. Where the duals are simulated,
            `error` is their standard error.
        bounds: The same for the bounds of continuous variables, other than lower bounds of 0.
        flexibility: The flexibility index, which is the largest size that the here-and-now decisions withstand. If the
            set has no size, it is the largest factor on the deviations from the mean. It is 0 if they fail at the mean.
            The sizes of groups grow by one common factor, so a group with room withstands more than is shown.
        worst_outcomes: For each uncertain constraint, the outcome at which its slack is taken.
        frontier: The `objective` and the estimated `reliability` at each `size` near the solution's own.
        conflict: Constraints that cannot hold together (an irreducible infeasible subsystem, IIS). Each one's
            `loosening` would make the problem feasible by itself, and is NaN if none would.
        conflicting_outcomes: A few outcomes at which no one decision meets those constraints.
        repair: If no one constraint can mend the problem, loosenings that do so together.
        largest_size: The largest size at which the problem is feasible, or a failed calibration's nearest size.
        largest_reliability: The estimated reliability of the decision at that size.
        ray: For an unbounded problem, the variables that rise (1) or fall (-1) without limit.
        notes: What the figures mean here, and why any is missing.
    """

    solution: Solution
    check: Validation | None = None
    params: pd.DataFrame | None = None
    price_of_uncertainty: float | None = None
    constraints: pd.DataFrame | None = None
    bounds: pd.DataFrame | None = None
    flexibility: Size | None = None
    worst_outcomes: pd.DataFrame | None = None
    frontier: pd.DataFrame | None = None
    conflict: pd.DataFrame | None = None
    conflicting_outcomes: pd.DataFrame | None = None
    repair: pd.Series | None = None
    largest_size: Size | None = None
    largest_reliability: float | None = None
    ray: pd.Series | None = None
    notes: tuple[str, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """The constraints and the bounds in one table. Without a decision, it is the conflict or the ray."""
        parts = [own for own in (self.constraints, self.bounds, self.conflict, self.ray) if own is not None]
        return pd.concat([pd.DataFrame(own) for own in parts]) if parts else pd.DataFrame()

    def plot(self, axes: Any = None) -> Any:
        """Draw what each Param's uncertainty costs, and return the Matplotlib axes."""
        if self.params is None:
            raise NoSolutionError(f"There is no decision, so no Param has a cost. {self.solution.message}")
        if self.params["cost"].isna().all():
            raise NotApplicableError(f"No Param's cost is known, so there is nothing to draw. {' '.join(self.notes)}")
        return bars(self.params["cost"].sort_values(ascending=False), "Gain if the Param stood at its mean", axes)

    def to_html(self, path: str | os.PathLike[str] | None = None, title: str | None = None) -> str:
        """One page that needs no network. It is returned, and written to `path` if that is given."""
        text = page(self, title or str(self.solution.problem.model.name).replace("unknown", "the model").strip("'"))
        if path is not None:
            try:
                write_text(Path(path), text)
            except OSError as error:
                raise InputError(f"Cannot write {path}: {error.strerror}.") from None
        return text

    def _verdict(self) -> str:
        if not self.solution.status.has_decision:
            return self.solution.message
        if self.check is None:
            has_rows = bool(self.solution.problem.chance_constraints)
            reason = "the Params have no probabilities" if has_rows else "no constraint is uncertain"
            return f"The decision has no reliability to certify, as {reason}."
        return self.check._verdict()

    def _card(self) -> Card:
        facts = {
            "Objective": self.solution.objective,
            "Size": self.solution.size,
            "Price of uncertainty": self.price_of_uncertainty,
            "Flexibility index": "unbounded" if shown(self.flexibility) == "inf" else self.flexibility,
            "Largest size": self.largest_size,
            "Largest reliability": None if self.largest_reliability is None else f"{self.largest_reliability:.2%}",
        }
        tables = []
        if self.params is not None:
            caption = (
                "The cost is what the objective would gain if that Param stood at its mean. The costs need not add up."
            )
            frame = self.params.sort_values("cost", ascending=False, kind="stable")
            tables.append(Table("Param", frame, "What each Param's uncertainty costs", caption))
        if self.constraints is not None and len(frame := self.to_frame()):
            caption = "The slack is the room at the worst outcome. The dual is the gain for each unit of further room."
            order = frame.assign(dual=-frame["dual"].abs()).reset_index(drop=True).sort_values(["dual", "slack"]).index
            tables.append(Table("Constraint", frame.iloc[order], "Which constraints bind", caption))
        if self.conflict is not None:
            caption = "They cannot all hold within the variables' bounds. Any one loosening that is shown is enough."
            frame = self.conflict.astype(object).where(self.conflict.notna(), "-")
            tables.append(Table("Constraint", frame, "Constraints in conflict", caption))
        if self.repair is not None:
            caption = "No one constraint can mend the problem. These loosenings do so together."
            tables.append(Table("Constraint", self.repair.to_frame(), "Loosenings that work together", caption))
        if self.conflicting_outcomes is not None:
            frame = self.conflicting_outcomes.T.rename(columns=lambda n: f"outcome {n + 1}")
            caption = "No one decision meets those constraints at all of these outcomes."
            tables.append(Table("Param", frame, "Outcomes in conflict", caption))
        if self.ray is not None:
            frame = self.ray.map({1: "rises", -1: "falls"}).to_frame()
            caption = "The objective improves without limit as these move together. A bound on one stops this ray."
            tables.append(Table("Variable", frame, "Variables along the ray", caption))
        return Card(self._verdict(), facts, tables, self.notes)
