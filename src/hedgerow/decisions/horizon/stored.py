"""Stages, a lattice and cuts as JSON. The names of their fields are the stored format.

Arrays are little-endian bytes in Base64, so every number comes back as it was. Training goes on from stored cuts and
reports the bound that they give, so a checksum shows whether they are as they were written.
"""

import base64
import hashlib
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
from scipy import sparse

from hedgerow.decisions.horizon.stages import CostToGo, Horizon, Stage, State, Step

KINDS = {"horizon": Horizon, "stage": Stage, "state": State, "step": Step, "cost_to_go": CostToGo}
TYPES = {"f": "<f8", "i": "<i8", "b": "|b1"}


def packed(*parts: Any) -> dict[str, Any]:
    body = _plain(parts)
    return {"cuts": body, "sha256": _checksum(body)}


def unpacked(record: Mapping[str, Any]) -> tuple[Any, ...]:
    if _checksum(record["cuts"]) != record["sha256"]:
        raise ValueError("its cuts have been changed or damaged")
    return _revived(record["cuts"])


def is_like(first: Any, second: Any) -> bool:
    """Whether two such parts are the same, but for the last digits in which machines differ."""
    if is_dataclass(first):
        return all(is_like(getattr(first, own.name), getattr(second, own.name)) for own in fields(first))
    if isinstance(first, tuple | list):
        return len(first) == len(second) and all(map(is_like, first, second))
    if sparse.issparse(first):
        return is_like(first.toarray(), second.toarray())
    if isinstance(first, np.ndarray):
        return first.shape == second.shape and np.allclose(first, second, rtol=1e-11, atol=0, equal_nan=True)
    return bool(first == second)


def _checksum(body: Any) -> str:
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def _plain(part: Any) -> Any:
    if is_dataclass(part):
        kind = next(name for name, own in KINDS.items() if isinstance(part, own))
        return {"kind": kind, **{own.name: _plain(getattr(part, own.name)) for own in fields(part)}}
    if isinstance(part, tuple | list):
        return [_plain(own) for own in part]
    if sparse.issparse(part):
        return {
            "kind": "sparse",
            "shape": list(map(int, part.shape)),
            "parts": _plain([part.data, part.indices, part.indptr]),
        }
    if isinstance(part, np.ndarray):
        data = base64.b64encode(part.astype(TYPES[part.dtype.kind]).tobytes()).decode()
        return {"kind": "array", "type": part.dtype.kind, "shape": list(part.shape), "data": data}
    return {"kind": "settings", "values": dict(part)} if isinstance(part, Mapping) else part


def _revived(part: Any) -> Any:
    if isinstance(part, list):
        return tuple(map(_revived, part))
    if not isinstance(part, dict):
        return part
    if part["kind"] == "settings":
        return part["values"]
    if part["kind"] == "array":
        return np.frombuffer(base64.b64decode(part["data"]), TYPES[part["type"]]).reshape(part["shape"]).copy()
    if part["kind"] == "sparse":
        matrix = sparse.csr_array(_revived(part["parts"]), shape=tuple(part["shape"]))
        matrix.check_format()
        return matrix
    return KINDS[part["kind"]](**{name: _revived(own) for name, own in part.items() if name != "kind"})
