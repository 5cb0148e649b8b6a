"""Decoding a text file, whichever editor saved it."""

import codecs
from pathlib import Path

from hedgerow.errors import InputError
from hedgerow.tables.limits import MOST_BYTES, require_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        require_bytes(path.stat().st_size, str(path))
        with path.open("rb") as file:
            content = file.read() if path.is_file() else file.read(MOST_BYTES + 1)  # A pipe states no size.
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    require_bytes(len(content), str(path))
    return content


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)[0]


def decode(content: bytes, path: Path, encoding: str | None = None) -> tuple[str, bool]:
    """The text, with Unix line ends, and whether its code page was a guess.

    A byte-order mark wins over `encoding`. With neither, a file that is not UTF-8 is taken as Windows-1252, which
    leaves digits and ASCII names right in every other code page.
    """
    stated = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    if not stated and b"\0" in content[:200]:
        stated = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    try:
        text, guessed = content.decode(stated or "utf-8"), False
    except LookupError:
        raise InputError(f"There is no text encoding {encoding!r}. Examples are cp1250, cp1251 and cp932.") from None
    except UnicodeError:
        if stated:
            raise InputError(f"{path} is not text in the encoding {stated}. Save it as UTF-8.") from None
        text, guessed = content.decode("cp1252", errors="replace"), True
    if "\0" in text:
        raise InputError(f"{path} is not text in a known encoding. Save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a"), guessed
