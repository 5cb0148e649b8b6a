"""Timing one task in a process of its own, so that its peak memory is its own too."""

import multiprocessing
import os
import resource
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
FEWEST_RUNS, MOST_RUNS, ENOUGH_SECONDS = 3, 15, 2.0

Task = Callable[[], Any]


@dataclass(frozen=True)
class Measurement:
    seconds: float
    """The median CPU time of a run."""
    megabytes: float
    """The process's peak memory, with its libraries."""
    added: float
    """How far the runs raised that peak."""
    result: Any
    """What the last run returned. If that is a function, what it returns once the clock has stopped."""


def measure(
    prepare: Callable[..., Task], *arguments: Any, limit: float = 600, runs: int = FEWEST_RUNS
) -> Measurement | None:
    """Time the task that `prepare(*arguments)` returns. None if one run takes more than `limit` CPU seconds."""
    os.environ.update(ONE_THREAD)
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_child, args=(sender, prepare, arguments, limit, runs))
    process.start()
    sender.close()
    try:
        return receiver.recv()
    except EOFError:
        process.join()
        if process.exitcode is not None and process.exitcode > 0:
            raise RuntimeError(f"{prepare.__name__}{arguments} failed.") from None
        return None
    finally:
        process.join()


def _child(sender: Connection, prepare: Callable[..., Task], arguments: Sequence[Any], limit: float, runs: int) -> None:
    task, times = prepare(*arguments), []
    before = _peak()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    while len(times) < runs or (len(times) < MOST_RUNS and sum(times) < ENOUGH_SECONDS):
        resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time() + limit) + 1, resource.RLIM_INFINITY))
        began = _clock()
        result = task()
        times.append(_clock() - began)
    peak = _peak()
    sender.send(Measurement(statistics.median(times), peak, peak - before, result() if callable(result) else result))


def _clock() -> float:
    """CPU seconds, with those of any solver that ran as a program."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _peak() -> float:
    """From /proc, as `getrusage` starts a new process at its parent's peak."""
    with open("/proc/self/status", encoding="ascii") as status:  # noqa: PTH123
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024


def agree(name: str, ours: float, theirs: float, tolerance: float = 1e-6) -> None:
    if not abs(ours - theirs) <= tolerance * max(1, abs(theirs)):
        raise SystemExit(f"{name}: the results differ, {ours} against {theirs}.")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, each row as soon as it is known."""
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(_cell, row)) + " |", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.3g}" if abs(value) < 1000 else f"{value:,.0f}"
    return f"{value:,}" if isinstance(value, int) else str(value)
