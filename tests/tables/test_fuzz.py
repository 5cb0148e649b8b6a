"""Damaged tables, decisions and policies give an answer or a clear refusal, under a cap on memory and time.

HEDGEROW_FUZZ sets the number of files of each kind. The last line that this script prints names a file that hangs.
"""

import contextlib
import copy
import io
import json
import os
import random
import re
import signal
import subprocess
import sys
import traceback
import warnings
import zipfile
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from released.second.decisions import HERE, KINDS, PATHS, fleet

import hedgerow as hr
from hedgerow.cli.main import main
from hedgerow.problem.description import read_uncertainty

MEMORY, SECONDS = 1024**3, 10
"""What may be added to the address space, and the processor time for one file."""
TEXTS = [
    'day,need[1],need[2],note\n2025-01-01,5,6.5,ok\n2025-01-02,7,"1,008.25","wet,\ncold"\n2025-01-03,9,4,\n',
    "Vans\n\nday;need[1] (t);need[2]\n;t;t\n13.01.2025;5,5;6\n14.01.2025;7;8,25\n15.01.2025;9;4\n",
    "day,shift,need\n2025-01-01,1,5\n2025-01-01,2,6\n2025-01-02,1,7.5\n2025-01-02,2,8\n",
    "day\tname\tvalue\n1/13/25\tneed[1]\t5\n1/13/25\tneed[2]\t6\n1/14/25\tneed[1]\t7\n1/14/25\tneed[2]\t8\n",
    ",need,need\nshift,1,2\nday,,\n2025-01-01,5,6.5\n2025-01-02,7,8\n",
]
WORDS = [
    *'",;\t\n\r[]()|-. \0\x1a\ufeff\u2212٣²',
    *(
        "",
        "nan",
        "inf",
        "1e999",
        "1e308",
        "9" * 400,
        "#N/A",
        "True",
        "Total",
        "need",
        "need[1]",
        "day",
        "$5",
        "(5)",
        "kg",
    ),
    *("0000-00-00", "9999-12-31", "2025-01-01T00:00+02:00", "31/31/31", "x" * 140_000, "," * 3000, "\n" * 3000, '""'),
]
VALUES = [
    *(None, True, 0, -1, 1, 2, 0.5, 10**9, 10**400, 1e308, -1e308, float("nan"), float("inf"), "", "other", "own"),
    *([], {}, [[]], [None], [1, 2], ["own"], {"other": 1}, list(range(30_000)), "recourse", "worst", "steps"),
]
MARKUP = ["XFD1048576", "ZZZZ9", "A0", "999999999999", "-1", "1e999", "", "s", "d", "b", "e", "<", "NaN", "9" * 400]


def spliced(text, pattern, words, rng):
    pieces = re.findall(pattern, text, flags=re.DOTALL)
    for _ in range(rng.choice([1, 1, 2, 4])):
        k = rng.randrange(len(pieces))
        pieces[k] = rng.choice([rng.choice(words), pieces[k] + rng.choice(words), rng.choice(pieces), ""])
    return "".join(pieces)


def flipped(content, rng):
    content = bytearray(content[: rng.choice([None] * 5 + [rng.randrange(len(content) + 1)])] or b" ")
    for _ in range(rng.choice([1, 1, 3])):
        content[rng.randrange(len(content))] = rng.randrange(256)
    return bytes(content)


@cache
def binary(form, k):
    frame, content = pd.read_csv(io.StringIO(TEXTS[k]), index_col="day", parse_dates=True, thousands=","), io.BytesIO()
    getattr(frame, f"to_{form}")(content)
    return content.getvalue()


def text_table(rng):
    text = spliced(rng.choice(TEXTS), r"[\w.\[\]-]+|.", WORDS, rng)
    content = text.encode(rng.choice(["utf-8"] * 6 + ["utf-16", "cp1252"]), errors="replace")
    return flipped(content, rng) if rng.random() < 0.1 else content


def workbook(rng):
    whole, content = zipfile.ZipFile(io.BytesIO(binary("excel", rng.choice([0, 2])))), io.BytesIO()
    target = rng.choice(whole.namelist() + ["xl/worksheets/sheet1.xml"] * 12)
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as damaged:
        for name in whole.namelist():
            text = whole.read(name).decode()
            if name == target:
                start, stop = rng.choice(list(re.finditer(r'(?<==")[^"]*|(?<=>)[^<]+', text))).span()
                text = text[:start] + rng.choice(MARKUP) + text[stop:]
            damaged.writestr(zipfile.ZipInfo(name), text)
    return flipped(content.getvalue(), rng) if rng.random() < 0.2 else content.getvalue()


def parquet(rng):
    return flipped(binary("parquet", rng.choice([0, 2])), rng)


def altered(record, rng):
    """The JSON with one entry, at any depth, replaced, renamed, repeated or removed."""
    holder = record = copy.deepcopy(record)
    while True:
        key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not (isinstance(holder[key], dict | list) and holder[key] and rng.random() < 0.85):
            break
        holder = holder[key]
    if (draw := rng.random()) < 0.7:
        holder[key] = rng.choice(VALUES)
    elif draw < 0.85:
        del holder[key]
    elif isinstance(holder, dict):
        holder["other"] = holder.pop(key)
    else:
        holder.append(holder[key])
    content = json.dumps(record).encode()
    return flipped(content, rng) if rng.random() < 0.05 else content


@cache
def saved(kind, folder):
    """The problem, and its decision's record with a running test."""
    (path := folder / "whole.json").write_bytes((HERE / f"{kind}.json").read_bytes())
    problem = KINDS[kind][0]()
    with contextlib.suppress(hr.InputError):
        hr.monitor(problem, path, PATHS.set_axis(pd.date_range("2025-01-01", periods=4)))
    return problem, json.loads(path.read_text())


def read_table(path, rng):
    table = hr.read_table(path, blanks=rng.choice([None, None, "drop", "fill"]))
    known = read_uncertainty(rng.choice([table, table, {"need": table}]), saved("plan", path.parent)[0].index)
    assert known.rows and np.isfinite(known.table.values).all()


def read_decision(path, rng):
    problem, record = saved(rng.choice(list(KINDS)), path.parent)
    path.write_bytes(altered(record, rng))
    if rng.random() < 0.3:
        words = ["monitor", path.with_name("model.py"), path, "--data", path.with_name("rows.csv"), "--json"]
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as errors:
            code = main(list(map(str, words)))
        assert "memory" not in errors.getvalue()
        if code == 2:
            raise hr.InputError
    else:
        hr.operate(hr.load_decision(problem, path), PATHS)
        assert all(0 <= share <= 1 for share in hr.monitor(problem, path, PATHS + 0.5).estimates.values())


@cache
def rules():
    problem = KINDS["rule"][0]()
    return [json.loads(hr.solve(problem, own).policy.to_json()) for own in (hr.Lifted([8]), hr.Partition([8]))]


def read_policy(path, rng):
    path.write_bytes(altered(rng.choice(rules()), rng))
    policy = hr.Policy.load(path)
    assert np.isfinite(list(policy(dict(zip(policy.params, policy.lower, strict=True))).values())).all()
    assert str(policy) or not policy.variables


READERS = {
    "text": (text_table, read_table),
    "workbook": (workbook, read_table),
    "parquet": (parquet, read_table),
    "decision": (None, read_decision),
    "policy": (None, read_policy),
}


def fuzz(folder, count):
    import resource

    warnings.simplefilter("ignore")
    PATHS.to_csv(folder / "rows.csv", index=False)
    (folder / "model.py").write_text("from released.second.decisions import fleet\nmodel = fleet().model\n")
    for whole in (*map(str.encode, TEXTS), binary("excel", 0), binary("parquet", 2)):
        (path := folder / "file").write_bytes(whole)
        assert hr.Problem(fleet().model, path).names == ("need[1]", "need[2]")
    rules()
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + MEMORY, used + MEMORY))
    found, faults = Counter(), {}
    for kind, (write, read) in READERS.items():
        for seed in range(count):
            print(kind, seed, flush=True)
            signal.setitimer(signal.ITIMER_PROF, SECONDS)
            rng = random.Random(seed)
            path.write_bytes(write(rng) if write else b"")
            try:
                read(path, rng)
                found[kind, "read"] += 1
            except hr.HedgerowError:
                found[kind, "refused"] += 1
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                faults.setdefault((place.filename, place.lineno), f"{kind} {seed}\n{traceback.format_exc()}")
    print(dict(found))
    assert not faults, "\n".join(faults.values())
    assert all(found[kind, verdict] > count / 20 for kind in READERS for verdict in ("read", "refused"))


@pytest.mark.skipif(sys.platform != "linux", reason="The caps are those of Linux")
def test_damaged_files_give_an_answer_or_a_refusal(tmp_path, root):
    command = [sys.executable, __file__, str(tmp_path), os.environ.get("HEDGEROW_FUZZ", "100")]
    paths = os.pathsep.join(filter(None, [str(root / "tests"), os.environ.get("PYTHONPATH")]))
    run = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": paths})
    assert run.returncode == 0, (run.stdout.splitlines()[-1:], run.stderr[-5000:])


if __name__ == "__main__":
    fuzz(Path(sys.argv[1]), int(sys.argv[2]))
