"""Fingerprints of the code that a job imports, found by reading the source and running none of it."""

import ast
import contextlib
import hashlib
import json
from pathlib import Path
from typing import Any

import hedgerow
from hedgerow.tables.atomic import write_text

PACKAGE = "hedgerow"


class Fingerprints:
    """Hashes modules by their syntax tree without docstrings, so that rewording or reformatting reruns nothing.

    `cache` is a file in which parsed modules are remembered by the hash of their text. Deleting it costs only time.
    """

    def __init__(self, root: Path = Path(hedgerow.__file__).parent, cache: Path | None = None) -> None:
        self._root, self._cache = root, cache
        self._read: dict[str, tuple[str, set[str]]] = {}
        self._salt = Path(__file__).read_bytes()
        self._remembered: dict[str, Any] = {}
        self._used: dict[str, Any] = {}
        if cache:
            with contextlib.suppress(OSError, ValueError, TypeError):
                self._remembered = dict(json.loads(cache.read_bytes()))

    def closure(self, *modules: str) -> dict[str, str]:
        """The hash of each module, and of every module of the package that they import at any depth."""
        found: dict[str, str] = {}
        pending = list(modules)
        while pending:
            module = pending.pop()
            if module not in found:
                found[module], imports = self._module(module)
                pending += imports
        return dict(sorted(found.items()))

    def save(self) -> None:
        if self._cache and self._used.keys() - self._remembered.keys():
            write_text(self._cache, json.dumps(self._used))

    def _path(self, module: str) -> Path:
        return self._root.joinpath(*module.split(".")[1:]).with_suffix(".py")

    def _module(self, module: str) -> tuple[str, set[str]]:
        if module not in self._read:
            source = self._path(module).read_bytes()
            key = hashlib.sha256(self._salt + source).hexdigest()
            digest, names = self._used[key] = self._remembered.get(key) or _parse(source, self._path(module))
            # The package exports its names lazily, so `hr.solve` imports the module that defines it and no other.
            homes = {hedgerow._HOMES.get(name.removeprefix(f"{PACKAGE}."), name) for name in names}
            self._read[module] = digest, {name for name in homes if self._path(name).is_file()}
        return self._read[module]


def _parse(source: bytes, path: Path) -> tuple[str, list[str]]:
    """The module's hash, and the names in the package that it mentions."""
    tree = ast.parse(source, path)
    names, aliases, attributes = set(), set(), []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
            aliases |= {alias.asname or alias.name for alias in node.names if alias.name == PACKAGE}
        elif isinstance(node, ast.ImportFrom) and node.module:
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            attributes.append((node.value.id, node.attr))
    names |= {f"{PACKAGE}.{attribute}" for owner, attribute in attributes if owner in aliases}
    digest = hashlib.sha256(json.dumps(_outline(tree)).encode()).hexdigest()[:16]
    return digest, sorted(name for name in names if name.startswith(f"{PACKAGE}."))


def _outline(node: Any) -> Any:
    """The tree as plain data. Empty fields are left out, as Python's versions differ in which they have."""
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):
        return [_outline(part) for part in node.values if getattr(part, "value", None) != ""]
    if isinstance(node, ast.AST):
        fields = sorted((name, value) for name, value in ast.iter_fields(node) if value not in (None, []))
        return [type(node).__name__, {name: _outline(value) for name, value in fields}]
    if isinstance(node, list):
        return [_outline(item) for item in node if not _is_docstring(item)]
    return node


def _is_docstring(item: Any) -> bool:
    return isinstance(item, ast.Expr) and isinstance(item.value, ast.Constant)
