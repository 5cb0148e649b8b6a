"""From the command line's options to the library's objects."""

import argparse
from dataclasses import replace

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


def solver_of(options: argparse.Namespace) -> Solver:
    require_probability("--confidence", options.confidence)
    return Solver(options.solver, time_limit=options.time_limit, gap=options.gap)
