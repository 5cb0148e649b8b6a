"""An algorithm `accepts` a formulation, `build`s a program, and `invert`s the solver's answer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from hedgerow.algorithms.features import Feature, features
from hedgerow.algorithms.formulation import Formulation
from hedgerow.solvers.settings import Solver, SolverResult
from hedgerow.solvers.solving import Solving


class Declined(str):
    """Why an algorithm does not accept a formulation. It is false. An empty one means that another is meant for it."""

    def __bool__(self) -> bool:
        return False


@dataclass(frozen=True, eq=False)
class Answer:
    """The outcome's point follows the problem's variables, and its objective is a cost.

    Attributes:
        model: Gives the program in Pyomo.
        held: The only outcomes at which the rows were made to hold, if that is less than the requirements say.
        is_scored: Whether the objective is already this decision's own cost, by the problem's measure.
        building: The seconds that went into building its program, if each solve builds its own.
        doubts: Reasons to distrust the decision, which become warnings.
        algorithm: What ran, if that is not just the algorithm that was chosen.
    """

    outcome: SolverResult
    model: Callable[[], Any]
    details: Mapping[str, Any] = field(default_factory=dict)
    policy: Any = None
    held: np.ndarray | None = None
    is_scored: bool = False
    building: float = 0.0
    doubts: tuple[str, ...] = ()
    algorithm: str = ""


class Algorithm(ABC):
    """It is built once, and then solves every formulation that it `serves`, such as the same one at other sizes."""

    name: ClassVar[str]
    takes: ClassVar[Feature] = ~Feature(0)
    """The features of a problem that it takes into account. It declines any other."""
    adds_rows: ClassVar[bool] = False
    """Whether its time grows with the number of rows that bind."""

    def __init__(self, formulation: Formulation, solver: Solver, seed: int = 0) -> None:
        self.formulation, self.problem, self.solver, self.seed = formulation, formulation.problem, solver, seed
        self.build()

    @classmethod
    def accepts(cls, formulation: Formulation, solver: Solver) -> bool | Declined:
        """Whether it solves the formulation whole."""
        if not (verdict := cls.fits(formulation, solver)):
            return verdict if isinstance(verdict, Declined) else Declined()
        unmet = [reason for feature, reason in features(formulation.problem).items() if feature not in cls.takes]
        return Declined(unmet[0]) if unmet else True

    @classmethod
    @abstractmethod
    def fits(cls, formulation: Formulation, solver: Solver) -> bool | Declined:
        """Whether the requirements and the structure are of its kind."""

    @abstractmethod
    def build(self) -> None:
        """Do the work that all the sizes share."""

    @abstractmethod
    def solve(self) -> SolverResult:
        """Solve the present formulation, in the algorithm's own columns."""

    @abstractmethod
    def invert(self, outcome: SolverResult) -> Answer:
        """From the last outcome to a decision of the problem."""

    @property
    def is_sized(self) -> bool:
        return self.formulation.is_sized

    def serves(self, formulation: Formulation) -> bool:
        return bool(formulation.key == self.formulation.key and self.accepts(formulation, self.solver))

    def answer(self, formulation: Formulation | None = None) -> Answer:
        """For the formulation that it was built for, or another that it serves."""
        if formulation is not None:
            if "region" in vars(self.formulation) and formulation.later == "solved":
                vars(formulation)["region"] = self.formulation.region  # It is the same, and may be dear to make.
            self.formulation = formulation
        return self.invert(self.solve())

    def warm(self, fresh: Solving) -> Solving:
        """After `Problem.update`, the solver that this algorithm last used, with its units and its basis."""
        key = self.name, tuple(map(type, self.formulation.requirements.values())), repr(self.solver)
        self.problem._last[key] = solving = self.problem._warm.pop(key, fresh)
        return solving

    def leading(self, outcome: SolverResult) -> SolverResult:
        """For a program whose first columns are the problem's variables."""
        if outcome.point is None:
            return outcome
        return replace(outcome, point=np.array(outcome.point[: len(self.problem.variable_names)]))
