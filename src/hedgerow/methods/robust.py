"""The robust counterpart: every row holds at its worst point in an uncertainty set."""

from dataclasses import dataclass, field

from hedgerow.methods.expectation import expected_objective
from hedgerow.methods.method import Built, Draft, Engine
from hedgerow.methods.set_based import SetBased
from hedgerow.problem.problem import Problem
from hedgerow.sets.dependent import DependentRows
from hedgerow.sets.shapes import Ellipsoid


@dataclass(frozen=True, eq=False)
class Robust(SetBased):
    """a(x) + max {b(x)'u : u in U(size)} <= 0 for each row (Yuan 2017, Eq. 4.4).

    If the problem declares a `DependentSet`, `solve` hands it to `methods/dependent/` instead.

    Attributes:
        set: The shape of U; by default an ellipsoid learnt from the problem's uncertainty.
        rowwise: Shape each row's set by the covariance of its own Params alone (Eq. 4.68, against Eq. 4.67).
    """

    rowwise: bool = field(default=False, kw_only=True)
    default_set = Ellipsoid()

    def engine(self, problem: Problem) -> Engine | None:
        if not any(isinstance(source, DependentRows) for source in problem.uncertainty.sources):
            return None
        from hedgerow.methods.dependent.engine import solve_dependent  # It builds on this module.

        return solve_dependent

    def apply(self, draft: Draft) -> Built:
        region, builder = self.region(draft.problem), draft.builder
        for group, rows, _ in draft.groups:
            for form in (draft.instance.rows[k].form for k in rows):
                own = region.marginal(list(form.coefficients)) if self.rowwise else region
                builder.require(own.worst(form, draft.size(group), builder) <= 0)
        return Built(
            expected_objective(draft),
            sized=region.is_sized and bool(draft.groups),
            update=lambda method: method.check_region(region, draft.problem),
        )
