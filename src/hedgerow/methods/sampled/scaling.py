"""The nominal decision, and the spread of each row there."""

import numpy as np

from hedgerow.methods.method import Draft
from hedgerow.methods.nominal import Nominal
from hedgerow.methods.reformulation import Reformulation
from hedgerow.problem.evaluation import RowValues

MOST_SAMPLES = 2000


def deviations(values: np.ndarray) -> np.ndarray:
    """Each column's standard deviation, which is exactly 0 for a constant one."""
    return (values - values[0]).std(axis=0, ddof=min(1, len(values) - 1))


class Reference:
    """Solves the nominal model, and leaves its decision in the draft's variables as the start for a local solver."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        nominal = Reformulation(draft.problem, Nominal(), draft.solver)
        self.is_linear, self.is_discrete = nominal.form.is_linear, nominal.form.is_discrete
        variables, solution = draft.instance.variables, nominal.solve(Nominal())
        self._lower, self._upper = np.array([variable.bounds for variable in variables], dtype=float).T
        if solution.status.has_decision:
            self.point = solution.point
        else:
            self.point = self._inside(np.array([variable.value or 0 for variable in variables], dtype=float))
        for variable, value in zip(variables, self.point.tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)

    def spreads(self, samples: np.ndarray) -> np.ndarray:
        """A row that the nominal decision happens to shield from the uncertainty is measured at a nearby decision."""
        with np.errstate(all="ignore"):
            here, nearby = (
                np.nan_to_num(deviations(RowValues(self._draft.problem, point).at(samples[:MOST_SAMPLES]).T), posinf=0)
                for point in (self.point, self._inside(self.point))
            )
        return np.where(here > 1e-3 * nearby, here, np.where(nearby > 0, nearby, 1.0))

    def _inside(self, point: np.ndarray) -> np.ndarray:
        """The point moved off its bounds."""
        step = np.fmin(np.abs(point).mean() or 1.0, (self._upper - self._lower) / 2)
        return np.where(point + step > self._upper, point - step, point + step)
