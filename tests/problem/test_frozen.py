"""A Param that Pyomo turned into a number is refused by name, and every accepted form gives the true optimum."""

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

import hedgerow as hr

# For each place of the Param, the first disjunct's row, and the least stock that meets it for demands of 2, 8 and 20.
PLACES = {
    "alone": (lambda m: m.stock >= 2 * m.demand, 40),
    "equality": (lambda m: m.stock - m.spill == m.demand, 20),
    "beside a variable": (lambda m: m.stock - m.demand >= m.fee, 20),
    "coefficient": (lambda m: m.stock * m.demand >= 60, 30),
    "bound": (lambda m: m.stock + m.spill >= 30, 28),
    "elsewhere": (lambda m: m.stock >= 7, 7),
}
FORMS = {
    "stated": ("gdp.bigm", {"bigM": 500}, set(PLACES)),
    "guessed": ("gdp.bigm", {}, {"elsewhere"}),
    "hull": ("gdp.hull", {}, {"alone", "elsewhere"}),
}


def either(place):
    """Meet the row, or pay a fee of 50."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True, initialize=5)
    m.stock, m.fee, m.other = pyo.Var(bounds=(0, 100)), pyo.Var(bounds=(0, 50)), pyo.Var()
    m.spill = pyo.Var(bounds=(0, m.demand if place == "bound" else 100))
    m.cover = pyo.Constraint(expr=m.other >= m.demand)
    m.meet, m.pay = Disjunct(), Disjunct()
    m.meet.row, m.pay.row = pyo.Constraint(expr=PLACES[place][0](m)), pyo.Constraint(expr=m.fee >= 50)
    m.choice, m.cost = Disjunction(expr=[m.meet, m.pay]), pyo.Objective(expr=m.stock + m.fee)
    return m


def problem(model, **arguments):
    return hr.Problem(model, {"demand": hr.Scenarios([2.0, 8.0, 20.0])}, **arguments)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("place", [place for place in PLACES if place != "equality"])
def test_a_transformation_gives_the_true_optimum_or_a_refusal(place, form):
    name, options, sound = FORMS[form]
    pyo.TransformationFactory(name).apply_to(m := either(place), **options)
    if place in sound:
        assert hr.solve(problem(m), hr.Scenario()).objective == pytest.approx(PLACES[place][1])
    elif (place, form) == ("bound", "hull"):
        with pytest.warns(hr.HedgerowWarning, match=r"bound of 'spill' is 5, .* Param 'demand'.*as a constraint"):
            problem(m)
    else:
        with pytest.raises(hr.InputError, match=r"'meet.row' depends on the uncertain Param 'demand'.*gdp.bigm"):
            problem(m)


def test_the_hull_keeps_an_equality_whose_param_starts_at_zero():
    m = either("equality")
    m.demand = 0
    pyo.TransformationFactory("gdp.hull").apply_to(m)
    found = problem(m)
    assert sum(dependence.value != "constant" for dependence in found.dependence().values()) == 2


def test_multiple_big_m_values_are_refused():
    m = either("alone")
    m.meet.row.set_value(m.stock + m.spill >= m.demand)
    m.pay.row.set_value(m.fee + m.spill >= 50)
    stated = {(m.meet.row, m.pay): (-5, None), (m.pay.row, m.meet): (-50, None)}
    pyo.TransformationFactory("gdp.mbigm").apply_to(m, bigM=stated, solver="highs", threads=1)
    with pytest.raises(hr.InputError, match=r"'meet.row' depends on the uncertain Param 'demand'.*one outcome"):
        problem(m)


def test_merged_bounds_are_refused():
    m = either("alone")
    pyo.TransformationFactory("gdp.bound_pretransformation").apply_to(m)
    pyo.TransformationFactory("gdp.bigm").apply_to(m, bigM=500)
    with pytest.raises(hr.InputError, match=r"'meet.row' depends on .*'demand', which gdp.bound_pretransformation"):
        problem(m)


def test_a_frozen_param_in_a_deactivated_block_does_no_harm():
    m = pyo.ConcreteModel()
    m.demand, m.stock = pyo.Param(mutable=True, initialize=5), pyo.Var(bounds=(0, 100))
    m.cover, m.cost, m.spare = pyo.Constraint(expr=m.stock >= m.demand), pyo.Objective(expr=m.stock), pyo.Block()
    m.spare.choice = Disjunction(expr=[[m.stock >= 2 * m.demand], [m.stock >= 90]])
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    m.spare.deactivate()
    assert hr.solve(problem(m), hr.Scenario()).objective == pytest.approx(20)


@pytest.mark.parametrize("place", ["rule", "values", "nowhere"])
@pytest.mark.parametrize("index", [(), ([("a", 1)],)])
def test_a_piecewise_function_of_an_uncertain_param_is_refused(place, index):
    m = pyo.ConcreteModel()
    m.demand, m.stock, m.spent = pyo.Param(mutable=True, initialize=5), pyo.Var(*index, bounds=(0, 50)), pyo.Var(*index)
    rules = {"rule": lambda _, *at: m.demand * at[-1] ** 2, "values": [0, m.demand, 110]}
    m.tariff = pyo.Piecewise(
        *index, m.spent, m.stock, pw_pts=[0, 10, 50],
        f_rule=rules.get(place, [0, 30, 110]), pw_constr_type="EQ", pw_repn="CC",
    )  # fmt: skip
    m.cover = pyo.Constraint(expr=pyo.quicksum(m.stock.values()) >= m.demand)
    m.cost = pyo.Objective(expr=pyo.quicksum(m.spent.values()))
    if place == "nowhere":
        assert hr.solve(problem(m), hr.Scenario()).objective == pytest.approx(50)
    else:
        with pytest.raises(hr.InputError, match=r"'tariff.*' is a Piecewise, .* Param 'demand' by its value"):
            problem(m)
