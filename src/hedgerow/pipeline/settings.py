"""Reading params.yaml, and checking it against its schema and each study's own."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator
from ruamel.yaml import YAML, YAMLError

from hedgerow.errors import InputError, suggestion
from hedgerow.tables.text import read_text

SCALES = ("quick", "full")
STUDIES = Path(__file__).parent.parent / "studies"
SCHEMA = Path("workflow/params.schema.yaml")


@dataclass(frozen=True)
class Settings:
    """params.yaml at one scale. `studies` holds each study's settings, with the scale's own laid over them."""

    scale: str
    seed: int
    figure_formats: tuple[str, ...]
    studies: Mapping[str, Mapping[str, Any]]


def read_yaml(path: Path) -> Any:
    try:
        return YAML(typ="safe", pure=True).load(read_text(path).replace("\u00a0", " "))
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else str(path)
        problem = str(getattr(error, "problem", error))
        advice = " Indent with spaces, not tabs." if "'\\t'" in problem else ""
        raise InputError(f"{place}: {problem}.{advice}") from None


def load_settings(root: Path = Path(), overrides: Mapping[str, Any] | None = None) -> Settings:
    """Read `root`/params.yaml. `overrides` come from Snakemake's --config. Both scales are checked, whichever runs."""
    schema, given = read_yaml(root / SCHEMA), read_yaml(root / "params.yaml")
    shared = {"$defs": schema["$defs"]}
    _check(given, schema, "params.yaml", [])
    given = _overlay(given, overrides or {})
    _check(given, schema, "--config", [])
    known = [path.parent.name for path in STUDIES.glob("*/schema.yaml")]
    studies = {}
    for name, settings in given["studies"].items():
        if name not in known:
            raise InputError(f"params.yaml: there is no study {name!r}.{suggestion(str(name), known)}")
        own = {"properties": read_yaml(STUDIES / name / "schema.yaml"), **shared}
        common = {key: value for key, value in settings.items() if key not in SCALES}
        _check_keys(common, own, "params.yaml", ["studies", name], SCALES)
        common = _filled(common, own)
        for scale in SCALES:
            _check_keys(settings.get(scale, {}), own, "params.yaml", ["studies", name, scale])
            _check(
                resolved := _overlay(common, settings.get(scale, {})), own, f"params.yaml ({scale})", ["studies", name]
            )
            if scale == given["scale"]:
                studies[name] = resolved
    return Settings(given["scale"], given["seed"], tuple(given["figure_formats"]), studies)


def _overlay(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = _overlay(base[key], value) if nested else value
    return merged


def _filled(given: Any, schema: Mapping[str, Any]) -> Any:
    """A setting that the first release did not have has a `default`, so that its files still load."""
    if "properties" not in schema or not isinstance(given, Mapping):
        return given
    defaults = {key: own["default"] for key, own in schema["properties"].items() if "default" in own}
    return defaults | {key: _filled(value, schema["properties"][key]) for key, value in given.items()}


def _check_keys(
    given: Any, schema: Mapping[str, Any], origin: str, path: list[Any], also: tuple[str, ...] = ()
) -> None:
    """Refuse a key that the schema does not list. This comes first, as a misspelt key is also a missing one."""
    if "properties" not in schema or not isinstance(given, Mapping):
        return
    for key, value in given.items():
        if key not in schema["properties"]:
            known = [*schema["properties"], *also]
            hint = suggestion(str(key), known) or f" The keys there are {', '.join(known)}."
            raise InputError(f"{origin}: unknown key {'.'.join(map(str, [*path, key]))!r}.{hint}")
        _check_keys(value, schema["properties"][key], origin, [*path, key])


def _strict(schema: Mapping[str, Any]) -> dict[str, Any]:
    """The schema with every listed key required: params.yaml holds all settings, and code holds no defaults."""
    if "properties" not in schema:
        return dict(schema)
    properties = {key: _strict(value) for key, value in schema["properties"].items()}
    return {**schema, "type": "object", "properties": properties, "required": list(properties)}


def _check(given: Any, schema: Mapping[str, Any], origin: str, path: list[Any]) -> None:
    _check_keys(given, schema, origin, path)
    for error in Draft202012Validator(_strict(schema)).iter_errors(given):
        place = ".".join(map(str, [*path, *error.absolute_path])) or "the top level"
        raise InputError(f"{origin}: at {place}, {error.message}.")
