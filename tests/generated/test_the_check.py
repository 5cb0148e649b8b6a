"""The generated problems cover what they claim to, and the brute force is right on known cases and can fail."""

import ast
import itertools
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

from generated.asking import Answer
from generated.drawing import Drawing, draw, short_run
from generated.features import AXES, pairs, pairs_of
from generated.judging import judge
from generated.measures import score, stated
from generated.promises import promise_of, reweighting
from generated.script import script
from generated.second_stage import second_stage
from generated.spec import Row, Source, Units, Variable, excess, value

pytestmark = pytest.mark.filterwarnings("ignore::hedgerow.HedgerowWarning")
DEFAULTS = ("Scenario", "static", "table", "expectation", "minimise")


def having(*wanted, seed=1):
    """A problem with these features and no others."""
    rest = [name for name in DEFAULTS if not any(name in axis and set(wanted) & set(axis) for axis in AXES)]
    return Drawing({*wanted, *rest}, np.random.default_rng(seed)).spec(seed)


def test_the_short_run_has_every_pair_of_features():
    assert set().union(*map(pairs_of, short_run())) == set(map(frozenset, pairs()))


def test_a_seed_always_gives_the_same_problem():
    assert script(draw(12)) == script(draw(12)) != script(draw(13))


def test_the_brute_force_imports_nothing_of_the_library():
    importing = set()
    for path in Path(__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            names = [own.name for own in node.names] if isinstance(node, ast.Import) else [getattr(node, "module", "")]
            if any(re.match("hedgerow|pyomo", name or "") for name in names):
                importing.add(path.name)
    assert importing == {"asking.py", "explaining.py", "test_given.py"}


def adequacy(method, price):
    """Build capacity at 6, then generate at 2 and shed the rest at `price`. A quarter of the loads may be shed."""

    def form(capacity=0, power=0, shed=0, load=0):
        return np.array([[0, capacity], [0, power], [0, shed], [load, 0]], dtype=float)

    return replace(
        having(method, "recourse"),
        variables=(Variable("capacity", 0, 50), Variable("power", 0, 50, 1), Variable("shed", 0, 50, 1)),
        rows=(
            Row("limit", form(-1, 1), upper=0),
            Row("balance", form(0, 1, 1, -1), 0, 0),
            Row("served", form(shed=1), upper=0, group="vital"),
        ),
        cost=form(6, 2, price),
        observed=(1,),
        sources=(Source("table", (0,), np.arange(1.0, 9)[:, None], np.full(8, 1 / 8)),),
        reliabilities={"joint": 0.5, "vital": 0.75},
        size=None if method == "Scenario" else 0.0,
        units=Units(np.ones(3), np.zeros(3), np.ones(1), np.zeros(1), np.ones(3)),
    )


def test_a_second_stage_keeps_hard_rows_and_gives_no_way_to_save_money():
    spec, first = adequacy("Scenario", price=1), np.array([5.0, 0, 0])
    points = [second_stage(spec, first, np.array([load])).point for load in (3.0, 8, 70)]
    assert [points[0].tolist(), points[1].tolist(), points[2]] == [
        pytest.approx([5, 3, 0]),
        pytest.approx([5, 5, 3]),
        None,
    ]


@pytest.mark.parametrize(
    ("load", "offered", "fault"),
    [
        (3, [5, 3, 0], None),
        (8, [5, 5, 3], None),
        (3, [5, 0, 3], "a group that can hold gives way"),
        (8, [5, 4, 4], "a group is missed by more than it need be"),
        (8, [np.nan] * 3, "an outcome that can be served is not"),
    ],
)
def test_an_offered_second_stage_is_judged(load, offered, fault):
    found = second_stage(adequacy("Scenario", 1), np.array([5.0, 0, 0]), np.array([load]), np.array(offered)).fault
    assert (found and found[0]) == fault


@pytest.mark.parametrize("seed", range(8))
def test_a_second_stage_is_the_best_of_all_whole_points(seed):
    spec = having("recourse", "groups", "hard rows", "later SOS1", seed=seed)
    spec = replace(spec, variables=tuple(replace(own, integer=True) for own in spec.variables))
    ranges = [range(int(own.upper) + 1) if own.stage else [own.upper - 2] for own in spec.variables]
    points = [np.array(point) for point in itertools.product(*ranges) if not point[-1] * point[-2]]

    def rank(point, outcome):
        misses = [sum(max(value(side, point, outcome), 0) for side in group.sides) for group in spec.groups]
        return np.round([*misses, value(spec.cost, point, outcome)], 5).tolist()

    for outcome in spec.probes:
        ranks = [rank(point, outcome) for point in points if excess(spec.hard, point, outcome) <= 1e-9]
        found = second_stage(spec, points[0], outcome).point
        assert (found is None) if not ranks else rank(found, outcome) == pytest.approx(min(ranks), abs=1e-4)


@pytest.mark.parametrize(("method", "capacity"), [("Scenario", 8), ("SampleAverage", 6), ("CVaR", 8)])
def test_the_least_capacity_that_a_method_allows(method, capacity):
    """The two highest loads may be shed. Shedding cannot be negative, so a CVaR of it allows none."""
    program, _ = stated(promise_of(spec := adequacy(method, 9)), {})
    assert program.minimise(program.point(spec.mean)[0]).value == pytest.approx(capacity)


def test_measures_of_given_costs():
    names = ("expectation", "worst", "quantile", "cvar")
    assert [score(name, [100, 10, 20], [0.1, 0.5, 0.4], 0.8) for name in names] == pytest.approx([23, 100, 20, 60])


@pytest.mark.parametrize("kind", ["kl", "chi2"])
def test_the_worst_reweighting_is_that_of_a_search(kind):
    weights, losses = np.array([0.1, 0.2, 0.3, 0.4]), np.array([3.0, -6, 2, 0])
    distance = {"kl": lambda p: p @ np.log(p / weights), "chi2": lambda p: (p - weights) ** 2 @ (1 / weights)}[kind]
    limits = [{"type": "ineq", "fun": lambda p: 0.4 - distance(p)}, {"type": "eq", "fun": lambda p: p.sum() - 1}]
    searched = minimize(lambda p: -losses @ p, weights, bounds=[(1e-9, 1)] * 4, constraints=limits, tol=1e-12)
    assert reweighting(kind, weights, losses, 0.4) @ losses == pytest.approx(-searched.fun, abs=1e-5)


PLANTED = {
    "a dropped row": (("Scenario", "range"), r"m\.need = .*", ""),
    "an added row": (("Affine", "stages", "set"), r"m\.cost =", "m.more = pyo.Constraint(expr=m.x0 >= 4.5)\nm.cost ="),
    "a dropped bound": (("Nominal",), r"bounds=\((\S+), \d+\)", r"bounds=(\1, 99)"),
    "a dropped integer": (("Moments", "first integer"), ", within=pyo.Integers", ""),
    "a dropped SOS": (("Scenario", "first SOS1"), r"m\.ordered0 = .*", ""),
    "dropped probabilities": (("SampleAverage", "probabilities", "uncertain first cost"), r"\), \[0\.[^\]]*\]", ")"),
    "one size for all groups": (("Robust(box)", "group sizes"), r"size=\{.*?\}", "size=1.4"),
    "another set": (("Robust(ellipsoid)", "uncertain first coefficient"), "Ellipsoid", "Polyhedral"),
    "a smaller ambiguity set": (("Wasserstein",), r"size=0\.", "size=0.0"),
    "foresight": (("Scenario", "stages", "listed"), "'y0': 1", "'y0': 2"),
    "another measure": (("Scenario", "cvar"), r"objective='cvar',\s+quantile=\S+", ""),
}


@pytest.mark.parametrize("name", PLANTED)
def test_a_planted_fault_is_found(name):
    """The library is given a slightly different problem. Wherever that moves the objective, the answer is wrong."""
    wanted, pattern, replacement = PLANTED[name]
    for spec in (having(*wanted, seed=seed) for seed in range(1, 20)):
        text = re.sub(pattern, replacement, script(spec))
        true, false = Answer(spec).objective, Answer(spec, text).objective
        if None not in (true, false) and abs(true - false) > 0.05:
            assert (judge(spec).name, judge(spec, text).name) == ("right", "wrong")
            return
    pytest.fail("The fault changed no answer.")
