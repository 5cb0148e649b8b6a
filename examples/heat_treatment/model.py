"""Harden a shaft in two passes, keeping its distortion within 0.5 mm. Distortion is known only from trials.

python examples/heat_treatment/model.py
"""

import sys
from pathlib import Path

import pyomo.environ as pyo

import hedgerow as hr

path = sys.argv[1] if __name__ == "__main__" and sys.argv[1:] else Path(__file__).with_name("trials.csv")
trials = hr.read_table(path).numbers(["temperature", "cooling", "distortion"])
curve = hr.WarpedGaussianProcess().fit(trials[:, :2], trials[:, 2])

m = pyo.ConcreteModel()
m.passes = pyo.RangeSet(2)
m.temperature = pyo.Var(m.passes, bounds=(810, 940))
m.cooling = pyo.Var(m.passes, bounds=(8, 38))
m.distortion = pyo.Param(m.passes, mutable=True)
m.straight = pyo.Constraint(expr=m.distortion[1] + m.distortion[2] <= 0.5)
m.hardness = pyo.Objective(expr=sum(pyo.log((m.temperature[p] - 780) * m.cooling[p]) for p in m.passes), sense=-1)
problem = hr.Problem(m, {"distortion": hr.Curve(curve, at=[(m.temperature[p], m.cooling[p]) for p in m.passes])})

if __name__ == "__main__":
    best = hr.calibrate(problem, hr.CurveChance(), tolerance=0.01)
    print({name: round(value, 1) for name, value in best.values.items()}, f"at least {best.certificate.lower:.1%}")
