"""Explanations against closed forms, for each kind of decision and each way to have none."""

import inspect
import json
import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy import stats

import hedgerow as hr
from hedgerow.cli.main import main

PLACES = ["north", "south"]
DEMAND = {"demand": stats.norm([100, 60], [10, 15])}


def depots(room=250, domain=pyo.Reals, places=PLACES):
    m = pyo.ConcreteModel()
    m.demand, m.stock = pyo.Param(places, mutable=True), pyo.Var(places, bounds=(0, None), within=domain)
    m.cover = pyo.Constraint(places, rule=lambda m, i: m.stock[i] >= m.demand[i])
    m.room = pyo.Constraint(expr=sum(m.stock.values()) <= room)
    m.cost = pyo.Objective(expr=3 * m.stock[places[0]] + m.stock[places[1]])
    return m


def boxed(model, size=2):
    return hr.solve(hr.Problem(model, DEMAND), hr.Robust(hr.Box(), size=size))


def test_a_plan_has_its_costs_slacks_duals_and_flexibility():
    found = hr.explain(boxed(depots()))
    assert found.params["cost"].tolist() == pytest.approx([3 * 2 * 10, 2 * 15])
    assert found.price_of_uncertainty == pytest.approx(90)
    assert found.constraints["dual"].to_dict() == pytest.approx({"cover[north]": 3, "cover[south]": 1, "room": 0})
    assert found.constraints["slack"].tolist() == pytest.approx([0, 0, 40])
    assert found.flexibility == pytest.approx(2)
    assert found.worst_outcomes.loc["cover[south]", "demand[south]"] == pytest.approx(90)
    sizes = found.frontier["size"].to_numpy()
    assert found.frontier["objective"].to_numpy() == pytest.approx(360 + 45 * sizes)
    assert found.frontier["reliability"].to_numpy() == pytest.approx(stats.norm.cdf(sizes) ** 2, abs=0.015)


def test_a_cone_and_a_maximised_objective():
    m = pyo.ConcreteModel()
    m.use, m.x = pyo.Param([1, 2], mutable=True), pyo.Var([1, 2], bounds=(0, None))
    m.budget = pyo.Constraint(expr=m.use[1] * m.x[1] + m.use[2] * m.x[2] <= 10)
    m.output = pyo.Objective(expr=m.x[1] + m.x[2], sense=pyo.maximize)
    found = hr.explain(hr.solve(hr.Problem(m, {"use": stats.norm(1, 0.1)}), hr.Robust(size=2)))
    each = 1 / (1 + 0.2 / math.sqrt(2))
    assert found.constraints.loc["budget", "dual"] == pytest.approx(each, rel=1e-3)
    assert found.params["cost"].tolist() == pytest.approx([10 - 10 * each] * 2, rel=1e-4)


def test_a_dual_is_the_gain_from_more_room_where_two_rows_say_the_same():
    m = depots()
    m.again = pyo.Constraint(expr=m.stock["north"] >= 120)
    duals = hr.explain(boxed(m)).constraints["dual"]
    assert duals[["cover[north]", "again", "cover[south]"]].tolist() == pytest.approx([0, 0, 1])


def test_bounds_and_equalities_have_duals():
    m = depots()
    m.cheap, m.fee = pyo.Var(bounds=(0, 30)), pyo.Var()
    m.cover["north"].set_value(m.stock["north"] + m.cheap >= m.demand["north"])
    m.fixed = pyo.Constraint(expr=m.fee == 5)
    m.cost.expr += m.cheap + 4 * m.fee
    found = hr.explain(boxed(m))
    assert found.bounds.loc["cheap (upper bound)"].tolist() == pytest.approx([0, 2])
    assert found.constraints.loc["fixed", "dual"] == pytest.approx(-4)


def test_integers_are_held_and_their_rounding_is_flexibility():
    found = hr.explain(boxed(depots(domain=pyo.Integers), 1.91))
    assert found.constraints["dual"].tolist() == [0, 0, 0]
    assert any("hold the integer variables fixed" in note for note in found.notes)
    assert found.flexibility == pytest.approx(29 / 15, rel=1e-3)


def one_row(rule, bounds=(None, None), sense=pyo.minimize):
    m = pyo.ConcreteModel()
    m.a, m.x, m.zero = pyo.Param(mutable=True), pyo.Var(bounds=bounds), pyo.Var(bounds=(0, 0))
    m.row, m.cost = pyo.Constraint(rule=rule), pyo.Objective(expr=m.x, sense=sense)
    return m


@pytest.mark.parametrize("most", [10, None])
def test_a_nonlinear_row_has_its_dual(most):
    m = one_row(lambda m: m.a * m.x**2 <= 16, (0, most), pyo.maximize)
    found = hr.explain(hr.solve(hr.Problem(m, {"a": stats.norm(2, 1)}), hr.Robust(hr.Box(), size=2)))
    assert found.constraints.loc["row", "dual"] == pytest.approx(1 / (2 * 4 * 2), rel=1e-3)


@pytest.mark.parametrize(("most", "gap"), [(1e6, 0.5), (1e6, 0.01)])
def test_a_large_limit_has_its_dual_beside_a_kink(most, gap):
    m = shop()
    m.store = pyo.Constraint(expr=m.early <= most)
    found = hr.explain(hr.solve(hr.Problem(m, {"demand": stats.norm(most + gap - 2, 1)}), hr.Robust(hr.Box(), size=2)))
    assert found.constraints.loc["store", "dual"] == pytest.approx(2 - 1, rel=1e-3)


@pytest.mark.parametrize(
    ("rule", "dual"), [(lambda m: m.x == m.a, -1), (lambda m: m.a == m.x, -1), (lambda m: m.a + m.zero == m.x, 1)]
)
def test_an_equality_raises_its_side_without_variables_or_else_its_right(rule, dual):
    problem = hr.Problem(one_row(rule), {"a": hr.Scenarios([1, 3])}, recourse="x")
    assert hr.explain(hr.solve(problem, hr.Scenario())).constraints.loc["row", "dual"] == pytest.approx(dual)


@pytest.mark.parametrize("method", [hr.Robust(hr.Interval(-3, -1)), hr.Robust(hr.Box(center=[-3]), size=1)])
def test_a_decision_that_fails_at_the_mean_has_no_flexibility(method):
    found = hr.explain(hr.solve(hr.Problem(one_row(lambda m: m.x >= m.a), {"a": stats.norm(0, 1)}), method))
    assert found.flexibility == 0 and any("fail at the mean" in note for note in found.notes)


def test_the_flexibility_of_groups_is_said_to_be_one_factor():
    m = depots()
    m.stock["south"].setlb(105)
    problem = hr.Problem(m, DEMAND, groups={"north": hr.Group(["cover[north]"], 0.99)})
    found = hr.explain(hr.solve(problem, hr.Robust(hr.Box(), size={"joint": 1, "north": 2})))
    assert found.flexibility == pytest.approx({"joint": 1, "north": 2})
    assert any("common factor" in note for note in found.notes)


def shop(most=50):
    m = pyo.ConcreteModel()
    m.demand, m.early, m.late = pyo.Param(mutable=True), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.cover = pyo.Constraint(expr=m.early + m.late >= m.demand)
    m.van = pyo.Constraint(expr=m.late <= most)
    m.cost = pyo.Objective(expr=m.early + 2 * m.late)
    return m


def test_recourse_on_scenarios():
    problem = hr.Problem(shop(), {"demand": hr.Scenarios([80, 100, 120], [0.3, 0.4, 0.3])}, recourse="late")
    found = hr.explain(hr.solve(problem, hr.Scenario()))
    assert found.params.loc["demand", "cost"] == pytest.approx(0.3 * 2 * 20)
    assert found.constraints.to_numpy() == pytest.approx(np.array([[0, 1], [30, 0]]))
    assert found.flexibility == pytest.approx(50 / 20, rel=1e-3)


@pytest.mark.parametrize("method", [hr.Robust(hr.Box(), size=1), hr.Affine(size=1)], ids=["recourse", "rule"])
def test_later_decisions_are_chosen_again_for_the_flexibility_index(method):
    m = shop()
    m.early.setlb(110)
    found = hr.explain(hr.solve(hr.Problem(m, {"demand": stats.norm(100, 10)}, recourse="late"), method))
    assert found.flexibility == pytest.approx(6, rel=1e-3)


def lake(inflow):
    m, weeks = pyo.ConcreteModel(), [1, 2, 3]
    m.inflow, m.level = pyo.Param(weeks, mutable=True), pyo.Var(weeks, bounds=(0, 120))
    m.hydro, m.fuel = pyo.Var(weeks, bounds=(0, None)), pyo.Var(weeks, bounds=(0, None))
    m.water = pyo.Constraint(
        weeks, rule=lambda m, t: m.level[t] + m.hydro[t] <= (m.level[t - 1] if t > 1 else 100) + m.inflow[t]
    )
    m.power = pyo.Constraint(weeks, rule=lambda m, t: 1000 * (m.hydro[t] + m.fuel[t]) >= 100_000)
    m.saving = pyo.Objective(expr=-sum(50 * t * m.fuel[t] for t in weeks), sense=pyo.maximize)
    decided = dict.fromkeys(("level", "hydro", "fuel"), lambda t: t)
    return hr.Problem(m, {f"inflow[{t}]": inflow for t in weeks}, observed={"inflow": lambda t: t}, decided=decided)


def test_sddp_has_the_costs_and_duals_of_the_whole_tree():
    problem = lake(hr.Scenarios([3, 47, 104]))
    tree, solution = hr.explain(hr.solve(problem, hr.Scenario())), hr.solve(problem, hr.SDDP())
    exact, simulated = hr.explain(solution), hr.explain(solution._weakened(""))
    assert exact.params["cost"].tolist() == pytest.approx(tree.params["cost"].tolist(), abs=1e-3)
    duals, table = tree.to_frame()["dual"], simulated.to_frame()
    assert exact.to_frame()["dual"].tolist() == pytest.approx(duals.tolist(), rel=1e-3) and duals.min() == 0
    assert ((table["dual"] - duals).abs() <= 4 * table["error"] + 1e-4 * duals).all(), table.assign(exact=duals)
    assert (table["error"] <= 0.1 * duals)[duals > 0].all() and simulated.params["cost"].isna().all()


def test_a_design_with_a_state():
    m = pyo.ConcreteModel()
    m.duty, m.area, m.heat = pyo.Param(mutable=True), pyo.Var(bounds=(1, 50), initialize=9), pyo.Var(initialize=1)
    m.balance = pyo.Constraint(expr=m.heat * m.area == m.duty)
    m.limit = pyo.Constraint(expr=m.heat <= 2)
    m.cost = pyo.Objective(expr=m.area**2)
    problem = hr.Problem(m, {"duty": hr.Interval(8, 12)}, states=["heat"])
    found = hr.explain(hr.solve(problem, hr.Linearized(samples=50)))
    assert found.params.loc["duty", "cost"] == pytest.approx(36 - 25, rel=1e-3)
    assert found.constraints.loc["limit"].tolist() == pytest.approx([0, 2 * 144 / 8], rel=1e-2, abs=1e-4)
    assert found.flexibility == pytest.approx(1, rel=1e-2)


def test_a_curve_has_a_dual_and_says_why_it_has_no_cost():
    speeds = np.linspace(0, 3, 15)[:, None]
    curve = hr.GaussianProcess(restarts=1).fit(speeds, 2 * speeds[:, 0] + np.random.default_rng(0).normal(0, 0.05, 15))
    m = pyo.ConcreteModel()
    m.speed, m.heat = pyo.Var(bounds=(0, 3)), pyo.Param(mutable=True)
    m.cooling = pyo.Constraint(expr=m.heat <= 3)
    m.flow = pyo.Objective(expr=m.speed, sense=pyo.maximize)
    found = hr.explain(hr.solve(hr.Problem(m, {"heat": hr.Curve(curve, at=m.speed)}), hr.CurveChance(size=2)))
    assert found.constraints.loc["cooling", "dual"] == pytest.approx(0.5, rel=0.1)
    assert found.params["cost"].isna().all() and "depends on the decision" in " ".join(found.notes)


def test_a_set_that_the_decision_shapes():
    m = pyo.ConcreteModel()
    m.share, m.audit, m.order = pyo.Param(mutable=True), pyo.Var(within=pyo.Binary), pyo.Var(bounds=(0, 200))
    m.served = pyo.Constraint(expr=m.share * m.order >= 80)
    m.cost = pyo.Objective(expr=m.order + 5 * m.audit)
    problem = hr.Problem(m, {"share": hr.DependentSet(0.5, 1, [m.share >= 0.8 * m.audit])})
    assert hr.explain(hr.solve(problem, hr.Robust())).constraints.loc["served"].tolist() == pytest.approx([0, 1.25])


def test_a_calibration_is_explained_on_the_rows_that_it_fitted():
    rows = pd.DataFrame(DEMAND["demand"].rvs((600, 2), 0), columns=[f"demand[{place}]" for place in PLACES])
    best = hr.calibrate(hr.Problem(depots(), rows, 0.9), hr.Robust(hr.Box()))
    found = hr.explain(best)
    assert found.check is best.certificate and "With 95% confidence, it meets the target of 90%" in repr(found)
    assert found.constraints["dual"].tolist() == pytest.approx([3, 1, 0])
    assert found.params["cost"].iloc[0] == pytest.approx(3 * (best.point[0] - rows.iloc[:, 0].mean()))
    assert found.frontier.set_index("size")["reliability"][best.size] == best.certificate.estimate


def test_an_uncertain_cost_is_measured_on_the_whole_table():
    m = depots()
    m.cost.expr += 5 * m.demand["south"]
    rows = pd.DataFrame(DEMAND["demand"].rvs((600, 2), 0), columns=[f"demand[{place}]" for place in PLACES])
    best = hr.calibrate(hr.Problem(m, rows, 0.9), hr.Robust(hr.Box()))
    assert hr.explain(best).params["cost"].tolist() == pytest.approx(([3, 1] * (best.point - rows.mean())).tolist())


def test_the_winner_of_a_comparison_is_explained_though_it_was_scored_again():
    m = depots()
    m.cost.expr += m.demand["south"]
    best = hr.compare(hr.Problem(m, DEMAND, 0.9, objective="worst"), ["box"], samples=2000).best
    assert hr.explain(best).constraints["dual"].tolist() == pytest.approx([3, 1, 0])


def test_a_daily_policy_is_explained_on_one_day():
    rng = np.random.default_rng(0)
    is_busy = rng.random(500) < 0.5
    days = pd.DataFrame(rng.normal(50, 1 + 4 * is_busy, (2, 500)).T, columns=[f"demand[{place}]" for place in PLACES])
    problem = hr.Problem(depots(), days.assign(kind=np.where(is_busy, "busy", "calm")), 0.9, given=["kind"])
    best = hr.calibrate(problem, hr.Robust(hr.Box()))
    for day in ({"kind": "busy"}, {"kind": "calm"}):
        found, mean = hr.explain(best, day=day), best.policy.outcomes(day).mean()
        margins = np.array(list(best.policy(day).values())) - mean
        assert found.params["cost"].tolist() == pytest.approx(([3, 1] * margins).tolist(), rel=0.02)
        assert found.constraints["dual"].tolist() == pytest.approx([3, 1, 0]) and found.check is best.certificate
    assert "The day has kind" in hr.explain(best).to_html()
    run = hr.backtest(problem, hr.Robust(hr.Box(), size=2), start=480)
    assert run.plot().lines[0].get_ydata()[-1] == run.reliability and len(run.to_frame()) == 20
    assert f"{run.reliability:.2%}" in run._repr_html_()


def test_what_is_not_asked_or_not_reached_is_missing(tmp_path):
    solution = boxed(depots())
    found = hr.explain(solution, params=["demand[south]"], constraints=["room"])
    assert found.params["cost"].isna().tolist() == [True, False]
    assert found.constraints["dual"].isna().tolist() == [True, True, False]
    late = hr.explain(solution, time_limit=1e-9)
    assert late.constraints["dual"].isna().all() and "before 3 of the duals" in " ".join(late.notes)
    hr.save_decision(solution, tmp_path / "plan.json")
    loaded = hr.explain(hr.load_decision(solution.problem, tmp_path / "plan.json"))
    assert loaded.constraints.loc["room", "slack"] == 40 and "loaded from a file" in " ".join(loaded.notes)
    with pytest.raises(hr.InputError, match="Did you mean 'room'"):
        hr.explain(solution, constraints=["rooms"])


def test_an_infeasible_problem():
    found = hr.explain(boxed(depots(200)))
    assert found.conflict["loosening"].tolist() == pytest.approx([10, 10, 10], rel=1e-3)
    assert found.conflicting_outcomes.to_numpy() == pytest.approx(np.array([[120, 90]]))
    assert found.largest_size == pytest.approx(40 / 25, rel=1e-3)
    assert found.largest_reliability == pytest.approx(stats.norm.cdf(1.6) ** 2, abs=0.01)


def test_two_conflicts_need_two_loosenings():
    m = depots()
    m.stock["north"].setub(115), m.stock["south"].setub(70)
    found = hr.explain(boxed(m))
    assert len(found.conflict) == 1 and found.conflict["loosening"].isna().all()
    assert found.repair.to_dict() == pytest.approx({"cover[north]": 5, "cover[south]": 20}, rel=1e-3)


def test_a_calibration_that_cannot_reach_its_target():
    found = hr.explain(hr.calibrate(hr.Problem(depots(200), DEMAND), hr.Robust(hr.Box()), samples=5000))
    assert list(found.conflict.index) == ["cover[north]", "cover[south]", "room"]
    assert found.largest_reliability == pytest.approx(stats.norm.cdf(1.6) ** 2, abs=0.02)


def test_an_unbounded_problem_names_the_ray():
    m = depots()
    m.lend, m.owe, m.idle = pyo.Var(bounds=(0, None)), pyo.Var(), pyo.Var()
    m.books = pyo.Constraint(expr=m.lend + m.owe <= 1)
    m.cost.expr -= m.lend
    assert hr.explain(boxed(m)).ray.to_dict() == {"lend": 1, "owe": -1}


def test_names_stay_text(tmp_path):
    solution = boxed(depots(places=["<script>$x^$", "a&b"]))
    found, check = hr.explain(solution), hr.validate(solution, samples=2000)
    table = hr.compare(solution.problem, {"<script>$x^$": hr.Robust(hr.Box())}, samples=2000)
    found.to_html(tmp_path / "why.html", "<script>")
    for text in [(tmp_path / "why.html").read_text(), *(own._repr_html_() for own in (solution, found, check, table))]:
        assert "<script" not in text and "&lt;script&gt;" in text and "://" not in text
    for own in (solution, found, check, table):
        own.plot().figure.savefig(tmp_path / "chart.png")
        assert len(own.to_frame())


def test_a_large_solution_fits_on_a_screen():
    m = depots(1e9, places=list(range(300)))
    solution = hr.solve(hr.Problem(m, {"demand": stats.norm(100, 10)}), hr.Robust(hr.Box(), size=2))
    for own in (solution, hr.validate(solution, samples=500)):
        assert len(repr(own).splitlines()) < 25 and "more rows" in repr(own)


def test_the_command(tmp_path, capsys):
    (tmp_path / "model.py").write_text(
        f"import pyomo.environ as pyo\nPLACES = {PLACES}\n{inspect.getsource(depots)}model = depots()"
    )
    (tmp_path / "days.csv").write_text("demand[north],demand[south]\n90,60\n110,60\n100,45\n100,75\n")
    words = ["explain", str(tmp_path / "model.py"), "--data", str(tmp_path / "days.csv"), "--method", "box"]
    assert main([*words, "--size", "1", "--json", "--report", str(tmp_path / "why.html")]) == 0
    found = json.loads(capsys.readouterr().out)["explanation"]
    assert found["flexibility"] == 1 and found["constraints"]["cover[north]"]["dual"] == pytest.approx(3)
    assert "The worst outcomes" in (tmp_path / "why.html").read_text()
    assert main([*words, "--size", "5", "--csv", str(tmp_path / "why.csv")]) == 1
    assert "Constraints in conflict" in capsys.readouterr().out and "room" in (tmp_path / "why.csv").read_text()
