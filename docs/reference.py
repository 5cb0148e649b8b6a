"""Write api.md from the public names' signatures and docstrings and reference.toml: `python docs/reference.py`."""

import inspect
import re
import textwrap
import tomllib
from collections.abc import Iterator
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import Any

import hedgerow as hr

PAGE = Path(__file__).with_name("api.md")
NOTES = tomllib.loads(PAGE.with_name("reference.toml").read_text(encoding="utf-8"))
HEADER = """# API reference

Every public name is here, with its parameters, its result, its methods and an example that the tests run.
The examples begin from the small models below, the first of which stocks two depots.
They write their files into the working folder.
"""
SECTIONS = {
    "Problems and data": ("problem", "tables"),
    "Uncertainty sets": ("sets",),
    "Solving": ("solvers", "methods.solving", "methods.replication", "workers", "parallel"),
    "Methods and policies": ("methods", "algorithms", "decisions"),
    "Certificates and explanations": ("assurance", "explanation"),
    "Figures and pages": ("report",),
    "Surrogate models": ("surrogates",),
    "Control": ("control",),
    "Plant data": ("reconciliation",),
    "Errors": ("errors",),
}


def page() -> str:
    names: dict[str, list[str]] = {title: [] for title in SECTIONS}
    for name in sorted(hr.__all__, key=str.casefold):
        module = getattr(hr, name).__module__.removeprefix("hedgerow.")
        names[next(title for title, starts in SECTIONS.items() if module.startswith(starts))].append(name)
    parts = [part for title, own in names.items() for part in [f"## {title}", *(p for n in own for p in _entry(n))]]
    return "\n\n".join([f"{HEADER}\n```python\n{NOTES['setup']}```", *parts]) + "\n"


def gaps() -> list[str]:
    """What the reference does not yet say."""
    found = []
    for name in hr.__all__:
        item, own = getattr(hr, name), NOTES.get(name, {})
        found += [f"{name}: an example"] * (name not in own.get("example", "") and not own.get("given_by"))
        found += [f"{name}: what it returns"] * (not inspect.isclass(item) and "returns" not in own)
        found += [f"{name}: {key}" for key, text in [*_parameters(name), *_members(name)] if not text]
    return found


def _entry(name: str) -> Iterator[str]:
    item, own = getattr(hr, name), NOTES.get(name, {})
    is_given = "given_by" in own
    # Anchors ignore letter case, so a class that shares its name with a function needs a longer heading.
    yield f"### The class {name}" if name != name.lower() and name.lower() in hr.__all__ else f"### {name}"
    if _has_signature(item) and not is_given:
        call = textwrap.fill(f"hr.{name}{_signature(item)}", 100, subsequent_indent="    ")
        yield f"```py\n{call}\n```"
    yield from filter(None, [own.get("about"), "" if _is_a(item, Enum) else _prose(item)])
    if is_given:
        parent = item.__mro__[1].__name__
        inherits = f" It also has all that a [`{parent}`](#{parent.lower()}) has." if parent in hr.__all__ else ""
        yield f"It comes from {own['given_by']}.{inherits}"
    for heading, rows in (("Attribute" if is_given else "Parameter", _parameters(name)), ("Member", _members(name))):
        if lines := [f"| `{key}` | {_cell(text)} |" for key, text in rows]:
            yield "\n".join([f"| {heading} | Meaning |", "|---|---|", *lines])
    if "returns" in own:
        yield f"**Returns** {own['returns']}"
    if "example" in own:
        yield f"```pycon\n{own['example']}```"
    if "see" in own:
        yield f"See also {own['see']}."


def _is_a(item: Any, kind: type) -> bool:
    return inspect.isclass(item) and issubclass(item, kind)


def _has_signature(item: Any) -> bool:
    return not _is_a(item, Enum) and not _is_a(item, Exception)


def _signature(item: Any) -> str:
    signature = inspect.signature(item)
    kept = [own for name, own in signature.parameters.items() if name != "self" and not name.startswith("_")]
    bare = [parameter.replace(annotation=parameter.empty) for parameter in kept]
    return str(signature.replace(parameters=bare, return_annotation=signature.empty)).replace("<factory>", "...")


def _prose(item: Any) -> str:
    """The docstring without its list of parameters. Its formulas are plain text, so Markdown's signs are escaped."""
    text = re.split(r"^(?:Args|Attributes):$", inspect.getdoc(item) or "", flags=re.MULTILINE)[0].strip()
    blocks = text.split("\n\n")
    return "\n\n".join(f"```text\n{textwrap.dedent(b)}\n```" if b.startswith("    ") else _escaped(b) for b in blocks)


def _escaped(text: str) -> str:
    parts = re.split(r"(`[^`]*`)", " ".join(text.split()))
    return "".join(own if own[:1] == "`" else re.sub(r"([*_\[\]])", r"\\\1", own).replace("<", "&lt;") for own in parts)


def _cell(text: str) -> str:
    return text.replace("|", "&#124;")


def _documented(item: Any) -> dict[str, str]:
    """The entries under Args or Attributes, with a subclass's in place of its parents'."""
    found = {}
    for own in reversed(item.__mro__) if inspect.isclass(item) else [item]:
        text = inspect.cleandoc(own.__doc__ or "")
        for section in re.findall(r"^(?:Args|Attributes):\n((?:    .*\n?)+)", text, flags=re.MULTILINE):
            entries = re.findall(r"^    (\w+): (.*(?:\n        .*)*)", section, flags=re.MULTILINE)
            found |= {name: _escaped(meaning) for name, meaning in entries}
    return found


def _parameters(name: str) -> list[tuple[str, str]]:
    item, own = getattr(hr, name), NOTES.get(name, {})
    if not _has_signature(item):
        return []
    meanings = NOTES["shared"] | _documented(item) | own.get("parameters", {})
    names = [key for key in inspect.signature(item).parameters if not key.startswith("_")]
    if "given_by" in own and (parent := item.__mro__[1]).__name__ in hr.__all__:
        names = [key for key in names if key not in inspect.signature(parent).parameters]
    return [(key, meanings.get(key, "")) for key in names]


def _members(name: str) -> list[tuple[str, str]]:
    """Those that reference.toml names. One with no text there has its docstring."""
    item, found = getattr(hr, name), []
    for key, text in NOTES.get(name, {}).get("members", {}).items():
        member = inspect.getattr_static(item, key)
        is_called = not isinstance(member, property | cached_property | Enum)
        found.append((key + (_signature(getattr(item, key)) if is_called else ""), text or _prose(getattr(item, key))))
    return [(key, " ".join(text.split())) for key, text in found]


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
    print(*(f"reference.toml lacks {gap}" for gap in gaps()), sep="\n")
