"""SCIP, and any other solver that Pyomo can call."""

import logging
import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from hedgerow.errors import suggestion
from hedgerow.problem.solution import Status
from hedgerow.solvers.clock import charge, is_counting, note_limit
from hedgerow.solvers.export import as_pyomo
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import (
    PROVED_GAP,
    UNPROVED,
    Solver,
    SolverError,
    SolverResult,
    bounded_outcome,
    refuse_options,
)
from hedgerow.solvers.work import for_nodes

BUNDLED = ("highs", "clarabel", "pounce", "scip")
_GLOBAL = ("scip", "baron", "couenne", "gurobi", "maingo")
_LOCAL = ("ipopt", "pounce", "conopt", "minos", "snopt")
"""Where these say infeasible, they have only failed to find a point."""
SCIP_START = 50
"""The nodes that its presolve and first heuristics are worth."""
_GAP_OPTION = {"cbc": "ratioGap", "glpk": "mipgap", "gurobi": "MIPGap", "cplex": "mipgap"}


class Named:
    """A solver behind Pyomo's newer interface if it has one, and behind the older one otherwise."""

    def __init__(self, settings: Solver) -> None:
        self.settings = settings
        self._name = name = "scip_direct" if settings.name in (None, "scip") else str(settings.name)
        self._modern = name in SolverFactory
        with LoggingIntercept(module="pyomo", level=logging.WARNING):
            self._solver = SolverFactory(name) if self._modern else pyo.SolverFactory(name)
            available = self._solver.available() if self._modern else self._solver.available(exception_flag=False)
        if not available:
            raise SolverError(
                f"The solver {name!r} is not installed, or Pyomo cannot find it.{suggestion(name, BUNDLED)} "
                f"These come with Hedgerow: {', '.join(BUNDLED)}."
            )

    def solve(self, program: Program, start: np.ndarray | None, warm: bool = False) -> SolverResult:
        refuse_options(self.settings, "numerics/epsilon", "numerics/infinity")
        self._program, self._model = program, as_pyomo(program, start)
        return self._run()

    def _run(self) -> SolverResult:
        try:
            return self._run_modern() if self._modern else self._run_legacy()
        except Exception as error:  # Each interface has its own errors, and SCIP raises plain Exception.
            if "error in LP solver" in str(error):
                return SolverResult(Status.FAILED, message=f"{self._name} met numerical trouble. {UNPROVED}")
            raise SolverError(f"The solver {self._name!r} could not take the model: {error}") from error

    def _run_modern(self) -> SolverResult:
        settings = self.settings
        gap = {"rel_gap": settings.gap} if "rel_gap" in self._solver.config else {}
        entries, nodes = self._program.matrix.nnz, {}
        if is_counting() and self._name == "scip_direct":
            nodes = {"limits/totalnodes": math.ceil(min(settings.seconds / for_nodes(1, entries), 1e15))}
        result = self._solver.solve(
            self._model,
            time_limit=None if nodes else settings.time_limit,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options={**nodes, **settings.options},
            **gap,
        )
        ending = result.termination_condition
        if ending == TerminationCondition.interrupted:
            raise KeyboardInterrupt  # SCIP catches Ctrl-C itself.
        if nodes:
            charge(for_nodes(SCIP_START + result.extra_info["NNodes"], entries))
            if ending == TerminationCondition.iterationLimit:
                note_limit("SCIP")
        if ending == TerminationCondition.provenInfeasible and self._is_global:
            return SolverResult(Status.INFEASIBLE)
        if ending in (TerminationCondition.unbounded, TerminationCondition.infeasibleOrUnbounded):
            return SolverResult(Status.UNBOUNDED)
        if result.solution_status not in (SolutionStatus.optimal, SolutionStatus.feasible):
            return self._nothing(ending.name)
        result.solution_loader.load_vars()
        finished = ending == TerminationCondition.convergenceCriteriaSatisfied
        return self._found(result.objective_bound, finished)

    def _run_legacy(self) -> SolverResult:
        settings, endings = self.settings, pyo.TerminationCondition
        gap = {_GAP_OPTION[self._name]: settings.gap} if self._name in _GAP_OPTION else {}
        limit: dict[str, Any] = {} if settings.time_limit is None else {"timelimit": max(1, round(settings.time_limit))}
        with LoggingIntercept(module="pyomo", level=logging.WARNING):
            result = self._solver.solve(self._model, load_solutions=False, options={**gap, **settings.options}, **limit)
            ending = result.solver.termination_condition
            if ending == endings.infeasible and self._is_global:
                return SolverResult(Status.INFEASIBLE)
            if ending in (endings.unbounded, endings.infeasibleOrUnbounded):
                return SolverResult(Status.UNBOUNDED)
            if not len(result.solution) or ending == endings.infeasible:
                return self._nothing(str(ending))
            self._model.solutions.load_from(result)
        bound = result.problem.lower_bound
        return self._found(bound if isinstance(bound, float) else None, pyo.check_optimal_termination(result))

    @property
    def _is_global(self) -> bool:
        if any(name in self._name for name in _LOCAL):
            return False
        return self._program.is_conic or any(name in self._name for name in _GLOBAL)

    def _nothing(self, ending: str) -> SolverResult:
        return SolverResult(Status.FAILED, message=f"{self._name} stopped with no feasible point: {ending}.")

    def _found(self, bound: float | None, finished: bool) -> SolverResult:
        program = self._program
        point = np.array([variable.value or 0.0 for variable in self._model.x.values()], dtype=float)
        if (np.abs(point - point.round())[program.integer] > 1e-4).any():
            message = (
                f"{self._name} ignored the integer variables. Leave the solver unnamed, or name one that takes them."
            )
            return SolverResult(Status.FAILED, message=message)
        if not self._is_global:
            return SolverResult(Status.LOCAL if finished else Status.STOPPED, point)
        cost = program.value(point := program.tidy(point))
        # A bound is no finer than the tolerance to which the solver meets its rows.
        room = PROVED_GAP * (abs(cost) + 1)
        # Where they have proved nothing, some interfaces repeat the cost in the place of the bound.
        if bound is not None and (not abs(bound) < 1e19 or bound >= cost + (10 * room if finished else -1e-9)):
            bound = None
        if finished and bound is None:
            return SolverResult(Status.LOCAL, point, message=f"{self._name} converged, but gave no bound.")
        if bound is not None and finished and cost - bound <= room:
            return SolverResult(Status.OPTIMAL, point, 0.0, bound=bound)
        return bounded_outcome(point, cost, bound, finished)
