"""Rows that are sums of maxima of affine pieces, taken apart so that their pieces need not all be multiplied out."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hedgerow.problem.dependence import Affine, split, total
from hedgerow.problem.instance import Row
from hedgerow.problem.maxima import maxima

MOST_PIECES = 256
Hinges = list[list[Affine]]
"""The sum, over the outer list, of the largest of each inner list."""


def hinges(row: Row, positions: Mapping[int, int]) -> Hinges | None:
    """None if some piece is not affine in the uncertain Params."""
    if row.affine is not None:
        return [[row.affine]]
    terms = [[split(piece, positions) for piece in term] for term in maxima(row.expression, positions)]
    affine = [[piece for piece in term if piece is not None] for term in terms]
    return affine if list(map(len, affine)) == list(map(len, terms)) else None


def count(terms: Hinges) -> int:
    return math.prod(map(len, terms))


def multiplied(terms: Hinges) -> list[Affine]:
    """The pieces whose largest is the whole sum."""
    return terms[0] if len(terms) == 1 else [total(list(choice)) for choice in itertools.product(*terms)]


def clusters(terms: Hinges, depth: int, links: Any = None) -> list[Hinges]:
    """The same sum in parts that share no Param, nor any two that the matrix `links` ties. The last has no maximum."""
    plain = total([term[0] for term in terms if len(term) == 1])
    bent = [term for term in terms if len(term) > 1]
    pairs = [(depth + t, k) for t, term in enumerate(bent) for piece in term for k in piece.coefficients]
    pairs += [] if links is None else list(zip(*links.nonzero(), strict=True))
    size, (tails, heads) = depth + len(bent), np.array(pairs, dtype=int).reshape(-1, 2).T
    _, labels = connected_components(
        sparse.coo_array((np.ones(len(pairs)), (tails, heads)), (size, size)), directed=False
    )
    found: dict[int, Hinges] = {}
    for term, label in zip(bent, labels[depth:].tolist(), strict=True):
        found.setdefault(label, []).append(term)
    slopes: dict[int | None, dict[int, Any]] = {None: {}}
    for k, slope in plain.coefficients.items():
        slopes.setdefault(labels[k] if labels[k] in found else None, {})[k] = slope
    parts = [[*own, [Affine(0, slopes.get(label, {}))]] for label, own in found.items()]
    return [*parts, [[Affine(plain.offset, slopes[None])]]]
