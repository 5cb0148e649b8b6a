from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import packing, stocking
from scipy import linalg, sparse, stats

import hedgerow as hr
from hedgerow.solvers import highs, named
from hedgerow.solvers.matrices import psd_root
from hedgerow.solvers.proofs import proved_gap
from hedgerow.solvers.session import Session
from hedgerow.solvers.settings import SolverResult, bounded_outcome


def model(objective, *constraints, domain=pyo.Reals, bounds=(None, None), sense=pyo.minimize):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(within=domain, bounds=bounds), pyo.Var(bounds=bounds)
    m.objective = pyo.Objective(expr=objective(m.x, m.y), sense=sense)
    m.rows = pyo.Constraint(range(len(constraints)), rule=lambda m, k: constraints[k](m.x, m.y))
    return m


@pytest.mark.parametrize(
    ("build", "solver", "status", "objective"),
    [
        (lambda: model(lambda x, y: x + y + 1, lambda x, y: x + 2 * y >= 3, bounds=(0, 9)), "highs", "optimal", 2.5),
        (lambda: model(lambda x, y: x, lambda x, y: 2 * x >= 3, domain=pyo.Integers), "highs", "optimal", 2),
        (lambda: model(lambda x, y: (x - 1) ** 2 + (x + y) ** 2, lambda x, y: y == 1), "clarabel", "optimal", 2),
        (lambda: model(lambda x, y: 3 - x**2 + x, sense=pyo.maximize), "clarabel", "optimal", 3.25),
        (lambda: model(lambda x, y: x + y, lambda x, y: x**2 + y**2 <= 2), "clarabel", "optimal", -2),
        (lambda: model(lambda x, y: y - x, lambda x, y: y - x**2 >= 50), "clarabel", "optimal", 49.75),
        (lambda: model(lambda x, y: y, lambda x, y: x**2 + 9 <= y**2, bounds=(4, 9)), "clarabel", "optimal", 5),
        (lambda: model(lambda x, y: pyo.exp(x) - 2 * x), "pounce", "locally_optimal", 2 - 2 * np.log(2)),
        (lambda: model(lambda x, y: x + y, lambda x, y: x * y >= 4, bounds=(0, 9)), "pounce", "locally_optimal", 4),
        (
            lambda: model(lambda x, y: x + y, lambda x, y: x**2 + y**2 <= 3, domain=pyo.Integers),
            "highs",
            "optimal",
            -1 - 2**0.5,
        ),
    ],
)
def test_structure_picks_the_solver(build, solver, status, objective):
    outcome = Session(build()).solve()
    assert (outcome.solver, outcome.status, outcome.objective) == (solver, status, pytest.approx(objective, abs=1e-5))


@pytest.mark.parametrize("solver", ["highs", "clarabel", "scip", "appsi_highs"])
def test_infeasible_and_unbounded_are_told_apart(solver):
    assert Session(model(lambda x, y: x, lambda x, y: x <= y), solver).solve().status == "unbounded"
    both = model(lambda x, y: x, lambda x, y: y >= 1, lambda x, y: 2 * y <= 1)
    assert Session(both, solver).solve().status == "infeasible"


def test_a_local_solver_does_not_claim_infeasibility():
    outcome = Session(model(lambda x, y: x, lambda x, y: pyo.exp(x) <= -1, bounds=(0, 1))).solve()
    assert outcome.status == "failed"
    assert "may be infeasible" in outcome.message


def test_multistart_leaves_a_local_optimum_and_scip_proves_the_global_one():
    def wells():
        m = model(lambda x, y: (x**2 - 1) ** 2 + 0.3 * x, bounds=(-2, 2))
        m.x.value = 1
        return m

    grid = np.linspace(-2, 2, 40001)
    least = ((grid**2 - 1) ** 2 + 0.3 * grid).min()
    assert Session(wells(), hr.Solver(starts=1)).solve().objective > 0.2
    assert Session(wells(), hr.Solver(starts=20, agree=20)).solve().objective == pytest.approx(least, abs=1e-6)
    proved = Session(wells(), "scip").solve()
    assert (proved.status, proved.objective) == ("optimal", pytest.approx(least, abs=1e-5))


def knapsacks():
    rng = np.random.default_rng(0)
    usage = rng.uniform(1, 100, (20, 150))
    return packing(usage, usage.mean(axis=0) + rng.uniform(0, 5, 150), usage.sum(axis=1) / 4, pyo.Binary)


@pytest.mark.parametrize("settings", [{"gap": 0.05}, {"time_limit": 0.5}, {"name": "scip", "gap": 0.05}])
def test_a_search_that_stops_early_says_so_and_gives_its_gap(settings):
    outcome = Session(knapsacks(), hr.Solver(**settings)).solve()
    assert outcome.status == "stopped"
    assert 1e-6 < outcome.gap <= settings.get("gap", np.inf)


def test_a_point_that_breaks_the_model_is_never_reported(monkeypatch):
    monkeypatch.setattr(
        highs.Highs, "solve", lambda self, program, *_: SolverResult(hr.Status.OPTIMAL, 0 * program.cost)
    )
    outcome = Session(model(lambda x, y: x, lambda x, y: x >= 1)).solve()
    assert (outcome.status, outcome.point) == ("failed", None)
    assert "'rows[0]'" in outcome.message


def test_special_ordered_sets_are_respected():
    m = packing([[1, 1]], [2, 3], [8], bounds=(0, 5))
    m.either = pyo.SOSConstraint(var=m.x, sos=1)
    assert Session(m).solve().objective == pytest.approx(15)


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        ("hihgs", "'hihgs' is not installed.*Did you mean 'highs'"),
        ("highs", "linear models only"),
        (hr.Solver("clarabel", options={"speed": 1}), "does not accept the option speed"),
    ],
)
def test_a_missing_or_unfit_solver_gives_one_message(solver, message, caplog):
    with pytest.raises(hr.InputError, match=message):
        Session(model(lambda x, y: x**2), solver).solve()
    assert not caplog.records


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_exported_model_has_the_same_optimum(tmp_path, suffix):
    problem = hr.Problem(stocking(2), {"demand": stats.norm(10, 2)})
    first, _ = hr.sweep(problem, hr.JointChance(width=0.5), [1, 3])
    first.export(tmp_path / f"model.{suffix}")
    peer = highspy.Highs()
    peer.setOptionValue("output_flag", False)
    peer.readModel(str(tmp_path / f"model.{suffix}"))
    peer.run()
    assert peer.getInfo().objective_function_value == pytest.approx(first.objective)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_names_that_a_format_would_merge_stay_apart(tmp_path, suffix):
    cuts, m = ["C4+", "C4-", "C4_", "α", "β", "a b", "n" * 300, "n" * 301], pyo.ConcreteModel()  # noqa: RUF001
    m.need, m.y = pyo.Param(mutable=True), pyo.Var(cuts, bounds=(0, 100))
    m.cover = pyo.Constraint(cuts, rule=lambda m, cut: m.y[cut] >= m.need + cuts.index(cut))
    m.cost = pyo.Objective(expr=sum(m.y.values()))
    hr.solve(hr.Problem(m, {"need": hr.Interval(1, 2)}), hr.Robust()).export(tmp_path / f"model.{suffix}")
    peer = highspy.Highs()
    peer.silent(), peer.readModel(str(tmp_path / f"model.{suffix}")), peer.run()
    assert peer.getObjectiveValue() == pytest.approx(sum(range(2, 10)))
    assert {"y(C4_)", "y(C4_)_1_"} <= set(peer.getLp().col_names_)


def test_nl_export_keeps_a_cone_and_a_bad_suffix_is_refused(tmp_path):
    import pounce

    solution = hr.solve(hr.Problem(packing([[1, 2]], [1, 3], [5]), {"usage": stats.norm([1, 2])}), hr.Robust(size=1))
    solution.export(tmp_path / "model.nl")
    program = pounce.read_nl(str(tmp_path / "model.nl"))
    assert abs(program.objective(program.x0)) == pytest.approx(solution.objective)
    with pytest.raises(hr.InputError, match=r"\.lp, \.mps or \.nl"):
        solution.export(tmp_path / "model.txt")


@given(st.integers(0, 10_000), st.integers(1, 5))
def test_the_root_is_symmetric_and_survives_mixed_units(seed, rank):
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=(4, rank))
    plain = factor @ factor.T
    np.testing.assert_allclose(psd_root(sparse.csr_array(plain + np.eye(4))).toarray(), linalg.sqrtm(plain + np.eye(4)))
    units = 10.0 ** rng.integers(-4, 5, 4)
    root = psd_root(sparse.csr_array(plain * np.outer(units, units))).toarray()
    np.testing.assert_allclose(root @ root.T / np.outer(units, units), plain, atol=1e-9)


@pytest.mark.parametrize(
    ("claim", "bounds"), [("kInfeasible", (0, 9)), ("kUnbounded", (0, 9)), ("kUnboundedOrInfeasible", (0, None))]
)
def test_a_claim_with_no_ray_behind_it_is_not_passed_on(claim, bounds, monkeypatch):
    run = highs.Highs._run
    monkeypatch.setattr(highs.Highs, "_run", lambda *given: run(*given) and getattr(highspy.HighsModelStatus, claim))
    assert Session(model(lambda x, y: x + y, lambda x, y: x + 2 * y >= 3, bounds=bounds)).solve().status == "failed"


def test_a_point_that_the_prices_do_not_prove_is_not_optimal():
    program = Session(model(lambda x, y: x + y, lambda x, y: x + 2 * y >= 3, bounds=(0, 9))).form.program()
    assert proved_gap(program, np.array([0, 1.5]), np.array([0.5])) == 0
    assert proved_gap(program, np.array([3.0, 0]), np.array([0.5])) == pytest.approx(0.5)


def test_a_search_that_was_cut_short_is_never_optimal():
    for cost, bound in [(0.0, -40.0), (0.0, 0.0), (5.0, None)]:
        assert bounded_outcome(np.zeros(1), cost, bound, finished=False).status == "stopped"
    assert bounded_outcome(np.zeros(1), 0.0, -40.0, finished=False).gap == 1


def test_a_named_solver_that_ignores_integers_is_caught(monkeypatch):
    relax = named.as_pyomo
    monkeypatch.setattr(named, "as_pyomo", lambda own, start: relax(replace(own, integer=own.integer & False), start))
    whole = model(lambda x, y: x, lambda x, y: 10 * x >= 17, domain=pyo.Integers)
    outcome = Session(whole, "scip").solve()
    assert outcome.status == "failed"
    assert "ignored the integer variables" in outcome.message
