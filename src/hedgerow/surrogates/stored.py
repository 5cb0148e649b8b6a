"""Networks as safetensors files: the arrays, and one JSON record of everything else."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from hedgerow.errors import InputError
from hedgerow.tables.atomic import replacing

FORMAT = 1
T = TypeVar("T")


def store(path: str | os.PathLike[str], arrays: Mapping[str, np.ndarray], record: Mapping[str, Any]) -> None:
    contents = save(
        {name: np.ascontiguousarray(array) for name, array in arrays.items()},
        {"hedgerow": json.dumps({"format": FORMAT, **record}, default=int)},
    )
    try:
        with replacing(Path(path)) as scratch:
            scratch.write_bytes(contents)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def restore(path: str | os.PathLike[str], build: Callable[[dict[str, np.ndarray], dict[str, Any]], T]) -> T:
    try:
        with safe_open(os.fspath(path), "numpy") as file:
            record = json.loads(file.metadata()["hedgerow"])
            if record["format"] > FORMAT:
                raise ValueError(f"its format, {record['format']}, needs a later release of Hedgerow")
            return build({name: file.get_tensor(name) for name in list(file.keys())}, record)
    except (OSError, SafetensorError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a saved network that can be read: {error}.") from None
