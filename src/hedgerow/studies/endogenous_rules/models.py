"""The four examples (Eqs. 5.6, 5.15, 5.33 and 5.37) and the gas field (Eq. A.1)."""

from typing import Any

import pyomo.environ as pyo

import hedgerow as hr

PIPES = {1: (1, 2), 2: (2, None), 3: (1, 3), 4: (3, None), 5: (2, 3)}
"""From a platform to another, or to the main pipeline."""
PIPE_COSTS, PLATFORM_COSTS, SIZES = (2, 1, 3, 1, 5), (4, 2, 2), (10, 5, 5)
RATES = {3: (3, 1.5, 1.5), 5: (2, 1, 1), 10: (1, 0.5, 0.5)}
EXPANDING, EXTRACTING, DISCOUNT, PLATFORMS_A_YEAR = 0.2, 0.1, 1.01, 2


def example(number: int) -> hr.Problem:
    """The first three share their binaries: z[t, j] reveals xi[j] to the later stages."""
    if number == 4:
        return _single_well()
    m = pyo.ConcreteModel()
    m.xi, m.z = pyo.Param([1, 2], mutable=True), pyo.Var([1, 2], [1, 2], within=pyo.Binary)
    first, second = 1 + m.xi[1] + 3 * m.xi[2], 2 + 2 * m.xi[1] + m.xi[2]
    m.first = pyo.Constraint(expr=m.z[1, 1] + m.z[1, 2] <= first)
    m.second = pyo.Constraint(expr=3 * m.z[2, 1] + 2 * m.z[2, 2] <= second)
    m.stays = pyo.Constraint([1, 2], rule=lambda m, j: m.z[2, j] >= m.z[1, j])
    uncertain, observed, decided = {"xi": hr.Interval(0, [3, 6])}, {}, {"z": lambda t, j: t}
    gain = sum(m.z[:, :])
    if number > 1:
        m.x, decided["x"] = pyo.Var([2, 3], bounds=(0, 50)), lambda t: t  # type: ignore[assignment,misc]
    if number == 2:
        m.third = pyo.Constraint(expr=m.x[2] <= (1 + 3 * m.xi[1] + m.xi[2]) * m.z[2, 1])
        m.fourth = pyo.Constraint(expr=m.x[3] <= 1 + 2 * m.xi[1] + m.xi[2])
        gain += m.x[2] + m.x[3]
    if number == 3:
        m.eta = pyo.Param([1, 2], mutable=True)
        uncertain["eta"], observed["eta"] = hr.Interval(0, [3, 6]), lambda t: t + 1
        m.third = pyo.Constraint(expr=m.x[2] >= 1 + 3 * m.eta[1] + first)
        m.fourth = pyo.Constraint(expr=m.x[3] >= 1 + 2 * m.eta[1] + m.eta[2] + second)
        m.cost = pyo.Objective(expr=m.x[2] + m.x[3] - gain)
    else:
        m.gain = pyo.Objective(expr=gain, sense=pyo.maximize)
    revealed = {"xi": lambda j, t: m.z[t - 1, j] if t > 1 else None}
    return hr.Problem(m, uncertain, observed=observed, decided=decided, revealed=revealed)


def _single_well() -> hr.Problem:
    m = pyo.ConcreteModel()
    m.xi, m.eta = pyo.Param(mutable=True), pyo.Param(mutable=True)
    m.x, m.y, m.z = pyo.Var(within=pyo.NonNegativeReals), pyo.Var(within=pyo.Binary), pyo.Var(within=pyo.Binary)
    m.reserve, m.rate = pyo.Constraint(expr=m.x <= m.xi), pyo.Constraint(expr=8 * m.x <= 16 + m.eta)
    m.surcharge, m.drilled = pyo.Constraint(expr=(m.eta - 8) * m.z <= 16 * m.y), pyo.Constraint(expr=m.x <= 20 * m.z)
    m.gain = pyo.Objective(expr=(1.9 + m.eta) * m.x - 6 * m.y - 4 * m.z, sense=pyo.maximize)
    uncertain = {"xi": hr.Interval(0, 10), "eta": hr.Interval(0, 16)}
    return hr.Problem(m, uncertain, observed={"eta": 1}, decided={"x": 1, "y": 1}, revealed={"xi": lambda t: m.z})


def gas_field(years: int) -> hr.Problem:
    """`platform` and `pipe` say what exists in a year. A platform reveals its field's size to the next year."""
    m = pyo.ConcreteModel()
    m.fields, m.pipes, m.years = pyo.RangeSet(3), pyo.RangeSet(5), pyo.RangeSet(years)
    m.size, m.price = pyo.Param(m.fields, mutable=True), pyo.Param(m.years, mutable=True)
    m.platform, m.pipe = pyo.Var(m.fields, m.years, within=pyo.Binary), pyo.Var(m.pipes, m.years, within=pyo.Binary)
    rates = dict(enumerate(RATES[years], 1))
    most = {1: rates[1] + 1, 2: rates[1] + rates[2] + 2, 3: sum(rates.values()) + 3}
    m.extracted, m.added = (pyo.Var(m.fields, m.years, within=pyo.NonNegativeReals) for _ in range(2))
    m.flow = pyo.Var(m.pipes, m.years, within=pyo.NonNegativeReals)

    def through(end: int, j: int | None, t: int) -> Any:
        return sum(m.flow[i, t] for i, ends in PIPES.items() if ends[end] == j)

    def new(exists: Any, i: int, t: int) -> Any:
        return exists[i, t] - (exists[i, t - 1] if t > 1 else 0)

    m.reserve = pyo.Constraint(m.fields, rule=lambda m, j: sum(m.extracted[j, :]) <= m.size[j])
    m.rate = pyo.Constraint(m.fields, m.years, rule=lambda m, j, t: m.extracted[j, t] <= rates[j] + m.price[t])
    m.balance = pyo.Constraint(
        m.fields, m.years, rule=lambda m, j, t: m.extracted[j, t] + through(1, j, t) >= through(0, j, t)
    )
    m.capacity = pyo.Constraint(
        m.fields, m.years, rule=lambda m, j, t: through(0, j, t) <= sum(m.added[j, s] for s in range(1, t + 1))
    )
    m.laid = pyo.Constraint(m.pipes, m.years, rule=lambda m, i, t: m.flow[i, t] <= most[PIPES[i][0]] * m.pipe[i, t])
    m.built = pyo.Constraint(m.fields, m.years, rule=lambda m, j, t: m.added[j, t] <= most[j] * m.platform[j, t])
    m.platform_stays = pyo.Constraint(m.fields, range(2, years + 1), rule=lambda m, j, t: new(m.platform, j, t) >= 0)
    m.pipe_stays = pyo.Constraint(m.pipes, range(2, years + 1), rule=lambda m, i, t: new(m.pipe, i, t) >= 0)
    m.pace = pyo.Constraint(m.years, rule=lambda m, t: sum(new(m.platform, j, t) for j in m.fields) <= PLATFORMS_A_YEAR)

    def cash(t: int) -> Any:
        building = sum(cost * new(m.pipe, i, t) for i, cost in enumerate(PIPE_COSTS, 1))
        building += sum(cost * new(m.platform, j, t) for j, cost in enumerate(PLATFORM_COSTS, 1))
        running = EXPANDING * sum(m.added[:, t]) + EXTRACTING * sum(m.extracted[:, t])
        return (2 + m.price[t]) * through(1, None, t) - building - running

    m.profit = pyo.Objective(expr=sum(cash(t) / DISCOUNT ** (t - 1) for t in m.years), sense=pyo.maximize)
    return hr.Problem(
        m,
        {"size": hr.Interval(0, SIZES), "price": hr.Interval(0, 1)},
        observed={"price": lambda t: t},
        decided=dict.fromkeys(["platform", "pipe", "extracted", "added", "flow"], lambda i, t: t),
        revealed={"size": lambda j, t: m.platform[j, t - 1] if t > 1 else None},
    )
