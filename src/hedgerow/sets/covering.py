"""The one region that covers all of a problem's uncertain Params, and the check that it is not empty."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

from hedgerow.errors import InputError, listing
from hedgerow.problem.sources import Listed, Source
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.sets.innovations import round_data
from hedgerow.sets.regions import Halfspaces, Hull, Meet, Product, Region
from hedgerow.sets.shapes import Declared, UncertaintySet
from hedgerow.sets.union import Union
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


@dataclass(frozen=True, eq=False)
class _Given(UncertaintySet):
    """A set whose numbers are all filled in."""

    own: Region

    def region(self, known: Uncertainty) -> Region:
        return self.own


def protected(known: Uncertainty, shape: UncertaintySet | None, size: float | None, stages: np.ndarray) -> Uncertainty:
    """Every source as the declared set that a rule or a design must hold on. One that is declared already stays, and
    takes the size if it has none. `shape` covers the others; by default each has the set `round_data`."""
    spans = list(known.spans())
    loose = [n for n, (source, _) in enumerate(spans) if not isinstance(source, Declared)]
    sources: list[Source] = []
    for n, (source, span) in enumerate(spans):
        if isinstance(source, Declared):
            sources.append(source if size is None else replace(source, set=source.set.sized(size)))
        elif shape is None:
            region = round_data(source, known.deviations[span], size, stages[span])
            sources.append(Declared(source.names, _Given(region), source.mean))
        elif n == loose[0]:
            if loose[-1] - n >= len(loose):
                raise InputError("The Params that the method's set covers must stand together in uncertain.")
            others = Uncertainty(known.sources[n : loose[-1] + 1])
            region = shape.region(others)
            if region.is_sized and size is None:
                raise InputError(
                    f"The set of {listing(others.names)} needs its size, or the method needs one to give it."
                )
            sources.append(Declared(others.names, _Given(region.sized(size or 0.0)), others.mean))
    return Uncertainty(tuple(sources))


def at_nominal(known: Uncertainty) -> Uncertainty:
    """A declared set has no probabilities, so a mean cost takes its nominal point."""
    return Uncertainty(
        tuple(Listed(s.names, s.mean[None], np.ones(1)) if isinstance(s, Declared) else s for s in known.sources)
    )


def can_grow(uncertainty: Uncertainty, shape: UncertaintySet | None = None) -> bool:
    """Whether `protected` depends on the size."""
    loose = tuple(source for source in uncertainty.sources if not isinstance(source, Declared))
    if loose and (shape is None or shape.region(Uncertainty(loose)).is_sized):
        return True
    return any(s.set.region(Uncertainty((s,))).is_sized for s in uncertainty.sources if isinstance(s, Declared))


def require_points(region: Region, size: float) -> None:
    """Raise if the region is empty: then, and only then, its support in the zero direction has no floor."""
    for part in _doubtful(region):
        model = pyo.ConcreteModel()
        builder = Builder(model)
        model.objective = pyo.Objective(expr=builder.above([part.support({}, size, builder)], -1))
        if (Session(model).solve().objective or 0) < -0.5:
            where = f" at size {size:g}" if part.is_sized else ""
            if len(region.pieces()) > 1:
                raise EmptySetError(
                    f"A whole piece of the union is cut away{where}. Fit it to the rows that the cut keeps."
                )
            raise EmptySetError(f"The uncertainty set is empty{where}: no point meets all of its limits.")


def _doubtful(region: Region) -> Iterator[Region]:
    if isinstance(region, Product | Union):
        for part in region.members:
            yield from _doubtful(part)
    elif isinstance(region, Halfspaces) or (isinstance(region, Meet) and region.center is None):
        yield region
