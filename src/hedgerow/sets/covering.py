"""The one region that covers all of a problem's uncertain Params, and the check that it is not empty."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from hedgerow.errors import InputError
from hedgerow.problem.sources import Listed, Samples
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.sets.regions import Halfspaces, Hull, Meet, Product, Region
from hedgerow.sets.shapes import Declared, Interval, UncertaintySet
from hedgerow.solvers.builder import Builder
from hedgerow.solvers.session import Session


class EmptySetError(InputError):
    """Every decision is safe against an empty set, so it must never be used."""


def covering(uncertainty: Uncertainty, shape: UncertaintySet, keep_lists: bool = True) -> Region:
    """The problem's declared sets and listed scenarios, times `shape` over all the other Params."""
    parts: list[tuple[Region, tuple[int, ...]]] = []
    others = []
    positions: list[int] = []
    for source, span in uncertainty.spans():
        if isinstance(source, Declared):
            parts.append((source.set.region(Uncertainty((source,))), tuple(range(span.start, span.stop))))
        elif isinstance(source, Listed) and keep_lists:
            parts.append((Hull(source.values), tuple(range(span.start, span.stop))))
        else:
            others.append(source)
            positions += range(span.start, span.stop)
    if others:
        parts.append((shape.region(Uncertainty(tuple(others))), tuple(positions)))
    return parts[0][0] if len(parts) == 1 else Product(tuple(parts))


def boxed(uncertainty: Uncertainty, size: float) -> Uncertainty:
    """Each Param within `size` standard deviations of its mean, and within its distribution's range. A declared set
    stays, and takes the size if it has none."""
    sources = []
    for source, span in uncertainty.spans():
        if isinstance(source, Declared):
            sources.append(replace(source, set=source.set.sized(size)))
        else:
            ends = source.mean + size * np.outer([-1, 1], uncertainty.deviations[span])
            # A table's range is only what has been seen so far.
            lower, upper = ends if isinstance(source, Samples) else ends.clip(*source.limits)
            sources.append(Declared(source.names, Interval(lower, upper), source.mean))
    return Uncertainty(tuple(sources))


def can_grow(uncertainty: Uncertainty) -> bool:
    """Whether `boxed` depends on the size."""
    return any(not isinstance(s, Declared) or s.set.region(Uncertainty((s,))).is_sized for s in uncertainty.sources)


def require_points(region: Region, size: float) -> None:
    """Raise if the region is empty: then, and only then, its support in the zero direction has no floor."""
    for part in _doubtful(region):
        model = pyo.ConcreteModel()
        builder = Builder(model)
        model.objective = pyo.Objective(expr=builder.above([part.support({}, size, builder)], -1))
        if (Session(model).solve().objective or 0) < -0.5:
            where = f" at size {size:g}" if part.is_sized else ""
            raise EmptySetError(f"The uncertainty set is empty{where}: no point meets all of its limits.")


def _doubtful(region: Region) -> Iterator[Region]:
    if isinstance(region, Product):
        for part, _ in region.parts:
            yield from _doubtful(part)
    elif isinstance(region, Halfspaces) or (isinstance(region, Meet) and region.center is None):
        yield region
