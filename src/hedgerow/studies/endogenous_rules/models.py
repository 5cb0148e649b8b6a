"""The four examples (Eqs. 5.6, 5.15, 5.33 and 5.37) and the gas field (Eq. A.1)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

import hedgerow as hr

PIPES = {1: (1, 2), 2: (2, None), 3: (1, 3), 4: (3, None), 5: (2, 3)}
"""From a platform to another, or to the main pipeline."""
PIPE_COSTS, PLATFORM_COSTS, SIZES = (2, 1, 3, 1, 5), (4, 2, 2), (10, 5, 5)
RATES = {3: (3, 1.5, 1.5), 5: (2, 1, 1), 10: (1, 0.5, 0.5)}
EXPANDING, EXTRACTING, DISCOUNT, PLATFORMS_A_YEAR = 0.2, 0.1, 1.01, 2
Cell = Sequence[tuple[float, float]]
"""Each field's least and greatest size."""
WHOLE: Cell = [(0, size) for size in SIZES]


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


def gas_field(years: int, cell: Cell = WHOLE, strict: bool = True, built: ArrayLike = ()) -> hr.Problem:
    """`platform` and `pipe` say what exists in a year. A platform reveals its field's size to the next year.

    A field that is not yet revealed may be empty, so no policy can take gas from it. `strict` says so, which tightens
    the relaxation, and leaves the first year nothing to do but build platforms. `built` fixes the platforms
    of the first years, with a row of 0 or 1 for each.
    """
    m = pyo.ConcreteModel()
    m.fields, m.pipes, m.years = pyo.RangeSet(3), pyo.RangeSet(5), pyo.RangeSet(years)
    m.open = pyo.RangeSet(1 + strict, years)
    m.size, m.price = pyo.Param(m.fields, mutable=True), pyo.Param(m.open, mutable=True)
    m.platform, m.pipe = pyo.Var(m.fields, m.years, within=pyo.Binary), pyo.Var(m.pipes, m.open, within=pyo.Binary)
    rates = dict(enumerate(RATES[years], 1))
    most = {1: rates[1] + 1, 2: rates[1] + rates[2] + 2, 3: sum(rates.values()) + 3}
    m.extracted, m.added = (pyo.Var(m.fields, m.open, within=pyo.NonNegativeReals) for _ in range(2))
    m.flow = pyo.Var(m.pipes, m.open, within=pyo.NonNegativeReals)
    for (t, j), exists in np.ndenumerate(np.reshape(built, (-1, 3))):
        m.platform[j + 1, t + 1].bounds = (int(exists), int(exists))

    def through(end: int, j: int | None, t: int) -> Any:
        return sum(m.flow[i, t] for i, ends in PIPES.items() if ends[end] == j)

    def new(exists: Any, i: int, t: int) -> Any:
        return exists[i, t] - (exists[i, t - 1] if (i, t - 1) in exists.index_set() else 0)

    def known(j: int, t: int) -> Any:
        return m.platform[j, t - 1] if strict else 1

    m.reserve = pyo.Constraint(m.fields, rule=lambda m, j: sum(m.extracted[j, :]) <= m.size[j] * known(j, years))
    m.rate = pyo.Constraint(
        m.fields, m.open, rule=lambda m, j, t: m.extracted[j, t] <= (rates[j] + m.price[t]) * known(j, t)
    )
    m.balance = pyo.Constraint(
        m.fields, m.open, rule=lambda m, j, t: m.extracted[j, t] + through(1, j, t) >= through(0, j, t)
    )
    m.capacity = pyo.Constraint(
        m.fields, m.open, rule=lambda m, j, t: through(0, j, t) <= sum(m.added[j, s] for s in m.open if s <= t)
    )
    m.laid = pyo.Constraint(m.pipes, m.open, rule=lambda m, i, t: m.flow[i, t] <= most[PIPES[i][0]] * m.pipe[i, t])

    @m.Constraint(m.pipes, m.open)
    def carried(m: Any, i: int, t: int) -> Any:
        # Implied by the others, but not by their relaxation: so far, a pipe has carried at most what was at its start.
        j, past = PIPES[i][0], range(m.open.first(), t + 1)
        own = min(cell[j - 1][1], (rates[j] + 1) * len(past))
        return sum(m.flow[i, s] - through(1, j, s) for s in past) <= own * m.pipe[i, t]

    m.built = pyo.Constraint(m.fields, m.open, rule=lambda m, j, t: m.added[j, t] <= most[j] * m.platform[j, t])
    m.platform_stays = pyo.Constraint(m.fields, list(m.years)[1:], rule=lambda m, j, t: new(m.platform, j, t) >= 0)
    m.pipe_stays = pyo.Constraint(m.pipes, list(m.open)[1:], rule=lambda m, i, t: new(m.pipe, i, t) >= 0)
    m.pace = pyo.Constraint(m.years, rule=lambda m, t: sum(new(m.platform, j, t) for j in m.fields) <= PLATFORMS_A_YEAR)

    def cash(t: int) -> Any:
        platforms = sum(cost * new(m.platform, j, t) for j, cost in enumerate(PLATFORM_COSTS, 1))
        if t not in m.open:
            return -platforms
        pipes = sum(cost * new(m.pipe, i, t) for i, cost in enumerate(PIPE_COSTS, 1))
        running = EXPANDING * sum(m.added[:, t]) + EXTRACTING * sum(m.extracted[:, t])
        return (2 + m.price[t]) * through(1, None, t) - platforms - pipes - running

    m.profit = pyo.Objective(expr=sum(cash(t) / DISCOUNT ** (t - 1) for t in m.years), sense=pyo.maximize)
    return hr.Problem(
        m,
        {"size": hr.Interval(*np.transpose(cell)), "price": hr.Interval(0, 1)},
        observed={"price": lambda t: t},
        decided=dict.fromkeys(["platform", "pipe", "extracted", "added", "flow"], lambda i, t: t),
        revealed={"size": lambda j, t: m.platform[j, t - 1] if t > 1 else None},
    )
