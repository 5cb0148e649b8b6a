"""From the command line's options to the library's objects."""

import argparse
import ast
import contextlib
import re
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from hedgerow.errors import InputError, require_probability, suggestion
from hedgerow.methods.method import Method
from hedgerow.methods.registry import by_name
from hedgerow.methods.sampled.base import SampleBased
from hedgerow.solvers.settings import Solver


def method_named(name: str, options: argparse.Namespace) -> Method:
    method = by_name(name)[name]
    return replace(method, scale=False) if options.no_scale and isinstance(method, SampleBased) else method


def with_settings(method: Method, settings: Sequence[str]) -> Method:
    """Each setting is NAME=X, where X is a Python literal, `inf` or a word."""
    known = [
        field.name
        for field in fields(method)
        if field.name not in ("size", "set", "support", "start", "rule", "ambiguity")
    ]
    changes: dict[str, Any] = {}
    for setting in settings:
        name, equals, text = map(str.strip, setting.partition("="))
        if not equals or (name := name.replace("-", "_")) not in known:
            offered = f"The method's settings are {', '.join(known)}." if known else "The method has no settings."
            raise InputError(f"--option {setting!r} is not NAME=X for a setting.{suggestion(name, known)} {offered}")
        changes[name] = {"true": True, "false": False, "inf": float("inf")}.get(text.lower(), text)
        with contextlib.suppress(ValueError, SyntaxError):
            changes[name] = ast.literal_eval(text)
        if isinstance(getattr(method, name), bool) and not isinstance(changes[name], bool):
            raise InputError(f"--option {name} must be true or false; got {text!r}.")
    try:
        return replace(method, **changes)
    except (TypeError, AttributeError):
        raise InputError(f"--option {' '.join(settings)}: a value is not of the kind that its setting takes.") from None


def problem_settings(options: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `Problem` that the command line gives."""
    settings = {name: getattr(options, name) for name in ("reliability", "objective", "quantile")}
    if options.objective and "=" in options.objective:
        settings["objective"] = {
            name: _number("--objective", text) for name, text in _pairs("--objective", options.objective.split(","))
        }
    for role in ("recourse", "hard", "given"):
        if lists := getattr(options, role):
            settings[role] = [name.strip() for given in lists for name in re.split(r",(?![^\[]*\])", given)]
    for role in ("observed", "decided"):
        if given := getattr(options, role):
            settings[role] = {name: _stage(f"--{role}", text) for name, text in _pairs(f"--{role}", given)}
    return {name: value for name, value in settings.items() if value is not None}


def _pairs(flag: str, settings: Sequence[str]) -> list[tuple[str, str]]:
    if bare := [setting for setting in settings if "=" not in setting]:
        raise InputError(f"{flag} {bare[0]!r} is not NAME=X.")
    return [(name.strip(), text.strip()) for name, _, text in (setting.rpartition("=") for setting in settings)]


def _number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{flag}: {text!r} is not a number.") from None


def _stage(flag: str, text: str) -> Any:
    """A number; or `index`, `index-1` and so on, which count from each member's last index."""
    if not text.startswith("index"):
        return _number(flag, text)
    shift = _number(flag, text.removeprefix("index").replace(" ", "") or "0")
    return lambda *index: index[-1] + shift


def certifying(options: argparse.Namespace) -> dict[str, Any]:
    """The arguments that `calibrate` and `compare` share."""
    require_probability("--confidence", options.confidence)
    if options.holdout is not None:
        require_probability("--holdout", options.holdout)
    progress = False if options.quiet else None
    return {"confidence": options.confidence, "holdout": options.holdout, "seed": options.seed, "progress": progress}


def solver_of(options: argparse.Namespace) -> Solver:
    return Solver(options.solver, time_limit=options.time_limit, gap=options.gap)
