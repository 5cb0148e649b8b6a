"""Integer plans on many outcomes, deadlines, workers and a large design.

HEDGEROW_REAL names the folder of the public instances. HEDGEROW_OUTCOMES sets how many outcomes the workers share.
"""

import os
import time
from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import psutil
import pyomo.environ as pyo

import hedgerow as hr
from benchmarks import real
from benchmarks.hedging import hedged
from benchmarks.measure import Task, agree, measure, table
from hedgerow.solvers.workers import Shared, spread

RACES = {"commitment": (0.005, 6), "sslp_5_25_50": (0.001, 4), "env8232": (0.001, 2), "dcap233_200": (0.001, 1.5)}
"""The gap to reach, and how many times our time a rival is given."""
MESSAGES = 100
OUTCOMES = int(os.environ.get("HEDGEROW_OUTCOMES", 10_000))


def _commitment() -> Any:
    real._instances()
    return import_module("commitment")


def _problem(name: str, rows: int = 200) -> hr.Problem:
    if name != "commitment":
        return hr.read_smps(real.FOLDER / f"smps/{name}.cor.gz")
    return hr.Problem(_commitment().model(), _commitment().loads(rows), recourse=_commitment().RECOURSE)


def planned(name: str, solver: str | None = None) -> Task:
    """A named solver gets the extensive form."""
    problem, solve, method = _problem(name), hr.solve, hr.Scenario()
    return lambda: solve(problem, method, hr.Solver(solver, gap=RACES[name][0])).objective


def by_hand() -> Task:
    own = _commitment()
    return lambda: own.by_hand(own.loads(200), RACES["commitment"][0])[0]


def by_hedging(name: str) -> Task:
    return hedged(_problem(name))


def races() -> Iterator[list[object]]:
    for name, (gap, times) in RACES.items():
        ours = measure(planned, name, runs=1)
        assert ours
        rivals = {"the extensive form": (planned, name, "highs")} | (
            {"by hand": (by_hand,)} if name == "commitment" else {}
        )
        if find_spec("mpisppy") and name != "env8232":
            rivals["mpi-sppy"] = (by_hedging, name)
        for rival, task in rivals.items():
            if theirs := measure(*task, runs=1, limit=(limit := times * ours.seconds)):
                agree(name, ours.result, theirs.result, gap)
            yield [name, f"{gap:.1%}", ours.seconds, rival, theirs.seconds if theirs else f"over {limit:.0f}"]


def deadlines() -> Iterator[list[object]]:
    for call, rows, limit in (("solve", 3000, 10), ("calibrate", 3000, 10)):
        problem, solver, work = _problem("commitment", rows), hr.Solver(time_limit=limit), getattr(hr, call)
        began, used = time.perf_counter(), time.process_time()
        plan = work(problem, hr.Scenario(), **({"solver": solver} if call == "solve" else {"time_limit": limit}))
        spent = [time.perf_counter() - began, time.process_time() - used]
        yield [f"`{call}`, {rows:,} outcomes", limit, *spent, "none" if plan.gap is None else f"{plan.gap:.2%}"]


def shared(workers: int) -> Task:
    """The objective; the seconds by the clock, in this process and in the workers; and the workers' memory."""
    solve = real._staged("storm", OUTCOMES)[2]
    hr.solve, hr.Problem, hr.Scenario  # noqa: B018  Importing is no part of a solve.

    def run() -> list[float]:
        began, used = time.perf_counter(), time.process_time()
        with hr.parallel(workers):
            objective, others = solve().objective, psutil.Process().children(recursive=True)
            theirs = (
                sum(sum(own.cpu_times()[:2]) for own in others),
                sum(own.memory_info().rss for own in others) / 2**20,
            )
            return [objective, time.perf_counter() - began, time.process_time() - used, *theirs]

    return run


def workers() -> Iterator[list[object]]:
    found = {count: measure(shared, count, runs=1, limit=3000) for count in (1, 2)}
    for count, own in found.items():
        assert own and found[1]
        agree("storm", own.result[0], found[1].result[0], 0)
        yield [count, *map(float, own.result[1:4]), round(own.megabytes + own.result[4])]


def messages() -> Iterator[list[object]]:
    """The caller's CPU time for one piece that does nothing."""
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        for name, pool in (("Processes", 2), ("Dask, with its scheduler", cluster.scheduler_address)):
            with hr.parallel(pool):
                list(spread(max, nothing := Shared(0), range(4)))
                began = time.process_time()
                list(spread(max, nothing, range(MESSAGES)))
                yield [name, 1000 * (time.process_time() - began) / MESSAGES]


def cascade(tanks: int) -> hr.Problem:
    """Cooled tanks in series, each with a concentration and a temperature, must convert nearly all of their feed."""
    m, stages = pyo.ConcreteModel(), range(tanks)
    m.feed, m.rate, m.inlet = (pyo.Param(mutable=True) for _ in range(3))
    m.volume, m.cooling = pyo.Var(bounds=(1, 200), initialize=30), pyo.Var(bounds=(0.1, 100), initialize=10)
    m.left, m.heat = pyo.Var(stages, bounds=(0, 2), initialize=0.5), pyo.Var(stages, bounds=(250, 330), initialize=305)
    made = [m.volume / tanks * m.rate * pyo.exp(10 * (1 - 300 / m.heat[k])) * m.left[k] ** 2 for k in stages]
    lost = [m.cooling / tanks * (m.heat[k] - 295) for k in stages]
    m.mass = pyo.Constraint(stages, rule=lambda m, k: (m.left[k - 1] if k else m.feed) - m.left[k] == made[k])
    m.energy = pyo.Constraint(
        stages, rule=lambda m, k: (m.heat[k - 1] if k else m.inlet) + 40 * made[k] == m.heat[k] + lost[k]
    )
    m.pure, m.cost = pyo.Constraint(expr=m.left[tanks - 1] <= 0.05), pyo.Objective(expr=m.volume + 2 * m.cooling)
    ranges = {"feed": hr.Interval(0.9, 1.1), "rate": hr.Interval(0.8, 1.2), "inlet": hr.Interval(295, 305)}
    return hr.Problem(m, ranges, states=["left", "heat"])


def designed(states: int) -> Task:
    solve, method = hr.solve, hr.Linearized()
    return lambda: solve(cascade(states // 2), method).status.value


def designs() -> Iterator[list[object]]:
    for states in (20, 100):
        own = measure(designed, states, runs=1)
        assert own
        yield [states, own.seconds, own.result]


def main() -> None:
    table(["States", "Hedgerow (s)", "Status"], designs())
    table(["Workers", "Milliseconds a piece"], messages())
    if not real.is_there():
        print("\nThe rest of the section `scale` is skipped: set HEDGEROW_REAL to the folder of the public instances.")
        return
    table(["Instance", "Gap", "Hedgerow (s)", "Rival", "Its time (s)"], races())
    table(["Unit commitment", "Limit (s)", "Clock (s)", "CPU (s)", "Gap"], deadlines())
    table([f"Workers on `storm`, {OUTCOMES:,} outcomes", "Clock (s)", "Caller's CPU", "Workers' CPU", "MB"], workers())
