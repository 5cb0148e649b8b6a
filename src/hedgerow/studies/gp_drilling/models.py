"""The two formulations of the drilling schedule. A motor fails when its wear reaches 1."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

import hedgerow as hr
from hedgerow.studies.gp_drilling.physics import TOP_SPEED, Layer, Rock, maintenance_time, motor_torque

SHORTEST = 0.5
"""The least length of a segment, in metres. A run of no length would leave Eq. 13 with no direction."""


def _drilling(rocks: Sequence[Rock]) -> Any:
    """Eq. 36 on each segment, starting at full speed."""
    m = pyo.ConcreteModel("drilling")
    m.segments = pyo.RangeSet(0, len(rocks) - 1)
    m.wear_rate = pyo.Param(m.segments, mutable=True)
    m.weight = pyo.Var(m.segments, bounds=lambda m, i: rocks[i].weights, initialize=lambda m, i: rocks[i].weights[1])
    m.top_speed = pyo.Var(m.segments, bounds=(0, TOP_SPEED), initialize=TOP_SPEED)
    m.pressure = pyo.Var(
        m.segments,
        bounds=lambda m, i: tuple(map(rocks[i].pressure, rocks[i].weights)),
        initialize=lambda m, i: rocks[i].pressure(rocks[i].weights[1]),
    )
    m.torque = pyo.Constraint(m.segments, rule=lambda m, i: motor_torque(m.pressure[i]) == rocks[i].torque(m.weight[i]))
    m.penetration = pyo.Expression(
        m.segments, rule=lambda m, i: rocks[i].penetration(m.weight[i], m.pressure[i], m.top_speed[i])
    )
    return m


def unworn(layers: Sequence[Layer]) -> Any:
    """Eq. 24 with no stop and no limit on wear, from which Algorithm 3 starts. Nothing in it is uncertain."""
    m = _drilling([layer.rock for layer in layers])
    m.hours = pyo.Expression(m.segments, rule=lambda m, i: (layers[i].bottom - layers[i].top) / m.penetration[i])
    m.time = pyo.Objective(expr=sum(m.hours.values()))
    return m


def continuous(layers: Sequence[Layer], stops: Sequence[int], wear: hr.GaussianProcess) -> hr.Problem:
    """Eq. 24. `stops` gives the layer of each maintenance stop, in order; their depths are decisions."""
    owners = sorted([*range(len(layers)), *stops])
    m = _drilling([layers[k].rock for k in owners])
    thickness = [layer.bottom - layer.top for layer in layers]
    m.length = pyo.Var(
        m.segments,
        bounds=lambda m, i: (SHORTEST, thickness[owners[i]]),
        initialize=lambda m, i: thickness[owners[i]] / owners.count(owners[i]),
    )
    m.fill = pyo.Constraint(
        range(len(layers)), rule=lambda m, k: sum(m.length[i] for i in m.segments if owners[i] == k) == thickness[k]
    )
    m.hours = pyo.Expression(m.segments, rule=lambda m, i: m.length[i] / m.penetration[i])
    # A stop lies between two segments of one layer. Each run between stops has a motor of its own.
    cuts = [0, *(i for i in range(1, len(owners)) if owners[i] == owners[i - 1]), len(owners)]
    m.motor = pyo.Constraint(
        range(len(stops) + 1), rule=lambda m, r: sum(m.hours[i] * m.wear_rate[i] for i in range(*cuts[r : r + 2])) <= 1
    )
    m.stop = pyo.Var(range(len(stops)), bounds=(0, layers[-1].bottom))
    m.stop_depth = pyo.Constraint(
        range(len(stops)), rule=lambda m, r: m.stop[r] == sum(m.length[i] for i in range(cuts[r + 1]))
    )
    m.time = pyo.Objective(expr=sum(m.hours.values()) + sum(map(maintenance_time, m.stop.values())))
    return hr.Problem(m, {"wear_rate": hr.Curve(wear, at=m.pressure)})


def discrete(layers: Sequence[Layer], intervals: int, wear: hr.GaussianProcess) -> hr.Problem:
    """Eq. 23. A stop can come only at the top of an interval, and takes away at most the wear so far."""
    length = layers[-1].bottom / intervals
    middles = length * (np.arange(intervals) + 0.5)
    m = _drilling([next(layer.rock for layer in layers if middle < layer.bottom) for middle in middles])
    later = range(1, intervals)
    m.stops = pyo.Var(later, within=pyo.Binary, initialize=0)
    m.reset = pyo.Var(later, bounds=(0, 1), initialize=0)
    m.hours = pyo.Expression(m.segments, rule=lambda m, i: length / m.penetration[i])
    m.worn = pyo.Expression(
        m.segments,
        rule=lambda m, i: sum(m.hours[j] * m.wear_rate[j] for j in range(i + 1)) - sum(m.reset[j] for j in later[:i]),
    )
    m.motor = pyo.Constraint(m.segments, rule=lambda m, i: m.worn[i] <= 1)
    m.at_most_new = pyo.Constraint(later, rule=lambda m, i: m.reset[i] <= m.worn[i - 1])
    m.needs_stop = pyo.Constraint(later, rule=lambda m, i: m.reset[i] <= m.stops[i])
    m.time = pyo.Objective(expr=sum(m.hours.values()) + sum(maintenance_time(i * length) * m.stops[i] for i in later))
    return hr.Problem(m, {"wear_rate": hr.Curve(wear, at=m.pressure)})
