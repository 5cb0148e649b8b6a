"""Damaged SMPS files give an answer or a clear refusal, under a cap on memory and time.

HEDGEROW_FUZZ sets the number of files. The seed of a file that fails is the last line that this script prints.
"""

import gzip
import os
import random
import signal
import subprocess
import sys
import warnings
from collections import Counter
from pathlib import Path

import pytest

import hedgerow as hr

MEMORY, SECONDS = 1024**3, 10
"""What may be added to the address space, and the processor time for one file."""
CORE = """NAME yard
OBJSENSE
 MIN
ROWS
 N cost
 L purse
 E flow2
 G flow3
COLUMNS
 m 'MARKER' 'INTORG'
 sheds cost 2 purse 1
 sheds flow2 3
 m 'MARKER' 'INTEND'
 buy2 cost 4 flow2 1
 keep2 flow2 -1 flow3 1
 buy3 cost 6 flow3 1
RHS
 side purse 5 flow2 4
 side flow3 2 cost -1
RANGES
 span purse 4
BOUNDS
 UP limit sheds 3
 MI limit keep2
 UP limit keep2 9
ENDATA
"""
TIMES = [
    "TIME\nPERIODS\n sheds purse P1\n buy2 flow2 P2\n buy3 flow3 P3\nENDATA\n",
    "TIME\nPERIODS\n sheds cost P1\n buy2 flow2 P2\nENDATA\n",
    "TIME\nPERIODS EXPLICIT\n P1\n P2\n P3\nROWS\n purse P1\n flow2 P2\n flow3 P3\n"
    "COLUMNS\n sheds P1\n buy2 P2\n keep2 P2\n buy3 P3\nENDATA\n",
]
LAWS = [
    "INDEP DISCRETE\n side flow2 3 P2 0.5\n side flow2 8 P2 0.5\n buy3 cost 5 0.25\n buy3 cost 7 0.75\n",
    "INDEP NORMAL\n side flow2 5 P2 1\nINDEP UNIFORM\n side flow3 1 P3 4\n",
    "BLOCKS DISCRETE\n BL a P2 0.5\n side flow2 3\n sheds flow2 2\n BL a P2 0.5\n side flow2 8\n",
    "SCENARIOS\n SC a ROOT 0.5 P2\n side flow2 3 flow3 1\n SC b a 0.25 P3\n side flow3 6\n SC c a 0.25 P2\n",
]
ODD = [
    "nan",
    "inf",
    "-1e30",
    "1e19",
    "1e999",
    "1e-320",
    "0",
    "-1",
    "1",
    "1,5",
    "x" * 300,
    "é",
    "'",
    "[",
    "*",
    "\0",
    "a,b",
]
ODD += ["...", ":", "None", "FR", "FX", "BV", "LO", "RHS", "ROOT", "OBJNAME", "MAX", "ADD", "\x85", "{}", "../yard.cor"]
WORDS = sorted({word for text in (CORE, *TIMES, *LAWS) for word in text.split()})


def damaged(text, rng):
    lines = text.split("\n")
    k, other = rng.randrange(len(lines)), rng.randrange(len(lines))
    words, word = lines[k].split(" "), rng.choice(rng.choice([ODD, WORDS]))
    j = rng.randrange(len(words))
    lines[k : k + 1] = rng.choice(
        [
            [],
            [lines[k]] * rng.choice([2, 500]),
            [lines[k], lines[other]],
            [lines[k].strip()],
            [" " + lines[k]],
            [lines[k][: rng.randrange(len(lines[k]) + 1)]],
            *([" ".join([*words[:j], *new, *words[j + 1 :]])] for new in ([], [word], [word], [word, words[j]])),
        ]
    )
    return "\n".join(lines)


def write(folder, seed):
    rng = random.Random(seed)
    texts = {"cor": CORE, "tim": rng.choice(TIMES), "sto": f"STOCH\n{rng.choice(LAWS)}ENDATA\n"}
    if rng.random() < 0.2:
        old, new = rng.choice(WORDS), rng.choice(ODD + WORDS)
        texts = {suffix: text.replace(old, new) for suffix, text in texts.items()}
    texts["smps"] = "yard.cor\nyard.tim\nyard.sto\n"
    for suffix in rng.choices(list(texts), [5, 2, 5, 1], k=rng.choice([0, 1, 1, 1, 2, 4])):
        texts[suffix] = damaged(texts[suffix], rng)
    for suffix, text in texts.items():
        content = text.encode(rng.choice(["utf-8"] * 9 + ["utf-16"]))
        content = bytearray(gzip.compress(content, mtime=0) if rng.random() < 0.1 else content)
        if rng.random() < 0.04:
            content[rng.randrange(len(content))] = rng.randrange(256)
        (folder / f"yard.{suffix}").write_bytes(content)
    return folder / "yard.smps"


def outcome(path):
    try:
        problem = hr.read_smps(path)
    except hr.InputError as error:
        assert path.stem in str(error) or "No active constraint" in str(error), error
        return "refused"
    try:
        if problem.uncertainty.listed:
            return hr.solve(problem, hr.Scenario()).status.value
    except hr.HedgerowError:
        return "not solved"
    return "read"


def fuzz(folder, count):
    import resource

    warnings.simplefilter("ignore", hr.HedgerowWarning)
    for suffix, text in (("cor", CORE), ("tim", TIMES[0]), ("sto", f"{LAWS[0]}ENDATA")):
        (folder / f"yard.{suffix}").write_text(text)
    assert outcome(folder / "yard.cor") == "optimal"
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + MEMORY, used + MEMORY))
    found = Counter()
    for seed in range(count):
        print(seed, flush=True)
        signal.setitimer(signal.ITIMER_PROF, SECONDS)
        found[outcome(write(folder, seed))] += 1
    print(dict(found))
    assert min(found["refused"], found["optimal"]) > count / 10


@pytest.mark.skipif(sys.platform != "linux", reason="The caps are those of Linux")
def test_damaged_files_give_an_answer_or_a_refusal(tmp_path):
    command = [sys.executable, __file__, str(tmp_path), os.environ.get("HEDGEROW_FUZZ", "400")]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert run.returncode == 0, (run.stdout.splitlines()[-1:], run.stderr[-3000:])


if __name__ == "__main__":
    fuzz(Path(sys.argv[1]), int(sys.argv[2]))
