"""Judge many generated problems: `python -m tests.generated --count 5000`, or one with `--show SEED`."""

import argparse
import ctypes
import os
import signal
import sys
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from tqdm import tqdm

from .drawing import draw
from .features import features
from .judging import VERDICTS, OutOfTime, judge
from .script import script
from .spec import Units

MOST_SECONDS = 20
"""Of processor time, after which a problem counts as a crash."""


def out_of_time(*_):
    raise OutOfTime(f"No answer in {MOST_SECONDS} seconds.")


@contextmanager
def silenced():
    """SciPy's HiGHS prints through C's own buffer, so that is emptied before the output is given back."""
    kept, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
        os.close(nowhere)


def timed(seed):
    signal.signal(signal.SIGPROF, out_of_time)
    signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS, 1)
    began = time.process_time()
    with silenced():
        verdict = judge(draw(seed))
    signal.setitimer(signal.ITIMER_PROF, 0)
    return verdict, time.process_time() - began


def report(results):
    verdicts = [verdict for verdict, _ in results]
    counts = Counter(verdict.name for verdict in verdicts)
    for name in VERDICTS[1:]:
        kinds = defaultdict(list)
        for verdict in verdicts:
            for fault in verdict.faults if verdict.name == name else ():
                kinds[fault.kind].append(verdict.seed)
        if kinds:
            print(f"\n{name.capitalize()}, by kind:")
        for kind, seeds in sorted(kinds.items(), key=lambda item: -len(item[1])):
            held = {seed: features(draw(seed)) for seed in seeds[:60]}
            simplest, shared = sorted(held, key=lambda seed: len(held[seed]))[:4], set.intersection(*held.values())
            common = f"; all have {', '.join(sorted(shared))}" if shared and len(seeds) > 2 else ""
            print(f"{len(seeds):6}  {kind}\n        seeds {' '.join(map(str, simplest))}{common}")
    print()
    for name in VERDICTS:
        print(f"{name:10}{counts[name]:6}{counts[name] / len(verdicts):8.1%}")
    exact = sum(verdict.is_exact for verdict in verdicts)
    print(f"Of the right ones, {exact} met an exact optimum or proof, and the rest necessary properties.")
    slowest, seconds = max(results, key=lambda result: result[1])
    mean = 1000 * np.mean([seconds for _, seconds in results])
    print(f"A problem took {mean:.0f} ms of CPU on average, and seed {slowest.seed} took {seconds:.1f} s.")
    return counts


def show(seed):
    spec = draw(seed)
    print(f"# Seed {seed}: {', '.join(sorted(features(spec)))}\n{script(spec)}")
    print("solution = hr.solve(problem, method, solver)\n")
    if features(spec) & {"odd units", "offsets"}:
        sizes = len(spec.variables), spec.depth
        plain = Units(*(fill(size) for size in sizes for fill in (np.ones, np.zeros)), np.ones(len(spec.rows)))
        lines = script(replace(spec, units=plain)).splitlines()
        print("# The findings are in plain units, in which the model reads:")
        print(*(f"#   {line}" for line in lines if line.startswith(("m.", "    {", "    pd."))), sep="\n")
    verdict = judge(spec)
    lines = [f"Verdict: {verdict.name}. Costs are minimised, and points list {[own.name for own in spec.variables]}."]
    lines += [f"Probes: {spec.probes.tolist()}", f"Answer: {verdict.answer}"]
    lines += [f"- {fault.kind}: {fault.detail}" for fault in verdict.faults]
    print("# " + "\n".join(lines).replace("\n", "\n# "))
    return Counter([verdict.name])


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.generated", description=__doc__)
    parser.add_argument("--count", type=int, default=5000, help="how many seeds to run")
    parser.add_argument("--start", type=int, default=0, help="the first seed")
    parser.add_argument("--having", nargs="+", default=[], metavar="FEATURE", help="only seeds with all of these")
    parser.add_argument("--lacking", nargs="+", default=[], metavar="FEATURE", help="only seeds with none of these")
    parser.add_argument("--workers", type=int, default=1, help="how many processes to use")
    parser.add_argument("--show", type=int, metavar="SEED", help="print one problem as a program, with the findings")
    given = parser.parse_args()
    if given.show is not None:
        counts = show(given.show)
    else:
        seeds = range(given.start, given.start + given.count)
        if given.having or given.lacking:
            held = {seed: features(draw(seed)) for seed in seeds}
            seeds = [seed for seed, own in held.items() if own >= set(given.having) and own.isdisjoint(given.lacking)]
        if not seeds:
            parser.error("No seed has those features. Their names are in tests/generated/features.py.")
        if given.workers > 1:
            with ProcessPoolExecutor(given.workers) as pool:
                counts = report(list(pool.map(timed, seeds, chunksize=20)))
        else:
            counts = report(list(tqdm(map(timed, seeds), total=len(seeds), mininterval=5)))
    return int(any(counts[name] for name in ("wrong", "crashed", "unjudged")))


if __name__ == "__main__":
    sys.exit(main())
