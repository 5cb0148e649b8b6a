"""The backward pass's work on the outcomes of one node.

A `Task` and its `Result` are plain data, and `worked` needs nothing but the node, so tasks can go to other workers.
"""

import math
from dataclasses import dataclass

import numpy as np

from hedgerow.algorithms.sddp import integers
from hedgerow.algorithms.sddp.cuts import Node
from hedgerow.decisions.horizon.program import LOOSE, NodeProgram
from hedgerow.solvers.settings import SolverError

FARTHEST = 1e10


class StuckError(Exception):
    """No cut can be made. The message says why."""


@dataclass(frozen=True, eq=False)
class Task:
    """Solve for one incoming `state` and each of the `outcomes`, in an order in which each warms the next.

    Attributes:
        lagrangian: Whether to search for the best slopes where there are integers.
    """

    state: np.ndarray
    outcomes: np.ndarray
    lagrangian: bool
    deadline: float


@dataclass(frozen=True, eq=False)
class Result:
    """The work ends at the first outcome that gives a `limit` or a `wanted` state.

    Attributes:
        cuts: For each outcome solved, a lower bound on its value that is affine in (1, state, Params).
        limit: A feasibility cut on the incoming state.
        wanted: An outgoing state at which the node needs a cut first, as its cost-to-go has no floor yet.
    """

    cuts: np.ndarray
    limit: np.ndarray | None = None
    wanted: np.ndarray | None = None


def worked(node: Node, task: Task) -> Result:
    size, is_discrete = len(task.state), node.stage.integer.any()
    inputs = np.empty((len(task.outcomes), size + task.outcomes.shape[1]))
    inputs[:, :size], inputs[:, size:] = task.state, task.outcomes
    program, cuts = node.program(relaxed=True), np.zeros((len(inputs), inputs.shape[1] + 1))
    for n, own in enumerate(inputs):
        found = program.solve(own)
        if found.value == math.inf:
            distance, slopes = program.distance()
            if distance <= LOOSE / 4:
                raise SolverError(f"HiGHS could not solve stage {node.stage.label}, whose numbers lie too far apart.")
            return Result(cuts[:0], limit=np.append(distance - slopes @ task.state, slopes))
        if found.value == -math.inf:
            return Result(cuts[:0], wanted=_far_state(node, program))
        if not node.is_ready:
            return Result(cuts[:0], wanted=program.state(found.point))
        cuts[n, 0], cuts[n, 1:] = found.value, program.slopes(found)
        if is_discrete:
            cut, is_limit = _integer_cut(node, task, own, found.value, cuts[n, 1 : size + 1])
            if is_limit:
                return Result(cuts[:0], limit=cut)
            cuts[n, 0], cuts[n, 1 : size + 1], cuts[n, size + 1 :] = cut[0] + cut[1:] @ task.state, cut[1:], 0
    cuts[:, 0] -= (cuts[:, 1:] * inputs).sum(axis=1)
    return Result(cuts)


def _integer_cut(
    node: Node, task: Task, inputs: np.ndarray, relaxed: float, slopes: np.ndarray
) -> tuple[np.ndarray, bool]:
    """The cut, and whether it is a feasibility cut."""
    program, benders = node.program(), np.append(relaxed - slopes @ task.state, slopes)
    program.deadline = task.deadline
    if (found := program.solve(inputs)).value == math.inf:
        if not len(slopes):
            return np.ones(1), True
        if (limit := integers.separating(program, inputs)) is not None:
            return limit, True
        raise StuckError(
            f"Stage {node.stage.label} has no whole solution at a state that lies between states where it has one, so "
            "no cut can rule that state out. Let its rows give way at a price, or use Scenario."
        )
    if found.value == -math.inf or found.bound - relaxed <= integers.CLOSE * max(abs(relaxed), 1):
        return benders, False
    if not len(slopes):
        return np.array([found.bound]), False
    if task.lagrangian:
        cut = integers.lagrangian(program, inputs, slopes, found.bound)
    else:
        cut = integers.strengthened(program, inputs, slopes)
    return cut if relaxed < cut[0] + cut[1:] @ task.state < math.inf else benders, False


def _far_state(node: Node, program: NodeProgram) -> np.ndarray:
    """The cuts so far let the cost fall without limit. A state far along that way gives the cut that stops it."""
    while node.reach < FARTHEST:
        found = program.boxed(node.reach)
        if found.value == -math.inf:
            break
        if math.isfinite(found.value):
            return program.state(found.point)
        node.reach *= 4
    raise StuckError(
        f"At some outcome, the cost of stage {node.stage.label} and those after it falls without limit. "
        "Bound the variables."
    )
