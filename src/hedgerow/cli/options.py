"""From the command line's options to the library's objects."""

import argparse
import ast
import contextlib
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from hedgerow.errors import InputError, require_probability, suggestion
from hedgerow.methods.method import Method
from hedgerow.methods.registry import METHODS
from hedgerow.methods.sampled.base import SampleBased
from hedgerow.solvers.settings import Solver


def method_named(name: str, options: argparse.Namespace) -> Method:
    if name not in METHODS:
        raise InputError(
            f"There is no method {name!r}.{suggestion(name, METHODS)} The methods are {', '.join(METHODS)}."
        )
    method = METHODS[name]
    return replace(method, scale=False) if options.no_scale and isinstance(method, SampleBased) else method


def with_settings(method: Method, settings: Sequence[str]) -> Method:
    """Each setting is NAME=X, where X is a Python literal, `inf` or a word."""
    known = [field.name for field in fields(method) if field.name not in ("size", "set", "support")]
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


def certifying(options: argparse.Namespace) -> dict[str, Any]:
    """The arguments that `calibrate` and `compare` share."""
    require_probability("--confidence", options.confidence)
    require_probability("--holdout", options.holdout)
    progress = False if options.quiet else None
    return {"confidence": options.confidence, "holdout": options.holdout, "seed": options.seed, "progress": progress}


def solver_of(options: argparse.Namespace) -> Solver:
    return Solver(options.solver, time_limit=options.time_limit, gap=options.gap)
