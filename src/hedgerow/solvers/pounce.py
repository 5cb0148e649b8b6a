"""Smooth nonlinear models, by Pounce (a port of Ipopt), from several starting points."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pounce

from hedgerow.errors import InputError
from hedgerow.problem.expressions import Functions, translate
from hedgerow.problem.solution import Status
from hedgerow.randomness import stream
from hedgerow.solvers.settings import Outcome, Solver, SolverError
from hedgerow.solvers.standard_form import StandardForm

SAME_OPTIMUM = 1e-4
"""Starts whose objectives differ by less than this, relatively, have found the same optimum."""

SMOOTHING = 1e-16
"""Added under the root of a norm, whose slope is undefined at zero."""

_NODE = pounce.NlExpr


def _node(value: Any) -> Any:
    return value if isinstance(value, _NODE) else _NODE.const_(float(value))


def _lifted(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: function(*map(_node, arguments))


_UNARY = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_INVERSE = ("asin", "acos", "atan", "asinh", "acosh", "atanh")
_FUNCTIONS: Functions = {
    name: _lifted(function)
    for name, function in {
        **{name: getattr(_NODE, name) for name in (*_UNARY, *_INVERSE, "max", "min")},
        **{name: lambda a, b, name=name: _NODE.compare(name, a, b) for name in ("<", "<=", "==")},
        "abs": abs,
        "sum": lambda *terms: _NODE.sum(terms),
        "pow": lambda base, exponent: base**exponent,
        "div": lambda top, bottom: top / bottom,
        "and": _NODE.logical_and,
        "Expr_if": _NODE.select,
    }.items()
}


class Pounce:
    """`complete` takes a starting decision and fills in the variables that a method added."""

    def __init__(self, form: StandardForm, settings: Solver, complete: Callable[[np.ndarray], np.ndarray]) -> None:
        if form.is_discrete:
            raise SolverError("Pounce cannot take integer variables. Leave the solver unnamed, or name 'scip'.")
        self._form = form
        self._settings = settings
        self._complete = complete

    def solve(self, start: np.ndarray) -> Outcome:
        form, settings, began = self._form, self._settings, time.monotonic()
        program, rng = self._program(), stream(settings.seed, "starts")
        found: list[tuple[float, bool, np.ndarray]] = []
        statuses = []
        for attempt in range(min(settings.starts, 2) if form.is_conic else settings.starts):
            left = (settings.time_limit or 1e9) - (time.monotonic() - began)
            if left <= 0:
                break
            point, status = self._run(program, self._complete(self._random(start, rng) if attempt else start), left)
            statuses.append(status)
            if status == "Diverging_Iterates" and not form.violated(point):
                return Outcome(Status.UNBOUNDED)
            if form.violated(point) or not np.isfinite(value := form.sense * form.value(point)):
                continue
            found.append((value, status in ("Solve_Succeeded", "Solved_To_Acceptable_Level"), point))
            if sum(converged for _, converged, _ in _best(found)) >= (1 if form.is_conic else settings.agree):
                break
        if not found:
            return Outcome(
                Status.FAILED,
                message=f"A local search found no feasible point from {len(statuses)} start(s) "
                f"({', '.join(sorted(set(statuses))) or 'no time'}). The model may be infeasible: solver 'scip' can "
                "prove it. Otherwise give the variables bounds and starting values.",
            )
        _, converged, point = min(_best(found), key=lambda run: (not run[1], run[0]))
        if not converged:
            return Outcome(
                Status.STOPPED,
                point,
                message="The search stopped before it converged. The model may be unbounded or badly scaled.",
            )
        return Outcome(Status.OPTIMAL if form.is_conic else Status.LOCAL, point)

    def _run(self, program: Any, start: np.ndarray, seconds: float) -> tuple[np.ndarray, str]:
        options = {"max_wall_time": seconds, "max_iter": 500, "bound_relax_factor": 0.0, **self._settings.options}
        try:
            [(point, info)] = pounce.solve_nlp_batch([program], x0s=[start], options=options, parallel=False)
        except (RuntimeError, ValueError) as error:
            raise SolverError(f"Pounce refused the model or its options: {error}") from None
        return self._form.tidy(np.array(point)), info["status_msg"]

    def _random(self, start: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Uniform within the bounds; where one is missing, within a few times the given start."""
        form, reach = self._form, 2 * np.maximum(1, np.abs(start))
        lower = np.where(form.lower > -1e8, form.lower, start - reach)
        return rng.uniform(lower, np.maximum(lower, np.where(form.upper < 1e8, form.upper, start + reach)))

    def _program(self) -> Any:
        form = self._form
        x = _NODE.vars(len(form.variables))
        memo = dict(zip(map(id, form.variables), x, strict=True))
        entries, columns, starts = form.matrix.data.tolist(), form.matrix.indices.tolist(), form.matrix.indptr

        def linear(row: int) -> Any:
            terms = [entries[k] * x[columns[k]] for k in range(starts[row], starts[row + 1])]
            return _NODE.sum([_node(form.constants[row]), *terms])

        def nonlinear(expression: Any) -> Any:
            try:
                return _node(translate(expression, memo, _FUNCTIONS))
            except InputError as error:
                raise SolverError(f"{error} Name a solver that supports it.") from None

        rows = [(form.row_lower[row], linear(row), form.row_upper[row]) for row in form.linear]
        for constraint in form.nonlinear + [constraint for kind, _, constraint in form.cones if kind != "norm"]:
            lower, body, upper = form.bounded(constraint)
            rows.append((lower, nonlinear(body), upper))
        for kind, cone, _ in form.cones:
            if kind == "norm":
                # The squared form has no usable gradient at the apex, and stops short of the optimum.
                norm = (_NODE.sum([linear(row) ** 2.0 for row in cone[1:]]) + SMOOTHING).sqrt()
                rows.append((0.0, linear(cone[0]) - norm, np.inf))
        if form.nonlinear_objective is None:
            objective = _NODE.sum([linear(0), *(linear(row) ** 2.0 for row in form.squares)])
        else:
            objective = float(form.sense) * nonlinear(form.nonlinear_objective)
        return pounce.build_nl_problem(
            len(x),
            objective,
            [body for _, body, _ in rows],
            x_l=form.lower.tolist(),
            x_u=form.upper.tolist(),
            g_l=[lower for lower, _, _ in rows],
            g_u=[upper for _, _, upper in rows],
        )


def _best(runs: list[tuple[float, bool, np.ndarray]]) -> list[tuple[float, bool, np.ndarray]]:
    least = min(value for value, _, _ in runs)
    return [run for run in runs if run[0] <= least + SAME_OPTIMUM * abs(least) + 1e-7]
