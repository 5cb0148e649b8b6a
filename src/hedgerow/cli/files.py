"""The files that commands write for their users."""

import argparse
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from hedgerow.errors import InputError
from hedgerow.tables.atomic import replacing
from hedgerow.tables.write import require_kind, table_bytes

INPUTS = ("day", "model", "data", "decision", "balances", "measurements")
OUTPUTS = ("csv", "report", "export", "save", "figure")
_OPENED: ContextVar[set[str] | None] = ContextVar("opened", default=None)


def require_writable(options: argparse.Namespace) -> None:
    """Refuse before the work starts, so that neither the work nor an input is lost."""
    given = {name: path for name in INPUTS + OUTPUTS if (path := getattr(options, name, None))}
    for name in filter(given.__contains__, OUTPUTS):
        path = given[name]
        if others := [other for other in given if other != name and _is_same(given[other], path)]:
            raise InputError(f"--{name} {path} would overwrite the {others[0]} file. Choose another name.")
        if path.exists() and not path.is_file():
            raise InputError(f"--{name} {path} is not a plain file. Choose another name.")
        if not (folder := next(parent for parent in path.absolute().parents if parent.exists())).is_dir():
            raise InputError(f"Cannot write {path}: {folder} is not a folder.")
    if "csv" in given:
        require_kind(given["csv"])
    if "figure" in given and given["figure"].suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"Cannot draw {given['figure']}: the name must end in .png, .pdf or .svg.")
    start = getattr(options, "start", None)  # For a back-test it is a row, not a file.
    if isinstance(start, Path) and any(_is_same(start, given[n]) for n in given if n != "save"):
        raise InputError(f"--start {start} is named for another purpose too. Only --save may replace it.")


@contextmanager
def sparing_inputs(options: argparse.Namespace) -> Iterator[None]:
    """Refuse an output that would replace any file which is read within the block. The command line does not name them
    all: an SMPS problem has three, and a model file opens what it likes."""
    outputs = {name: path for name in OUTPUTS if (path := getattr(options, name, None)) and path.exists()}
    if outputs:
        _watch_opening()
    token = _OPENED.set(opened := set[str]())
    try:
        yield
    finally:
        _OPENED.reset(token)
    if any(path.suffix == ".py" for path in outputs.values()):
        # A module's source is not opened when its compiled form is at hand.
        opened |= {
            file for module in list(sys.modules.values()) if (file := getattr(module, "__dict__", {}).get("__file__"))
        }
    for name, path in outputs.items():
        if any(_is_same(Path(file), path) for file in opened):
            raise InputError(
                f"--{name} {path} would overwrite a file that the model is read from. Choose another name."
            )


@cache
def _watch_opening() -> None:
    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and (opened := _OPENED.get()) is not None:
            file, _, flags = arguments
            if not isinstance(file, int) and not flags & os.O_WRONLY:
                opened.add(os.path.abspath(os.fsdecode(file)))  # noqa: PTH100

    sys.addaudithook(note)


def _is_same(first: Path, second: Path) -> bool:
    """Links, and disks that ignore letter case, give one file several names."""
    try:
        return first.samefile(second)
    except (OSError, ValueError):
        return os.path.realpath(first) == os.path.realpath(second)


def save(path: Path, content: str | bytes) -> None:
    try:
        with replacing(path) as scratch:
            scratch.write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def save_table(path: Path, rows: Iterable[Sequence[object]]) -> None:
    save(path, table_bytes(path, rows))
