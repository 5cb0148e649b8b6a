"""Whether a job's record still describes the project. Snakemake's reruns and the audit both rest on this."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hedgerow.errors import InputError, listing
from hedgerow.provenance.hashes import file_hash
from hedgerow.provenance.records import FORMAT

FIELDS = {
    "rule": str, "scale": str, "study": str, "name": str, "function": str, "parameters": dict, "seed": int,
    "inputs": dict, "outputs": dict, "code": dict, "versions": dict, "solves": list, "time_limits": dict,
    "seconds": int | float, "ended": str, "git": dict | None,
}  # fmt: skip

Record = dict[str, Any]


def read_record(path: str | Path) -> Record:
    try:
        record = json.loads(Path(path).read_bytes())
    except FileNotFoundError:
        raise InputError(f"The record {path} is missing.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"The record {path} cannot be read: {error}.") from None
    if not isinstance(record, dict) or not isinstance(record.get("format"), int):
        raise InputError(f"The record {path} is damaged: it states no format.")
    if record["format"] > FORMAT:
        raise InputError(f"The record {path} has format {record['format']}, which needs a newer Hedgerow.")
    if faulty := [name for name, kind in FIELDS.items() if not isinstance(record.get(name, ...), kind)]:
        raise InputError(f"The record {path} is damaged: see {listing(faulty)}.")
    return record


def changes(record: Record, recipe: Mapping[str, Any]) -> list[str]:
    """How the job as it would run now differs from the one recorded. The contents of files are left aside."""
    found = []
    if names := _differing(record["parameters"], json.loads(json.dumps(recipe["parameters"]))):
        found.append(f"params.yaml has another {listing(names)}")
    if record["seed"] != recipe["seed"]:
        found.append("params.yaml has another seed")
    if modules := _differing(record["code"], recipe["code"]):
        found.append("the code changed in " + listing(map(_source, modules)))
    if record["function"] != recipe["function"]:
        found.append(f"the job now calls {recipe['function']}")
    files = {*record["inputs"], *record["outputs"]} ^ {*recipe["inputs"].values(), *recipe["outputs"]}
    if files:
        found.append(f"the job's files differ in {listing(sorted(files))}")
    return found


def _source(module: str) -> str:
    return module if "/" in module else f"{module.replace('.', '/')}.py"


def _differing(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    return sorted(key for key in {*before, *after} if before.get(key, ...) != after.get(key, ...))


def met_time_limit(record: Record) -> bool:
    """If so, a faster or a busier machine may give other numbers."""
    return bool(record["time_limits"])


class Hashes(dict[str, str | None]):
    """Each file's hash, computed once; None if there is no such file."""

    def __missing__(self, path: str) -> str | None:
        self[path] = file_hash(path) if Path(path).is_file() else None
        return self[path]
