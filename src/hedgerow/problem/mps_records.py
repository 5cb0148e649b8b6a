"""The lines of an MPS or SMPS file as words, each with its place, so that a fault can be found."""

import gzip
import io
import math
import re
import warnings
import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from hedgerow.errors import HedgerowWarning, InputError, suggestion
from hedgerow.tables.text import decode, read_bytes

INFINITY = 1e20
"""From this size on a number is infinite, as it is for HiGHS and SCIP."""
MOST_BYTES = 256 * 1024**2
MOST_CHARACTERS = 4096
"""The longest line that is not a comment."""


@dataclass(slots=True)
class Record:
    """One line. `is_flush` says that it starts in the first column, as a section's header does."""

    path: Path
    line: int
    words: list[str]
    is_flush: bool

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {cause}")

    def warn(self, cause: str, count: int = 1) -> None:
        others = f" The file has {count - 1:,} more of this kind." if count > 1 else ""
        warnings.warn(f"{self.path}, line {self.line}: {cause}{others}", HedgerowWarning, stacklevel=2)

    def require(self, *counts: int) -> None:
        if len(self.words) not in counts:
            wanted = " or ".join(map(str, counts))
            raise self.fault(f"it has {len(self.words)} fields, and needs {wanted}. A name may not hold a space.")

    def limit(self, k: int) -> float:
        """A number that may be infinite."""
        word = self.words[k]
        try:
            value = float(word.lower().replace("d", "e")) if word.isascii() and "_" not in word else math.nan
        except ValueError:
            value = math.nan
        if math.isnan(value):
            raise self.fault(f"{word!r} is not a number.")
        return value if abs(value) < INFINITY else math.copysign(math.inf, value)

    def number(self, k: int) -> float:
        if math.isinf(value := self.limit(k)):
            raise self.fault(f"{self.words[k]!r} stands for infinity, and a finite number is needed here.")
        return value

    def known(self, k: int, names: Collection[str], kind: str, origin: str = "core") -> str:
        if (name := self.words[k]) not in names:
            raise self.fault(f"{name!r} is not a {kind} of the {origin} file.{suggestion(name, names)}")
        return name


def lines(path: Path) -> Iterator[tuple[int, str, bool]]:
    """Each line that is neither blank nor a comment: its number, its text, and whether it is flush left."""
    text, number, place = decode(_unpacked(path), path, None)[0], 1, 0
    for match in re.finditer(r"\S.*", text):
        number += text.count("\n", place, place := match.start())
        is_flush = not place or text[place - 1] == "\n"
        if is_flush and text[place] == "*":
            continue
        if len(line := match[0].rstrip()) > MOST_CHARACTERS:
            raise InputError(f"{path}, line {number}: it is longer than the limit of {MOST_CHARACTERS:,} characters.")
        yield number, line, is_flush


def records(path: Path) -> Iterator[Record]:
    """The lines up to ENDATA."""
    number, found = 1, lines(path)
    for number, line, is_flush in found:
        words = line.split()
        if words[0].upper() == "ENDATA" and (len(words) == 1 or (is_flush and len(words) == 2)):
            if rest := next(found, None):
                Record(path, rest[0], [], False).warn("the text from here on follows ENDATA, and is not read.")
            return
        yield Record(path, number, words, is_flush)
    raise InputError(f"{path}, line {number}: the file ends without ENDATA, so it may have been cut short.")


def _unpacked(path: Path) -> bytes:
    too_large = InputError(f"{path} holds more than the limit of {MOST_BYTES // 1024**2} MiB of text.")
    if path.is_file() and path.stat().st_size > MOST_BYTES:
        raise too_large
    if not (content := read_bytes(path)).startswith(b"\x1f\x8b"):
        return content
    packed, text = gzip.GzipFile(fileobj=io.BytesIO(content)), io.BytesIO()
    try:
        while text.write(packed.read(1024**2)):
            if text.tell() > MOST_BYTES:
                raise too_large
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is damaged: {error}.") from None
    return text.getvalue()
