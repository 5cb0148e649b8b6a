"""Fingerprints of the code that a job imports, found by reading the source and running none of it."""

import ast
import contextlib
import hashlib
import json
from pathlib import Path
from typing import Any

import hedgerow
from hedgerow.errors import InputError
from hedgerow.tables.atomic import write_text

PACKAGE = "hedgerow"


class Fingerprints:
    """Hashes modules by their syntax tree without docstrings, so that rewording or reformatting reruns nothing.

    `cache` is a file in which parsed modules are remembered by the hash of their text. Deleting it costs only time.
    `project` is a folder whose own modules count as the package's do.
    """

    def __init__(
        self, root: Path = Path(hedgerow.__file__).parent, cache: Path | None = None, project: Path = Path()
    ) -> None:
        self._root, self._cache, self._project = root, cache, project
        self._read: dict[str, tuple[str, set[str]]] = {}
        self._salt = Path(__file__).read_bytes()
        self._remembered: dict[str, Any] = {}
        self._used: dict[str, Any] = {}
        if cache:
            with contextlib.suppress(OSError, ValueError, TypeError):
                self._remembered = dict(json.loads(cache.read_bytes()))

    def closure(self, *modules: str) -> dict[str, str]:
        """The hash of each module, and of every module of the package or the project that they import at any depth."""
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
        top, *parts = module.split(".")
        return (self._root if top == PACKAGE else self._project / top).joinpath(*parts).with_suffix(".py")

    def _module(self, module: str) -> tuple[str, set[str]]:
        if module not in self._read:
            if not (path := self._path(module)).is_file():
                raise InputError(f"A job's function is in {path}, which is not there.")
            source = path.read_bytes()
            key = hashlib.sha256(self._salt + source).hexdigest()
            digest, names = self._used[key] = self._remembered.get(key) or _parse(source, path)
            if module.startswith(f"{PACKAGE}."):
                names = [name for name in names if name.startswith(f"{PACKAGE}.")]
            else:
                names = _in_project(module, names)
            # The package exports its names lazily, so `hr.solve` imports the module that defines it and no other.
            homes = {
                hedgerow._HOMES.get(name.removeprefix(f"{PACKAGE}."), name) if "." in name else name for name in names
            }
            self._read[module] = digest, {name for name in homes - {PACKAGE} if self._path(name).is_file()}
        return self._read[module]


def _in_project(module: str, names: list[str]) -> list[str]:
    """A user's module may import by relative names, and the packages on the way may hold code."""
    found = []
    for name in [module, *names]:
        level = len(name) - len(name.lstrip("."))
        parts = [part for part in [*module.split(".")[:-level], *name.split(".")] if part]
        found += [".".join(parts)] if parts else []
        if parts and parts[0] != PACKAGE:
            found += [".".join([*parts[: k + 1], "__init__"]) for k in range(len(parts))]
    return found


def _parse(source: bytes, path: Path) -> tuple[str, list[str]]:
    """The module's hash, and the names that it imports or takes from the package. Relative ones keep their dots."""
    try:
        tree = ast.parse(source, path)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path}, line {getattr(error, 'lineno', None) or 1}: {error.args[0]}.") from None
    names, aliases, attributes = set(), set(), []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
            aliases |= {alias.asname or alias.name for alias in node.names if alias.name == PACKAGE}
        elif isinstance(node, ast.ImportFrom):
            origin = "." * node.level + (node.module or "")
            names |= {origin, *(f"{origin}{'.' * bool(node.module)}{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            attributes.append((node.value.id, node.attr))
    names |= {f"{PACKAGE}.{attribute}" for owner, attribute in attributes if owner in aliases}
    digest = hashlib.sha256(json.dumps(_outline(tree)).encode()).hexdigest()[:16]
    return digest, sorted(names)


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
