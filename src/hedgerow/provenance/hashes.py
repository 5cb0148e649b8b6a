"""The hash by which records know a file."""

import hashlib
from pathlib import Path


def file_hash(path: str | Path) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
