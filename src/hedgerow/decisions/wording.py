"""A policy's rules as text."""

from collections.abc import Sequence

import numpy as np

from hedgerow.decisions.layout import Form, Layout

MOST_NODES = 12
NEGLIGIBLE = 1e-9


def describe(name: str, form: Form, coefficients: np.ndarray, layout: Layout, params: Sequence[str]) -> str:
    if (coefficients == coefficients[0]).all():
        return f"{name} = {_formula(form, coefficients[0], params)}"
    lines = [f"{name} ="]
    cells = {k: layout.cells(k, form.depth) for k in layout.fork_of if layout.splits(k, form.depth)}
    for node, own in enumerate(coefficients[:MOST_NODES]):
        where = " and ".join(_within(params[k], lower[node], upper[node]) for k, (lower, upper) in cells.items())
        lines.append(f"    {_formula(form, own, params)}  if {where}")
    if len(coefficients) > MOST_NODES:
        lines.append(f"    and {len(coefficients) - MOST_NODES:,} more nodes")
    return "\n".join(lines)


def _formula(form: Form, coefficients: np.ndarray, params: Sequence[str]) -> str:
    """The affine part, then what each piece adds to it."""
    constant, slopes, pieces = coefficients[0], {}, []
    for k in sorted(form.reads):
        own = [(basis, span) for basis, span in zip(form.bases, form.spans, strict=True) if basis.param == k]
        edges = own[0][0].edges
        rises = np.sum([basis.slopes @ coefficients[span] for basis, span in own], axis=0)
        levels = np.sum([basis.ends[:, 0] @ coefficients[span] for basis, span in own], axis=0) - rises * edges[:-1]
        if max(np.ptp(rises), np.ptp(levels)) <= NEGLIGIBLE:
            constant, slopes[params[k]] = constant + levels[0], rises[0]
            continue
        for p, (level, rise) in enumerate(zip(levels, rises, strict=True)):
            if (line := _line(level, {params[k]: rise})) != "0":
                pieces.append(f"\n    + ({line})  if {_within(params[k], edges[p], edges[p + 1])}")
    return _line(constant, slopes) + "".join(pieces)


def _line(constant: float, slopes: dict[str, float]) -> str:
    terms = [f"{constant:.6g}"] if abs(constant) > NEGLIGIBLE else []
    terms += [f"{slope:.6g} {name}" for name, slope in slopes.items() if abs(slope) > NEGLIGIBLE]
    return " + ".join(terms).replace("+ -", "- ") or "0"


def _within(name: str, lower: float, upper: float) -> str:
    return f"{name} is nearest {lower:.6g}" if lower == upper else f"{name} is {lower:.6g} to {upper:.6g}"
