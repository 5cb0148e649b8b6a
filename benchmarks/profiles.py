"""Where Hedgerow's CPU time goes, in the cases that miss a goal."""

import signal
import time
import traceback
from collections import Counter
from collections.abc import Callable
from functools import partial
from types import FrameType

from benchmarks import calibration, counterparts, design
from benchmarks.measure import Task, measure, table

SECONDS = 1
PARTS = {
    "In the solver": ("solvers/highs.py:run", "solvers/clarabel.py:", "solvers/pounce.py:_run"),
    "Checking outcomes": ("assurance/validation.py:", "assurance/outcomes.py:"),
    "Copying and reading the model": ("problem/problem.py:__init__", "problem/problem.py:working_copy"),
    "Reformulating and compiling": ("hedgerow/methods/", "hedgerow/assurance/"),
    "The user's Pyomo code": ("",),
}
"""A sample counts for the first part with a frame on its stack. Pounce's time includes its calls for derivatives."""
CASES: dict[str, Callable[[], Task]] = {
    **{
        f"`{name}`": partial(counterparts.solving, "ours", name)
        for name in ("budget_lp_small", "inventory_24", "inventory_48")
    },
    **{name: partial(design.ours, name) for name in design.PROBLEMS},
    **{f"Calibration: {name}": partial(calibration.ours, name) for name in list(calibration.CASES)[:2]},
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
