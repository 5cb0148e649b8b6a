"""Where Hedgerow's CPU time goes, in the cases that miss a goal."""

import signal
import time
import traceback
from collections import Counter
from collections.abc import Callable
from functools import partial
from types import FrameType

from benchmarks import counterparts, design, real
from benchmarks.measure import Task, measure, table

SECONDS = 1
PARTS = {
    "In the solver": ("solvers/highs.py:_run", "solvers/clarabel.py:_run", "solvers/graph.py:solve"),
    "Reading the model": ("hedgerow/problem/problem.py:",),
    "The referee": ("methods/refereeing.py:",),
    "Scaling and proofs": ("solvers/scaling.py:", "solvers/proofs.py:", "solvers/program.py:"),
    "Reformulating and compiling": ("hedgerow/methods/", "hedgerow/assurance/"),
    "The user's Pyomo code": ("",),
}
"""A sample counts for the first part with a frame on its stack."""
CASES: dict[str, Callable[[], Task]] = {
    **{
        f"`{name}`": partial(counterparts.solving, "ours", name)
        for name in ("budget_lp_small", "inventory_24", "inventory_48", "newsvendor_1000", "portfolio_1000")
    },
    **{name: partial(design.ours, name) for name in design.PROBLEMS},
    **{f"`{name}`": partial(real.robust, name) for name in ("case1354", "case2746", "pilot4") if real.is_there()},
}


def profiled(name: str) -> Task:
    task, spent, last = CASES[name](), Counter[str](), 0.0
    task()

    def sample(_: int, frame: FrameType | None) -> None:
        nonlocal last
        stack = " ".join(f"{f.f_code.co_filename}:{f.f_code.co_name}" for f, _ in traceback.walk_stack(frame))
        # Python runs this only once compiled code returns, so a sample weighs all the time since the last.
        spent[next(part for part, marks in PARTS.items() if any(map(stack.__contains__, marks)))] += (
            time.process_time() - last
        )
        last = time.process_time()

    def run() -> list[str]:
        nonlocal last
        signal.signal(signal.SIGPROF, sample)
        signal.setitimer(signal.ITIMER_PROF, 0.002, 0.002)
        began = last = time.process_time()
        while time.process_time() < began + SECONDS:
            task()
        signal.setitimer(signal.ITIMER_PROF, 0)
        return [f"{spent[part] / spent.total():.0%}" for part in PARTS]

    return run


def main() -> None:
    found = ((name, measure(profiled, name)) for name in CASES)
    table(["Profile", *PARTS], ([name, *each.result] for name, each in found if each))
