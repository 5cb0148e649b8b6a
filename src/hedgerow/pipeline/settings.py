"""Reading params.yaml, and checking it against its schema and each study's own."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator, SchemaError
from referencing.exceptions import Unresolvable
from ruamel.yaml import YAML, YAMLError

from hedgerow.errors import InputError, suggestion
from hedgerow.pipeline import homes
from hedgerow.tables.text import read_text

SCALES = ("quick", "full")
HEADLINE = "headline"
SCHEMA = Path("workflow/params.schema.yaml")


@dataclass(frozen=True)
class Settings:
    """params.yaml at one scale. `studies` holds each study's settings, with the scale's own laid over them.

    `headlines` holds the claims that are each study's metrics. It is empty in a project that an earlier release made,
    whose workflow has no rule for them.
    """

    scale: str
    seed: int
    figure_formats: tuple[str, ...]
    studies: Mapping[str, Mapping[str, Any]]
    headlines: Mapping[str, list[str]]


def read_yaml(path: Path) -> Any:
    return parse_yaml(read_text(path), path)


def parse_yaml(text: str, path: Path) -> Any:
    try:
        return YAML(typ="safe", pure=True).load(text.replace("\u00a0", " "))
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
    if isinstance(given, Mapping) and not given.get("studies", True):
        raise InputError("params.yaml has no studies yet. Add one with: hedgerow new-study NAME")
    _check(given, schema, "params.yaml", [])
    given = _overlay(given | {"scale": given.get("snakemake_scale") or given["scale"]}, overrides or {})
    _check(given, schema, "--config", [])
    known, studies, headlines = homes.folders(root), {}, {}
    for name, settings in given["studies"].items():
        if name not in known:
            hint = suggestion(str(name), known) or f" It would be the folder studies/{name}, with a schema.yaml."
            raise InputError(f"params.yaml: there is no study {name!r}.{hint}")
        homes.require_name(name)
        try:
            studies[name] = _study(name, settings, _schema(known[name]) | shared)[given["scale"]]
        except Unresolvable as error:
            raise InputError(f"{known[name] / 'schema.yaml'}: there is no {error.ref} in {SCHEMA}.") from None
        if HEADLINE in schema["$defs"]:
            headlines[name] = settings.get(HEADLINE, [])
    return Settings(given["scale"], given["seed"], tuple(given["figure_formats"]), studies, headlines)


def _schema(folder: Path) -> dict[str, Any]:
    schema = {"properties": read_yaml(path := folder / "schema.yaml") or {}}
    try:
        if folder.parent != homes.BUNDLED:
            Draft202012Validator.check_schema(schema)
    except SchemaError as error:
        place = ".".join(map(str, list(error.absolute_path)[1:])) or "the top level"
        raise InputError(f"{path}: at {place}, {error.message}.") from None
    return schema


def _study(name: str, settings: Mapping[str, Any], schema: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The study's settings at each scale."""
    common = {key: value for key, value in settings.items() if key not in (*SCALES, HEADLINE)}
    _check_keys(common, schema, "params.yaml", ["studies", name], (*SCALES, HEADLINE))
    resolved = {scale: _overlay(_filled(common, schema), settings.get(scale, {})) for scale in SCALES}
    for scale in SCALES:
        _check_keys(settings.get(scale, {}), schema, "params.yaml", ["studies", name, scale])
        _check(resolved[scale], schema, f"params.yaml ({scale})", ["studies", name])
    return resolved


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
    """The schema with every key required that has no `default`: code holds no settings."""
    if "properties" not in schema:
        return dict(schema)
    properties = {key: _strict(value) for key, value in schema["properties"].items()}
    required = [key for key, value in properties.items() if "default" not in value]
    return {**schema, "type": "object", "properties": properties, "required": required}


def _check(given: Any, schema: Mapping[str, Any], origin: str, path: list[Any]) -> None:
    _check_keys(given, schema, origin, path)
    for error in Draft202012Validator(_strict(schema)).iter_errors(given):
        place = ".".join(map(str, [*path, *error.absolute_path])) or "the top level"
        raise InputError(f"{origin}: at {place}, {error.message}.")
