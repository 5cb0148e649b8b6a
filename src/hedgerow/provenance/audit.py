"""The chain from an output back to its inputs, and whatever on it was edited, is missing or is stale."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hedgerow.errors import InputError
from hedgerow.provenance.inspection import Hashes, Record, changes, read_record


@dataclass(frozen=True)
class Finding:
    """`kind` is "edited", "missing", "stale", "unrecorded", "older", or, after a rerun, "differs"."""

    file: str
    kind: str
    detail: str

    def __str__(self) -> str:
        return f"{self.kind}: {self.file}: {self.detail}."


@dataclass
class Audit:
    """Follows files back, in a project that is the working directory.

    Attributes:
        makers: For each output, the recipe of the job that would make it now, with the path of its `record`.
        chain: The records that were met, by their paths. Each comes after those of its inputs.
        older: The files that earlier code made, which is no fault.
        held: The files on the chain that DVC keeps, and that were never made in or pulled to this folder.
    """

    makers: Mapping[str, Mapping[str, Any]]
    chain: dict[str, Record] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    older: list[Finding] = field(default_factory=list)
    held: list[str] = field(default_factory=list)
    _hashes: Hashes = field(default_factory=Hashes)
    _recorded: dict[str, str | None] = field(default_factory=dict)

    def follow(self, file: str) -> str | None:
        """Check an output and all that it came from. Returns the hash that its job recorded."""
        if file not in self._recorded:
            record = self._record(file)
            self._recorded[file] = digest = record["outputs"].get(file) if record else None
            if digest:
                self._compare(file, digest, f"its hash is not the one in {self.makers[file]['record']}")
        return self._recorded[file]

    def _record(self, file: str) -> Record | None:
        if file not in self.makers:
            self._note(file, "unrecorded", "no job that params.yaml describes makes it")
            return None
        recipe = self.makers[file]
        if (path := recipe["record"]) not in self.chain:
            try:
                record = read_record(path)
            except InputError as error:
                if not Path(file).exists() and self._is_new(recipe):
                    self.older.append(Finding(file, "older", "the code that made the record had no such job"))
                    return None
                self._note(file, "unrecorded" if Path(file).exists() else "missing", str(error).rstrip("."))
                return None
            for source, digest in record["inputs"].items():
                if source not in self.makers:
                    self._compare(source, digest, f"it changed after {file} was made from it")
                elif self.follow(source) not in (digest, None):
                    self._note(file, "stale", f"it was made from another version of {source}")
            self.chain[path] = record
        record = self.chain[path]
        found = changes(record, recipe)
        if record["code"] != recipe["code"]:
            # Settings change with the code that reads them, so those that differ are no fault either.
            origin = f"commit {record['git']['commit'][:12]}" if record["git"] else "earlier code"
            self.older.append(Finding(file, "older", f"it was made by {origin}, and {'; '.join(found)}"))
        else:
            for change in found:
                self._note(file, "stale", change)
        return record

    def _is_new(self, recipe: Mapping[str, Any]) -> bool:
        """Whether the job never ran, and earlier code made the claims without it, or the ledger without its study."""
        claims = f"results/{recipe['scale']}/{recipe['study']}/claims.csv"
        if claims not in self.makers or Path(recipe["record"]).exists():
            return False
        if self._made_without(f"results/{recipe['scale']}/ledger.csv", claims):
            return True
        return recipe["stage"] not in ("tables", "figures") and self._made_without(claims, recipe["outputs"][0])

    def _made_without(self, file: str, source: str) -> bool:
        try:
            record = read_record(self.makers[file]["record"])
        except InputError:
            return False
        return record["code"] != self.makers[file]["code"] and source not in record["inputs"]

    def _compare(self, file: str, digest: str, detail: str) -> None:
        if self._hashes[file] is None and self._is_held(file):
            self.held.append(file)
        elif self._hashes[file] is None:
            self._note(file, "missing", "it was recorded, and is not there")
        elif self._hashes[file] != digest:
            self._note(file, "edited", detail)

    def _is_held(self, file: str) -> bool:
        """A run leaves logs, and a pull brings whole folders. With neither, nothing here was deleted."""
        recipe, path = self.makers.get(file), Path(file)
        if recipe is None or Path("logs", recipe["scale"], recipe["study"]).exists():
            return False
        return path.suffix == ".html" or (
            path.suffix in (".parquet", ".safetensors", ".json") and not path.parent.exists()
        )

    def _note(self, file: str, kind: str, detail: str) -> None:
        if not any((finding.file, finding.kind) == (file, kind) and kind != "stale" for finding in self.findings):
            self.findings.append(Finding(file, kind, detail))
