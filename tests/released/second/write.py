"""What wrote the files beside it, run with the second release and `tests` on the path. Do not run a later one."""

import inspect
import json

import numpy as np
from released.second.decisions import HERE, KINDS, answers
from released.second.programs import PROGRAMS
from released.write import interface

import hedgerow as hr


def plain(value):
    """As JSON would give it back."""
    return json.loads(json.dumps(value, default=lambda item: np.asarray(item).tolist()))


def signatures():
    """The arguments of each function that a public class has from Hedgerow."""
    classes = {name: getattr(hr, name) for name in hr.__all__ if inspect.isclass(getattr(hr, name))}
    return {
        f"{name}.{member}": [
            [p.name, p.kind.name, p.default is p.empty] for p in inspect.signature(own).parameters.values()
        ]
        for name, item in classes.items()
        for member, own in inspect.getmembers(item, inspect.isroutine)
        if member[0] != "_" and str(getattr(own, "__module__", "")).startswith("hedgerow")
    }


if __name__ == "__main__":
    for kind, (problem, method) in KINDS.items():
        hr.save_decision(hr.solve(problem(), method), HERE / f"{kind}.json")
    given = {
        "decisions": {kind: answers(kind) for kind in KINDS},
        "programs": {n: run() for n, run in PROGRAMS.items()},
    }
    for name, content in (("interface", interface() | {"signatures": signatures()}), ("answers", given)):
        (HERE / f"{name}.json").write_text(json.dumps(plain(content)) + "\n")
