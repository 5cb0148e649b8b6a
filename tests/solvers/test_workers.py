import multiprocessing
import os
import threading
import warnings
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from horizon_models import factory
from two_stage_models import Random, kiosk, pooled

import hedgerow as hr
from hedgerow.algorithms.recourse import stochastic
from hedgerow.cli.main import main
from hedgerow.solvers import watch
from hedgerow.solvers.workers import Shared, spread

CASE, OUTCOMES = Random.drawn(1), np.random.default_rng(1).normal(size=(160, 3))
NEEDS = pd.DataFrame(np.random.default_rng(0).gamma(9, 10, (400, 2)), columns=["need[0]", "need[1]"])


class Counted(ThreadPoolExecutor):
    tasks = 0

    def submit(self, *arguments):
        self.tasks += 1
        return super().submit(*arguments)


@pytest.fixture(autouse=True)
def always_decomposed(monkeypatch):
    monkeypatch.setattr(stochastic, "WHOLE_ENTRIES", 0)


def answers():
    plan = hr.solve(hr.Problem(CASE.model(), {"u": OUTCOMES}, recourse=["y"]), hr.Scenario())
    check = hr.validate(plan, {"u": np.random.default_rng(2).normal(size=(25_000, 3))})
    return plan.objective, plan.bound, plan.point.tolist(), check.objective, check.estimate


@pytest.mark.parametrize("count", [1, 3])
def test_an_executor_gives_the_same_answer_to_the_last_digit(count):
    with Counted(count) as executor, hr.parallel(executor):
        shared = answers()
    assert executor.tasks > 10 and shared == answers()


def test_a_process_that_dies_costs_time_only(tmp_path):
    def fatal(flag, number):
        if number == 2 and not flag.exists():
            flag.touch()
            os._exit(1)
        return number, os.getpid()

    with hr.parallel(2), warnings.catch_warnings():
        warnings.simplefilter("error", hr.HedgerowWarning)
        numbers, places = zip(*spread(fatal, Shared(tmp_path / "died"), range(8)), strict=True)
        after = answers()
    assert (tmp_path / "died").exists() and numbers == tuple(range(8)) and os.getpid() not in places
    assert after == answers()


def test_an_executor_that_breaks_in_the_middle_of_a_solve_leaves_the_rest_to_this_process():
    class Failing(Executor):
        left = 7

        def submit(self, work, *arguments):
            future, self.left = Future(), self.left - 1
            future.set_result(work(*arguments)) if self.left > 0 else future.set_exception(BrokenExecutor())
            return future

    with hr.parallel(Failing()), pytest.warns(hr.HedgerowWarning, match="A worker was lost"):
        shared = answers()
    assert shared == answers()


def test_a_dask_cluster_gives_the_same_answer():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": False, "dashboard_address": None}
    with (
        distributed.LocalCluster(host="127.0.0.1", protocol="tcp", **options) as cluster,
        distributed.Client(cluster) as client,
        distributed.get_task_stream(client) as stream,
        hr.parallel(cluster.scheduler_address),
    ):
        shared = answers()
    assert shared == answers() and len({task["worker"] for task in stream.data}) == 2


def test_compared_methods_come_back_with_the_users_own_model():
    problem = hr.Problem(model := pooled(2), NEEDS, reliability=0.8)
    with Counted(2) as executor, hr.parallel(executor):
        found = hr.compare(problem, ["box", "cvar"], budget=None)
    alone = hr.compare(problem, ["box", "cvar"], budget=None)
    assert executor.tasks >= 2 and found.table.drop(columns="seconds").equals(alone.table.drop(columns="seconds"))
    found.best.load()
    assert model.store.value == pytest.approx(found.best.values["store"])


def test_replicates_back_tests_and_integer_second_stages_are_the_same():
    static = hr.Problem(pooled(2), NEEDS[:80], reliability=0.8)
    plan = hr.solve(hr.Problem(kiosk(whole=True), {"asked": NEEDS.iloc[:9, 0]}, recourse=["sales"]), hr.Scenario())

    def work():
        fits = hr.replicate(static, hr.CVaR(size=0), NEEDS.to_numpy().reshape(40, 10, 2))
        runs = hr.backtest(static, [hr.Scenario(), hr.Robust(size=2)], start=60, every=10).runs.values()
        check = hr.validate(plan, {"asked": NEEDS.iloc[:60, 1]})
        return [fit.objective for fit in fits], [run.table.to_dict() for run in runs], check.objective

    with Counted(2) as executor, hr.parallel(executor):
        shared = work()
    assert executor.tasks >= 7 and shared == work()


def test_an_error_in_the_work_is_raised_as_it_is():
    with ThreadPoolExecutor(2) as executor, hr.parallel(executor), pytest.raises(ZeroDivisionError):
        list(spread(divmod, Shared(1), [1, 0]))


@pytest.mark.parametrize("workers", [0, -1, True, 1.5, None, 10**6, ""])
def test_other_workers_are_refused(workers):
    with pytest.raises(hr.InputError, match=r"workers|address"), hr.parallel(workers):
        pass


def test_the_command_takes_one_kind_of_workers(capsys):
    assert main(["solve", "model.py", "--method", "box", "--workers", "2", "--scheduler", "x"]) == 2
    assert "not both" in capsys.readouterr().err


def test_a_log_gets_the_bounds_of_a_long_search(monkeypatch, capsys):
    monkeypatch.setattr(watch, "LOG_SECONDS", 0.01)
    with watch.logged("Solving."), watch.Watch("The search") as search, watch.reporting(-1):
        search.show(1.0, 2.0)
        threading.Event().wait(0.3)
    lines = capsys.readouterr().err.splitlines()
    assert lines[-1].endswith(" s] The search: best -2, bound -1.") and "\r" not in "".join(lines)


def test_a_long_horizons_policy_is_followed_on_the_workers():
    def work():
        plan = hr.solve(factory(), hr.SDDP())
        return plan.objective, hr.validate(plan, paths).objective

    names = factory().names
    paths = pd.DataFrame(np.random.default_rng(0).uniform(100, 300, (250, len(names))), columns=names)
    with Counted(2) as executor, hr.parallel(executor):
        shared = work()
    assert executor.tasks and shared == work()


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="This platform cannot fork.")
def test_an_executor_that_forks_is_refused():
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool,
        pytest.raises(hr.InputError, match="spawn"),
        hr.parallel(pool),
    ):
        pass
