"""Every method honours each part of a problem or refuses it, and no part of a model or its data is passed over."""

import ast
import warnings
from dataclasses import replace
from pathlib import Path

import grimp
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from models import stocking
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port
from scipy import stats
from scipy.sparse.csgraph import connected_components

import hedgerow as hr
from hedgerow.algorithms.features import Feature, features
from hedgerow.methods.registry import METHODS

DRAWS = np.random.default_rng(0).uniform(8, 12, (24, 2))


def plant(**arguments):
    m = pyo.ConcreteModel()
    m.u, m.size, m.run = pyo.Param([0, 1], mutable=True), pyo.Var(bounds=(0, 200)), pyo.Var(bounds=(0, 200))
    m.spare = pyo.Var([0, 1], bounds=(0, 1))
    m.served, m.room = pyo.Constraint(expr=m.run >= m.u[0] + m.u[1] / 4), pyo.Constraint(expr=m.run <= m.size)
    m.cost = pyo.Objective(expr=m.size + 2 * m.run + m.u[1] - sum(m.spare.values()))
    if arguments.pop("ordered", False):
        m.either = pyo.SOSConstraint(var=m.spare, sos=1)
    if "states" in arguments:
        m.served.set_value(m.run == m.u[0] + m.u[1] / 4)
    return hr.Problem(m, arguments.pop("uncertain", {"u": DRAWS}), 0.8, **arguments)


LISTED = {"u": hr.Scenarios(DRAWS)}
WEIGHTS = np.where(DRAWS[:, 1] > 10, 5.0, 1.0) / np.where(DRAWS[:, 1] > 10, 5.0, 1.0).sum()


def costs_more(solution, plain):
    return solution.objective > plain.objective + 1e-3


def follows_the_outcome(solution, plain):
    runs = hr.operate(solution, pd.DataFrame(DRAWS, columns=["u[0]", "u[1]"]))["run"]
    return runs.std() > 0.3 or isinstance(solution.method, hr.Static)


def counts_its_group(solution, plain):
    outcomes = pd.DataFrame(DRAWS * [1.3, 1], columns=["u[0]", "u[1]"])
    held = solution.values["run"] >= outcomes["u[0]"] + outcomes["u[1]"] / 4
    return hr.validate(solution, outcomes).groups["key"].estimate == pytest.approx(held.mean())


CASES = {
    Feature.RECOURSE: ({"recourse": ["run"]}, follows_the_outcome),
    Feature.STAGES: ({"uncertain": LISTED, "observed": {"u[0]": 1}, "decided": {"run": 1}}, follows_the_outcome),
    Feature.STATES: ({"states": ["run"]}, follows_the_outcome),
    Feature.GROUPS: ({"groups": {"key": hr.Group(["served"], 0.9)}}, counts_its_group),
    Feature.HARD: (
        {"hard": ["served"]},
        lambda s, _: s.values["run"] >= (DRAWS @ [1, 0.25]).max() - 1e-6 or not s.method.fitted_rows,
    ),
    Feature.WORST: (
        {"objective": "worst"},
        lambda s, plain: s.objective >= plain.objective - 1e-6 and "objective" in s.problem.row_names,
    ),
    Feature.QUANTILE: ({"objective": "quantile"}, costs_more),
    Feature.RISK: ({"objective": "cvar"}, costs_more),
    Feature.SETS: ({"uncertain": {"u": hr.Interval(8, 20)}}, lambda s, _: s.values["size"] > 24.99),
    Feature.PROBABILITIES: (
        {"uncertain": {"u": hr.Scenarios(DRAWS, WEIGHTS)}},
        lambda s, _: (
            s.objective - s.values["size"] - 2 * s.values["run"] + 2 == pytest.approx(WEIGHTS @ DRAWS[:, 1], abs=0.05)
        ),
    ),
    Feature.ORDERED_SETS: ({"ordered": True}, lambda s, _: s.values["spare[0]"] * s.values["spare[1]"] < 1e-6),
}


def test_every_feature_has_a_case():
    assert set(CASES) == set(Feature) - {Feature.REVEALED}
    assert all(feature in features(plant(**arguments)) for feature, (arguments, _) in CASES.items())


@pytest.mark.parametrize("feature", CASES, ids=lambda feature: feature.name)
@pytest.mark.parametrize("name", [name for name in METHODS if name != "nominal"])
def test_a_method_honours_a_feature_or_refuses_it(name, feature):
    (arguments, is_honoured), method = CASES[feature], METHODS[name]
    method = method if method.has_size else method.resized(0.0 if name in ("saa", "cvar") else method.first_size)
    method = replace(method, network=hr.Network((8,), steps=200), runs=100) if name == "quantile-network" else method
    method = replace(method, points=3) if isinstance(method, hr.Kernel | hr.Sinkhorn) else method
    problem = plant(**arguments)
    if method.refusal(problem):
        with pytest.raises(hr.NotApplicableError, match="does not apply"):
            hr.solve(problem, method)
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hr.HedgerowWarning)
        solution = hr.solve(problem, method, hr.Solver(gap=0.5) if feature is Feature.ORDERED_SETS else None)
        assert solution.status.has_decision, solution.message
        assert is_honoured(solution, None if method.refusal(plant()) else hr.solve(plant(), method))


@pytest.mark.parametrize("name", [name for name in METHODS if name != "nominal"])
def test_a_method_lets_a_decision_reveal_a_param_or_refuses(name):
    """A test costs 1, and then only the need itself, 0 or 8, must be bought."""
    m = pyo.ConcreteModel()
    m.need, m.tested, m.bought = pyo.Param(mutable=True), pyo.Var(within=pyo.Binary), pyo.Var(bounds=(0, 20))
    m.met, m.cost = pyo.Constraint(expr=m.bought >= m.need), pyo.Objective(expr=m.bought + m.tested)
    stages = {"decided": {"tested": 1, "bought": 2}, "revealed": {"need": lambda t: m.tested if t > 1 else None}}
    problem = hr.Problem(m, {"need": hr.Scenarios([0, 8])}, **stages)
    if name in ("static", "affine", "lifted", "partition", "hybrid"):
        assert hr.solve(problem, METHODS[name]).objective == pytest.approx(8 if name == "static" else 5)
    else:
        with pytest.raises(hr.NotApplicableError):
            hr.solve(problem, METHODS[name])


def shops(places, later, **arguments):
    """Shops that share nothing, so each one's stock follows its own chance constraint alone."""
    m = pyo.ConcreteModel()
    m.need, m.stock, m.sold = (
        pyo.Param(places, mutable=True),
        pyo.Var(places, bounds=(0, 99)),
        pyo.Var(places, bounds=(0, 99)),
    )
    m.met = pyo.Constraint(places, rule=lambda m, k: m.sold[k] >= m.need[k])
    m.shelf = pyo.Constraint(places, rule=lambda m, k: m.sold[k] <= m.stock[k])
    m.cost = pyo.Objective(expr=sum(m.stock.values()))
    return hr.Problem(m, {"need": DRAWS[:, places]}, recourse=["sold"] * later, **arguments)


@pytest.mark.parametrize("later", [False, True], ids=["static", "recourse"])
@pytest.mark.parametrize(
    ("method", "sizes"),
    [
        (hr.Robust(hr.Budget()), (0.2, 0.9)),
        (hr.Scenario(), (0.1, 1.0)),
        (hr.SampleAverage(), (0.0, 0.05)),
        (hr.CVaR(), (0.0, 0.05)),
        (hr.Divergence("chi2"), (0.0, 0.1)),
    ],
    ids=lambda own: type(own).__name__,
)
def test_each_group_keeps_its_own_size_and_reliability(method, sizes, later):
    both = shops([0, 1], later, reliability=0.5, groups={"key": hr.Group(["met[1]"], 0.85)})
    together = hr.solve(both, method.resized(dict(zip(("joint", "key"), sizes, strict=True))))
    apart = [
        hr.solve(shops([k], later, reliability=level), method.resized(sizes[k])) for k, level in enumerate((0.5, 0.85))
    ]
    assert [together.values[f"stock[{k}]"] for k in (0, 1)] == pytest.approx([own.objective for own in apart], rel=1e-4)
    assert apart[0].objective < hr.solve(shops([0], later, reliability=0.85), method.resized(sizes[1])).objective - 0.05


def test_a_size_that_does_nothing_is_reported():
    m = pyo.ConcreteModel()
    m.need, m.order = pyo.Param(mutable=True), pyo.Var(bounds=(0, 50))
    m.loss = pyo.Objective(expr=abs(m.order - m.need))
    with pytest.warns(hr.HedgerowWarning, match="size has no effect.*objective='worst'"):
        assert hr.solve(hr.Problem(m, {"need": DRAWS[:, 0]}), hr.Wasserstein(size=0.5)).size is None


@pytest.mark.parametrize("kind", ["Arc", "Complementarity", "Disjunction", "LogicalConstraint"])
def test_a_component_that_cannot_be_read_is_refused_by_name(kind):
    m = stocking(most=90)
    m.other, m.flag = pyo.Var(bounds=(12, 50)), pyo.BooleanVar()
    m.a, m.b = Port(initialize={"flow": m.stock[0]}), Port(initialize={"flow": m.other})
    m.tie = {
        "Arc": lambda: Arc(source=m.a, destination=m.b),
        "Complementarity": lambda: Complementarity(expr=complements(m.stock[0] >= 12, m.other <= 50)),
        "Disjunction": lambda: Disjunction(expr=[[m.stock[0] >= 12], [m.stock[0] >= 30]]),
        "LogicalConstraint": lambda: pyo.LogicalConstraint(expr=m.flag),
    }[kind]()
    with pytest.raises(hr.InputError, match=f"'tie' is a component of the kind {kind}"):
        hr.Problem(m, {"demand": hr.Interval(4, 6)})


def either(transformation, **options):
    m = pyo.ConcreteModel()
    m.need, m.stock, m.fee = pyo.Param(mutable=True, initialize=3), pyo.Var(bounds=(0, 99)), pyo.Var(bounds=(0, 40))
    m.choice = Disjunction(expr=[[m.stock >= m.need], [m.fee >= 40]])
    m.cost = pyo.Objective(expr=m.stock + m.fee)
    pyo.TransformationFactory(transformation).apply_to(m, **options)
    return hr.Problem(m, {"need": hr.Interval(2, 70)})


def test_a_disjunction_is_taken_only_in_a_form_that_holds_for_every_outcome():
    for problem in (either("gdp.hull"), either("gdp.bigm", bigM=200)):
        solution = hr.solve(problem, hr.Robust())
        assert solution.objective == pytest.approx(40)
        assert hr.validate(solution, {"need": stats.uniform(2, 68)}, samples=500).estimate == 1
    with pytest.raises(hr.InputError, match="big-M value was worked out for one outcome"):
        either("gdp.bigm")


@pytest.mark.parametrize("method", [hr.Robust(), hr.Static()])
@pytest.mark.parametrize("domain", [lambda: pyo.Set(initialize=[0, 20, 40]), lambda: pyo.RangeSet(0.5, 60.5, 1)])
def test_a_domain_with_steps_is_refused(method, domain):
    m = stocking()
    m.steps = domain()
    m.stock[0].domain = m.steps
    with pytest.raises(hr.InputError, match=r"domain of 'stock\[0\]'"):
        hr.solve(hr.Problem(m, {"demand": hr.Interval(10, 23)}), method)


def towns():
    m = pyo.ConcreteModel()
    m.need, m.stock = pyo.Param(["east", "west"], mutable=True), pyo.Var(["east", "west"])
    m.met = pyo.Constraint(["east", "west"], rule=lambda m, town: m.stock[town] >= m.need[town])
    m.cost = pyo.Objective(expr=sum(m.stock.values()))
    return m


BACKWARDS = pd.Series({"west": 5.0, "east": 70.0})


@pytest.mark.parametrize(
    "known",
    [
        pd.DataFrame([BACKWARDS, BACKWARDS]),
        hr.Scenarios(pd.DataFrame([BACKWARDS])),
        hr.Interval(0, BACKWARDS),
        hr.Box(1, center=BACKWARDS.to_dict(), scale=0),
        hr.Ellipsoid(1, center=0, covariance=pd.DataFrame(np.diag(BACKWARDS**2), BACKWARDS.index, BACKWARDS.index)),
        stats.norm(BACKWARDS, 1e-9),
    ],
)
def test_labelled_data_is_matched_by_label(known):
    method = hr.Robust() if isinstance(known, hr.Scenarios | hr.Interval | hr.Box | hr.Ellipsoid) else hr.Nominal()
    assert hr.solve(hr.Problem(towns(), {"need": known}), method).values == pytest.approx(
        {"stock[east]": 70, "stock[west]": 5}
    )


def test_labels_that_match_nothing_are_an_error():
    with pytest.raises(hr.InputError, match="labelled 'a', 'b', which does not match"):
        hr.Problem(towns(), {"need": pd.DataFrame({"a": [1.0, 3], "b": [2.0, 7]})})


def test_groups_and_a_quantile_hold_in_a_design_with_states():
    m = pyo.ConcreteModel()
    m.inflow, m.area, m.depth = pyo.Param(mutable=True), pyo.Var(bounds=(1, 60), initialize=9), pyo.Var(initialize=1)
    m.filled, m.brim = pyo.Constraint(expr=m.depth * m.area == m.inflow), pyo.Constraint(expr=m.depth <= 1)
    m.cost = pyo.Objective(expr=m.area + 5 * m.depth)
    options = {
        "groups": {"brim": hr.Group(["brim"], 0.9)},
        "states": ["depth"],
        "objective": "quantile",
        "quantile": 0.99,
    }
    design = hr.solve(hr.Problem(m, {"inflow": hr.Interval(10, 20)}, 0.5, **options), hr.Linearized())
    check = hr.validate(design, {"inflow": stats.uniform(10, 10.5)}, samples=4000)
    assert [check.groups[name].estimate for name in ("brim", "objective")] == pytest.approx([10 / 10.5] * 2, abs=0.01)
    assert "for 'objective'" in check.message


def test_a_large_model_that_changes_after_it_was_read_keeps_its_meaning():
    m = stocking(250)
    m.price = pyo.Param(mutable=True, initialize=2)
    m.cost.set_value(m.price * sum(m.stock.values()))
    problem = hr.Problem(m, {"demand": stats.norm(10, 1)})
    m.price, m.stock[0].lower = 7, 99
    m.cover[3].deactivate()
    with pytest.warns(hr.HedgerowWarning, match="'price'.* changed after the problem was made"):
        assert hr.solve(problem, hr.JointChance(size=1)).objective == pytest.approx(2 * 250 * 11)
    assert m.demand[0](exception=False) is None


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("hedgerow", cache_dir=None)
    modules = sorted(graph.modules)
    links = [
        [other in imported for other in modules] for imported in map(graph.find_modules_directly_imported_by, modules)
    ]
    _, labels = connected_components(np.array(links), connection="strong")
    assert [name for name, label in zip(modules, labels, strict=True) if (labels == label).sum() > 1] == []


def test_no_algorithm_and_nothing_in_assurance_names_a_kind_of_method():
    kinds = {kind.__name__ for method in METHODS.values() for kind in type(method).__mro__} - {
        "Method",
        "object",
        "Affine",
        "Rule",
    }
    root = Path(hr.__file__).parent
    files = [path for package in ("algorithms", "decisions", "assurance") for path in (root / package).rglob("*.py")]
    named = {
        (path.name, node.id)
        for path in files
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Name) and node.id in kinds
    }
    assert len(files) > 50
    assert named == set()
