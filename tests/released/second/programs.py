"""Small programs that use the public members of the released classes. Each returns plain data.

They import nothing below the top level of the package. A method of a user's own reaches the rest through its arguments.
"""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from released.second.decisions import NEEDS, PATHS, STAGES, fleet

import hedgerow as hr

BOX = hr.Robust(hr.Box(), size=1)
METHODS = {
    "nominal": hr.Nominal(),
    "robust": BOX,
    "joint": hr.JointChance(size=1),
    "cvar": hr.CVaR(size=0),
    "scenario": hr.Scenario(),
    "moments": hr.Moments(size=0),
    "affine": hr.Affine(),
}


def cost(problem, method=BOX):
    return hr.solve(problem, method).objective


def problem_attributes():
    problem = fleet(groups={"first": hr.Group(["met[1]"], 0.95)})
    plain = ("names", "row_names", "variable_names", "sense", "is_linear", "has_uncertain_cost", "reliability")
    plain += ("objective", "quantile", "recourse", "states", "controls", "observed", "epigraph", "ordered_sets")
    return {name: getattr(problem, name) for name in plain} | {
        "rows": [row.name for row in problem.rows],
        "dependence": {name: kind.value for name, kind in problem.dependence().items()},
        "chances": [[own.name, own.rows, own.reliability] for own in problem.chance_constraints],
        "mean": problem.uncertainty.mean,
        "instance": [variable.name for variable in problem.instance.variables],
    }


def problem_changed():
    return cost(fleet().changed(recourse=["hired"]), hr.Scenario())


def problem_with_rows():
    return cost(fleet().with_rows(np.arange(5)), hr.Scenario())


def problem_with_samples():
    problem, paths = fleet(recourse=["hired"]), PATHS.to_numpy()
    weighted = problem.with_samples(paths, np.array([0.1, 0.2, 0.3, 0.4]))
    return [cost(problem.with_samples(paths), hr.Scenario()), cost(weighted, hr.Scenario())]


def problem_knowing():
    return cost(fleet().knowing(fleet(PATHS).uncertainty))


def problem_in_order():
    turned = fleet().in_order(("need[2]", "need[1]"))
    return [turned.names, turned.uncertainty.mean, cost(turned)]


def problem_without():
    return cost(fleet().without([1]))


def problem_working_copy():
    problem = fleet()
    copy = problem.working_copy()
    nominal = [pyo.value(param) for param in copy.params]
    copy.model.own.fix(1)
    return [nominal, cost(problem)]


def problem_decision():
    solution = hr.solve(problem := fleet(), BOX)
    values = problem.decision(solution.point)
    return [values[id(variable)] for variable in problem.instance.variables]


def problem_with_bound():
    return fleet(objective="worst", recourse=["hired"]).with_bound(np.array([1.0, 2, 3]), 7.0)


def solution_members():
    solution = hr.solve(problem := fleet(), BOX)
    solution.load()
    objective = next(solution.model.component_data_objects(pyo.Objective, active=True))
    return [solution.point, solution.size, solution.warnings, pyo.value(problem.model.cost), pyo.value(objective)]


def method_honours():
    problem = fleet(recourse=["hired"])
    return {name: sorted(feature.name for feature in method.honours(problem)) for name, method in METHODS.items()}


def method_refusal():
    plain, ranged = fleet(), fleet({"need": hr.Interval(4, 12)})
    return [
        [[method.refusal(plain), method.limitation(plain), method.suits(plain)] for method in METHODS.values()],
        ["need[1]" in hr.CVaR().refusal(ranged), hr.CVaR().suits(ranged), bool(BOX.redundant(ranged))],
    ]


def method_sizes():
    names = ("has_size", "caution", "first_size", "largest_size", "fitted_rows", "most_fitted", "sizes_by_group")
    return [
        [getattr(hr.CVaR(), name) for name in names],
        [BOX.resized(2).size, BOX.with_caution(3).caution, BOX.reported_size(True), BOX.reported_size(False)],
    ]


def method_tune():
    tried = []
    BOX.tune(fleet(), tried.append)
    return [method.size for method in tried]


def method_of_sets():
    problem = fleet()
    region = BOX.region(problem)
    BOX.check_region(region, problem)
    weights = hr.JointChance(weights={"met[2]": 3}).row_weights(problem)
    return [region.dimension, region.is_sized, BOX.is_dependent(problem), BOX.keeps_lists, weights]


def method_of_samples():
    problem = fleet(PATHS)
    hr.CVaR(size=0).require_like(hr.CVaR(size=0.01))
    return [
        hr.CVaR(stretch=2).fitted(problem, 0),
        hr.CVaR().settings(0.02, 0.1, 100),
        hr.Scenario(size=0.5).kept(problem, 40),
        hr.Wasserstein(form="bonferroni").parts([0, 1]),
        hr.Kernel(points=3).expansion(PATHS.to_numpy(), problem, 0).shape,
        hr.Sinkhorn(points=3).clouds(PATHS.to_numpy(), np.ones(2), 0).shape,
    ]


def set_members():
    known, box = fleet().uncertainty, hr.Box(center=[1, 2], scale=1)
    return [box.nominal(known), box.sized(2).size, box.region(known).is_sized, hr.Interval().region(known).dimension]


def own_engine():
    """The engine hands the problem to another method."""

    class Handing:
        is_sized = True

        def __init__(self, problem, method, solver, seed):
            self.problem, self.method, self.solver, self.seed = problem, method, solver, seed

        def solve(self, method):
            return hr.solve(self.problem, hr.Robust(hr.Box(), size=2 * method.size), self.solver)

    class Doubled(hr.Robust):
        def engine(self, problem):
            return Handing

    return [BOX.engine(fleet()), cost(fleet(), Doubled(size=0.5))]


def own_apply():
    class Owning(hr.Robust):
        def apply(self, draft):
            draft.builder.require(draft.instance.model.own >= 11 + draft.size("joint"))
            return super().apply(draft)

    return [solution.objective for solution in hr.sweep(fleet(), Owning(hr.Box()), [1, 2])]


def own_constrain():
    class Owning(hr.CVaR):
        def constrain(self, sampled):
            sampled.builder.require(sampled.draft.instance.model.own >= 14)
            return super().constrain(sampled)

    return [cost(fleet(), Owning(size=0)), cost(fleet(recourse=["hired"]), Owning(size=0))]


def own_worst():
    class Padded(hr.CVaR):
        def worst(self, sampled, group, rows, threshold):
            return super().worst(sampled, group, rows, threshold) + 0.05

    return cost(fleet(), Padded(size=0, scale=False))


def own_fitted():
    class Early(hr.CVaR):
        def fitted(self, problem, seed, given=None):
            return NEEDS.to_numpy()[:4], np.full(4, 0.25)

    return cost(fleet(), Early(size=0))


def own_region():
    class Ranged(hr.Robust):
        def region(self, problem):
            return hr.Interval(4, 13).region(problem.uncertainty)

    return cost(fleet(), Ranged(size=1))


def own_refusal():
    class Picky(hr.Robust):
        def limitation(self, problem):
            return "the yard is too small." if problem.reliability > 0.95 else super().limitation(problem)

    class Plain(hr.Scenario):
        def honours(self, problem):
            return hr.Moments().honours(fleet()) & ~type(super().honours(problem)).RECOURSE

    refused = []
    for problem, method in ((fleet(reliability=0.99), Picky(size=1)), (fleet(recourse=["hired"]), Plain())):
        try:
            hr.solve(problem, method)
        except hr.NotApplicableError as error:
            refused.append([word for word in ("yard", "hired") if word in str(error)])
    return [refused, cost(fleet(), Picky(hr.Box(), size=1))]


def own_rule():
    @dataclass(frozen=True, eq=False)
    class Bent(hr.Affine):
        def prepared(self, setting):
            return hr.Affine().prepared(setting)

        def layout(self, setting):
            return hr.Lifted([8]).layout(setting)

    problem = fleet({"need": hr.Interval(4, 12)}, **STAGES)
    problem.model.cost.set_value(problem.model.cost.expr + 2 * problem.model.hired[2])
    return [cost(problem.changed(), method) for method in (Bent(), hr.Affine())]


PROGRAMS = {
    name: program
    for name, program in list(globals().items())
    if name.startswith(("problem_", "solution_", "method_", "set_", "own_"))
}
