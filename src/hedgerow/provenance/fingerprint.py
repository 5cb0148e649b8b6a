"""Fingerprints of the code that a job imports, found by reading the source and running none of it."""

import ast
import hashlib
from pathlib import Path

import hedgerow

PACKAGE = "hedgerow"


class Fingerprints:
    """Hashes modules by their syntax tree without docstrings, so that rewording or reformatting reruns nothing."""

    def __init__(self, root: Path = Path(hedgerow.__file__).parent) -> None:
        self._root = root
        self._read: dict[str, tuple[str, set[str]]] = {}

    def closure(self, *modules: str) -> dict[str, str]:
        """The hash of each module, and of every module of the package that they import at any depth."""
        found: dict[str, str] = {}
        pending = list(modules)
        while pending:
            module = pending.pop()
            if module not in found:
                if module not in self._read:
                    self._read[module] = self._parse(module)
                found[module], imports = self._read[module]
                pending += imports
        return dict(sorted(found.items()))

    def _path(self, module: str) -> Path:
        return self._root.joinpath(*module.split(".")[1:]).with_suffix(".py")

    def _parse(self, module: str) -> tuple[str, set[str]]:
        tree = ast.parse(self._path(module).read_text(encoding="utf-8"))
        names, aliases, attributes = set(), set(), []
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
                aliases |= {alias.asname or alias.name for alias in node.names if alias.name == PACKAGE}
            elif isinstance(node, ast.ImportFrom) and node.module:
                names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
            elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                attributes.append((node.value.id, node.attr))
            elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
                node.body = [statement for statement in node.body if not _is_docstring(statement)] or [ast.Pass()]
        # The package exports its names lazily, so `hr.solve` imports the module that defines it and no other.
        names |= {f"{PACKAGE}.{attribute}" for owner, attribute in attributes if owner in aliases}
        homes = {
            hedgerow._HOMES.get(name.removeprefix(f"{PACKAGE}."), name)
            for name in names
            if name.startswith(f"{PACKAGE}.")
        }
        digest = hashlib.sha256(ast.unparse(tree).encode()).hexdigest()[:16]
        return digest, {name for name in homes if self._path(name).is_file()}


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
