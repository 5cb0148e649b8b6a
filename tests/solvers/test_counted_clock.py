"""On the counted clock, a limit stops a search at the same step however slow the machine is."""

import itertools
import time

import numpy as np
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.solvers.clock import counting
from hedgerow.solvers.session import Session


def market_split():
    """Cornuejols and Dawande's problem, which branch and bound takes hours to close."""
    shares = np.random.default_rng(0).integers(100, size=(5, 40))
    m = pyo.ConcreteModel()
    m.x, m.miss = pyo.Var(range(40), within=pyo.Binary), pyo.Var(range(5), [-1, 1], bounds=(0, None))
    m.half = pyo.ConstraintList()
    for k, row in enumerate(shares.tolist()):
        m.half.add(sum(a * m.x[j] for j, a in enumerate(row)) + m.miss[k, 1] - m.miss[k, -1] == sum(row) // 2)
    m.cost = pyo.Objective(expr=sum(m.miss.values()))
    return m


@pytest.mark.parametrize(("name", "search"), [("highs", "HiGHS"), ("scip", "SCIP")])
def test_a_search_stops_at_the_same_step_when_real_time_races(name, search, monkeypatch):
    def stopped():
        with counting() as meter:
            outcome = Session(market_split(), hr.Solver(name, time_limit=1)).solve()
        return outcome.status, outcome.point.tolist(), meter

    status, _, meter = first = stopped()
    monkeypatch.setattr(time, "perf_counter", itertools.count(0, 1000).__next__)
    assert stopped() == first
    assert (status, meter.stops) == ("stopped", {search: 1})
