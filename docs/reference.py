"""Write api.md from the signatures and docstrings of the public names: `python docs/reference.py`."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from enum import Enum
from pathlib import Path
from typing import Any

import hedgerow as hr

PAGE = Path(__file__).with_name("api.md")
HEADER = """# API reference

Every public name, after `import hedgerow as hr`. `python docs/reference.py` writes this page from the source.
"""
SECTIONS = {
    "Problems and data": ("problem", "tables"),
    "Sets": ("sets",),
    "Solving": ("solvers", "methods.solving", "methods.replication"),
    "Methods": ("methods", "algorithms", "decisions"),
    "Certificates": ("assurance", "explanation", "report"),
    "Surrogates": ("surrogates",),
    "Control": ("control",),
    "Plant data": ("reconciliation",),
    "Errors": ("errors",),
}
RESULTS = {"Solution", "Calibration", "Adaptation", "Trimming", "Validation", "Comparison", "Rectification"}
RESULTS |= {"Explanation", "Worth", "Monitoring", "Backtest"}
"""Classes that users are given and do not build, so their fields are listed in place of a signature."""


def page() -> str:
    names: dict[str, list[str]] = {title: [] for title in SECTIONS}
    for name in hr.__all__:
        module = getattr(hr, name).__module__.removeprefix("hedgerow.")
        names[next(title for title, starts in SECTIONS.items() if module.startswith(starts))].append(name)
    parts = [part for title, own in names.items() for part in [f"## {title}", *(p for n in own for p in _entry(n))]]
    return HEADER + "\n" + "\n\n".join(parts) + "\n"


def _entry(name: str) -> Iterator[str]:
    item = getattr(hr, name)
    yield f"### {name}"
    if inspect.isclass(item) and issubclass(item, Enum):
        yield "One of " + ", ".join(f"`{member.value}`" for member in item) + ". See [solvers](solvers.md#statuses)."
        return
    if name in RESULTS:
        yield "Fields: " + ", ".join(f"`{n}`" for n in inspect.signature(item).parameters if n[0] != "_") + "."
    lines = [] if name in RESULTS or item.__module__ == "hedgerow.errors" else [_call(name, item), ""]
    yield "\n".join(["```text", *lines, inspect.cleandoc(item.__doc__), "```"])


def _call(name: str, item: Any) -> str:
    signature = inspect.signature(item)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    text = str(signature.replace(parameters=bare, return_annotation=signature.empty))
    return textwrap.fill(name + re.sub("<factory>", "...", text), 116, subsequent_indent="    ")


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
