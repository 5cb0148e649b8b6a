"""Pictures of a policy over many stages. Each function gives a Matplotlib figure."""

import re
from typing import Any

import numpy as np

from hedgerow.decisions.evaluation import decision_of
from hedgerow.decisions.horizon.policy import CutPolicy
from hedgerow.errors import InputError, NoSolutionError, require_count, suggestion
from hedgerow.problem.decision import Adaptive
from hedgerow.problem.solution import Solution
from hedgerow.randomness import Seed, stream
from hedgerow.sets.polytope import drawable

BANDS = (0.9, 0.5)
SHOWN_PATHS = 3


def draw_fan(solution: Solution, name: str, samples: int = 200, *, seed: Seed = 0) -> Any:
    """A fan chart of a variable, or of an uncertain Param, over the stages: its median and bands on simulated paths.

    `name` is a component such as "level", or a pattern such as "stored[north,*]". Members of one stage are added up.
    """
    from hedgerow.report.style import COLOURS, GREY, TEXT_WIDTH, count_axis, panels, with_legend

    require_count("samples", samples, 2, 100_000)
    if solution.policy is None:
        raise InputError(f"A fan chart needs a solution with a policy. {solution.message}".strip())
    problem, name, decision = solution.problem, str(getattr(name, "name", name)), decision_of(solution)
    names, stages = [*problem.variable_names, *problem.names], np.r_[problem.timing.decided, problem.timing.observed]
    pattern = re.compile(".*".join(map(re.escape, name.replace(" ", "").split("*"))) + r"(\[.*)?")
    if not (chosen := [k for k, own in enumerate(names) if pattern.fullmatch(own.replace(" ", ""))]):
        hint = suggestion(name, dict.fromkeys(own.partition("[")[0] for own in names))
        raise InputError(f"The problem has no variable or uncertain Param {name!r}.{hint}")
    known = stages[np.isfinite(stages)]
    stages = np.nan_to_num(stages[chosen], neginf=known.min() - 1, posinf=known.max() + 1)
    outcomes = drawable(problem.uncertainty).scenarios(samples, stream(seed, "fan"))
    assert isinstance(decision, Adaptive)
    values = np.c_[decision.decide(outcomes), outcomes][:, chosen]
    across = np.unique(stages)
    paths = np.column_stack([values[:, stages == stage].sum(axis=1) for stage in across])
    if not len(paths := paths[np.isfinite(paths).all(axis=1)]):
        raise NoSolutionError(f"The policy gives no value of {name!r} on any of the paths.")
    label = _plain(name if len(across) == len(chosen) else f"Sum of {name}")
    lost = f"; {len(outcomes) - len(paths)} more have no solution" * (len(paths) < len(outcomes))
    figure, (panel,) = panels(
        f"{label} on {len(paths):,} paths{lost}", [("Stage", label)], width=TEXT_WIDTH, height=3.4
    )
    wide = across if len(across) > 1 else across[0] + np.array([-0.5, 0.5])
    paths = np.broadcast_to(paths, (len(paths), len(wide)))
    for share, shade in zip(BANDS, (0.15, 0.3), strict=True):
        ends = np.quantile(paths, [(1 - share) / 2, (1 + share) / 2], axis=0)
        panel.fill_between(wide, *ends, color=COLOURS[0], alpha=shade, linewidth=0, label=f"middle {share:.0%}")
    panel.plot(wide, paths[:SHOWN_PATHS].T, color=GREY, linewidth=0.6, alpha=0.7)[0].set_label("single paths")
    panel.plot(wide, np.median(paths, axis=0), color=COLOURS[0], linewidth=2, label="median")
    count_axis(panel)
    return with_legend(figure, 4)


def draw_bounds(solution: Solution) -> Any:
    """SDDP's bound after each round, and the policy's objective where it was evaluated, with two standard errors."""
    from hedgerow.report.style import COLOURS, TEXT_WIDTH, count_axis, panels, series, with_legend

    if "log" not in solution.details:
        raise InputError("draw_bounds needs a solution that SDDP has just found.")
    log, where = solution.details["log"], " (discretised)" * (solution.details["bound_for"] == "discretised")
    figure, (panel,) = panels(
        "The bound and the policy, by round", [("Round", "Objective")], width=TEXT_WIDTH, height=3.4
    )
    panel.plot(log.index, log["bound"], label=f"bound{where}", marker="." * (len(log) < 30), **series(0))
    if len(tried := log.dropna()):
        style = {"fmt": "o", "markersize": 4, "capsize": 2, "color": COLOURS[1]}
        panel.errorbar(tried.index, tried["objective"], 2 * tried["error"], label=f"policy{where}", **style)
    error = 2 * solution.details["standard_error"]
    panel.errorbar(
        len(log), solution.objective, error, fmt="D", capsize=3, color=COLOURS[6], label="reported objective"
    )
    count_axis(panel)
    return with_legend(figure)


def draw_marginal_value(solution: Solution | CutPolicy, state: str, levels: Any = None) -> Any:
    """What one more unit of a state is worth to the later stages, such as the water value of "level[10]".

    Where the stages depend on each other, there is a line for each outlook: each node of the Markov chain or tree.
    """
    from matplotlib import colormaps

    from hedgerow.report.style import COLOURS, TEXT_WIDTH, panels, with_legend

    if not isinstance(policy := getattr(solution, "policy", solution), CutPolicy):
        raise InputError("A marginal value needs a solution by SDDP, or its policy.")
    table, name = policy.marginal_value(state := str(getattr(state, "name", state)), levels), _plain(state)
    figure, (panel,) = panels(
        f"The marginal value of {name}", [(name, "Gain from one more unit")], width=TEXT_WIDTH, height=3.4
    )
    last = table.shape[1] - 1
    labels = {0: "outlook that values it least", last: "outlook that values it most"} if last else {0: "marginal value"}
    for k in range(last + 1):
        colour = colormaps["viridis"](0.9 * k / last) if last else COLOURS[0]
        style = {"drawstyle": "steps-mid", "linewidth": 1.7 if k in labels else 0.9, "marker": "o" * (len(table) == 1)}
        panel.plot(table.index, table[k], color=colour, label=labels.get(k), **style)
    return with_legend(figure, 2)


def _plain(text: str) -> str:
    return text.replace("$", r"\$")
