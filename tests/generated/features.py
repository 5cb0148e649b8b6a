"""The features, which of them can meet, and which a seed combines."""

import itertools
from functools import cache

import numpy as np

from .spec import JOINT, RULES

SHAPES = ("box", "ellipsoid", "polyhedral", "budget", "interval", "polyhedron", "factors", "intersection")
ROBUST = ("Robust", *(f"Robust({shape})" for shape in SHAPES))
SAMPLED = ("Scenario", "SampleAverage", "CVaR", "Wasserstein", "Divergence", "Kernel", "Sinkhorn")
METHODS = {
    **dict.fromkeys(ROBUST, 0.5),
    **dict.fromkeys(("Nominal", "Divergence", *RULES), 1.0),
    **{"Robust": 1.5, "Scenario": 5, "SampleAverage": 3, "CVaR": 2.5, "Wasserstein": 1.5, "Affine": 2},
    **{"JointChance": 2, "Moments": 2},
    **{"Kernel": 0.1, "Sinkhorn": 0.1, "Hybrid": 0.3},
}

# A problem has one feature of each axis, drawn with these weights. None stands for the lack of any.
AXES = [
    METHODS,
    {"static": 4, "recourse": 4, "stages": 5},
    {"table": 4, "listed": 2, "probabilities": 4, "set": 4, "listed beside a set": 1.5, "distribution": 0.5},
    {"expectation": 5, "worst": 3, "cvar": 1, "quantile": 0.7, "mix": 1},
    {"minimise": 1, "maximise": 1},
    {None: 60, "first SOS1": 1, "first SOS2": 1},
    {None: 50, "later SOS1": 1, "later SOS2": 1},
    {None: 40, "infeasible": 0.5, "unbounded": 0.5, "open variable": 2},
    *(
        {None: 1 - share, name: share}
        for name, share in {
            "first integer": 0.12,
            "later integer": 0.08,
            "groups": 0.35,
            "group sizes": 0.12,
            "hard rows": 0.2,
            "uncertain equality": 0.2,
            "uncertain bound": 0.12,
            "range": 0.15,
            "uncertain first coefficient": 0.25,
            "uncertain later coefficient": 0.06,
            "uncertain first cost": 0.25,
            "uncertain later cost": 0.12,
            "costless recourse": 0.15,
            "unseen Param": 0.2,
            "odd units": 0.2,
            "offsets": 0.1,
        }.items()
    ),
]
STRIDE = 3
LATER = ("later SOS1", "later SOS2", "later integer", "uncertain later coefficient", "uncertain later cost")
CONTRADICTIONS = {
    frozenset(pair)
    for pair in (
        *(("static", name) for name in (*LATER, "costless recourse", "unseen Param")),
        ("recourse", "unseen Param"),
        ("costless recourse", "uncertain later cost"),
        *(("group sizes", name) for name in ("Nominal", *RULES)),
    )
}


@cache
def pairs():
    """Every two features that one problem can have."""
    every = (pair for axes in itertools.combinations(AXES, 2) for pair in itertools.product(*axes))
    found = [pair for pair in every if None not in pair and frozenset(pair) not in CONTRADICTIONS]
    return [found[k] for k in np.random.default_rng(0).permutation(len(found))]


def span():
    """How many seeds in a row have every pair."""
    return STRIDE * len(pairs())


def is_usual(chosen):
    """Whether the manual offers the method for such a problem. The rest are drawn only as often as the pairs need."""
    listed, counted = chosen & {"listed", "probabilities"}, chosen & {"listed", "probabilities", "table"}
    if chosen & set(RULES):
        is_odd = chosen & {"static", "cvar", "quantile", "mix", "uncertain later coefficient"}
        return not is_odd and not any("SOS" in name for name in chosen) and not {"ScenarioTree", "table"} <= chosen
    if chosen & {"Divergence", "Kernel", "Sinkhorn"} and any("SOS" in name or "integer" in name for name in chosen):
        return False  # Offered, but a global search over cones takes seconds.
    if "stages" in chosen and not (listed and chosen & {"Scenario", "Robust"}):
        return False
    if chosen & {"JointChance", "Moments"} and "static" not in chosen:
        return False
    if chosen & {*SAMPLED, "Moments"}:
        return bool(counted)
    return bool(counted) or not chosen & {"cvar", "mix"}


def choose(seed, rng):
    """Features at random. Every `STRIDE`-th seed also has the next of the pairs, however rare that is."""
    wanted = set() if seed % STRIDE else set(pairs()[seed // STRIDE % len(pairs())])
    options = [[name for name in axis if name in wanted] or list(axis) for axis in AXES]
    totals = [np.cumsum([axis[name] for name in names]) for axis, names in zip(AXES, options, strict=True)]
    fallback = None
    for attempt in itertools.count():
        draws = zip(options, totals, rng.random(len(AXES)), strict=True)
        chosen = {names[total.searchsorted(draw * total[-1])] for names, total, draw in draws} - {None}
        for pair in CONTRADICTIONS:
            if pair <= chosen:
                wanted_or_needed = wanted | {name for axis in AXES if None not in axis for name in axis}
                chosen -= pair - wanted_or_needed if len(pair - wanted_or_needed) == 1 else set()
        if not any(pair <= chosen for pair in CONTRADICTIONS):
            if is_usual(chosen):
                return chosen
            fallback = fallback or chosen
        if fallback and attempt >= 40:
            return fallback


def features(spec):
    """What a spec holds, read from its numbers and not from what was chosen for it."""
    later, units, kinds = spec.later, spec.units, {source.kind for source in spec.sources}
    names, integer = {row.name for row in spec.rows}, np.array([variable.integer for variable in spec.variables])
    uncertain = [row for row in spec.rows if row.is_uncertain]
    multiplied, priced = sum(abs(row.form[:-1, :-1]) for row in spec.rows).any(axis=1), spec.cost[:-1, :-1].any(axis=1)
    is_uneven = any(source.kind == "list" and np.ptp(source.weights) > 0 for source in spec.sources)
    has_open = any(variable.upper == np.inf for variable in spec.variables)
    held = {
        f"Robust({spec.shape})" if spec.method == "Robust" and spec.settings["named"] else spec.method: True,
        spec.timing: True,
        "mix" if len(spec.measure) > 1 else next(iter(spec.measure)): True,
        "maximise" if spec.maximise else "minimise": True,
        **{f"{'later' if later[own[0]] else 'first'} SOS{kind}": True for kind, own in spec.ordered_sets},
        "table": kinds == {"table"},
        "listed": kinds == {"list"} and not is_uneven,
        "probabilities": kinds == {"list"} and is_uneven,
        "set": kinds == {"set"},
        "listed beside a set": kinds == {"list", "set"},
        "distribution": kinds == {"uniform"},
        "infeasible": "conflict" in names,
        "unbounded": has_open and "exposure" not in names,
        "open variable": has_open and "exposure" in names,
        "first integer": (integer & ~later).any(),
        "later integer": (integer & later).any(),
        "groups": any(group.name != JOINT for group in spec.groups),
        "group sizes": isinstance(spec.size, dict),
        "hard rows": any(row.named_hard for row in uncertain),
        "uncertain equality": any(row.lower == row.upper for row in uncertain),
        "uncertain bound": any(row.bounds is not None for row in uncertain),
        "range": any(0 < row.upper - row.lower < np.inf for row in uncertain),
        "uncertain first coefficient": multiplied[~later].any(),
        "uncertain later coefficient": multiplied[later].any(),
        "uncertain first cost": priced[~later].any(),
        "uncertain later cost": priced[later].any(),
        "costless recourse": later.any() and not spec.has_later_cost,
        "unseen Param": spec.timing == "stages" and np.inf in spec.observed,
        "odd units": (units.param_scale != 1).any(),
        "offsets": units.has_offsets,
    }
    return {name for name, is_held in held.items() if is_held}


def pairs_of(spec):
    return set(map(frozenset, itertools.combinations(features(spec), 2)))


def covering(specs):
    """A few of the specs that have every pair that all of them have, picked greedily by their features alone."""
    specs, places = list(specs), {frozenset(pair): k for k, pair in enumerate(pairs())}
    left = np.zeros((len(specs), len(places)), dtype=bool)
    for own, spec in zip(left, specs, strict=True):
        own[[places[pair] for pair in pairs_of(spec)]] = True
    counts, picked = left.sum(axis=1), []
    while counts.any():
        picked.append(specs[best := counts.argmax()])
        covered = np.flatnonzero(left[best])
        counts -= left[:, covered].sum(axis=1)
        left[:, covered] = False
    return picked
