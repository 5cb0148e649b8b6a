"""From raw flow readings to a certified decision: how much cracker capacity to rent. The readings are simulated.

python examples/refinery_feed/plan.py
"""

from pathlib import Path

import pyomo.environ as pyo

import hedgerow as hr

HERE = Path(__file__).parent

plant = hr.rectify(HERE / "balances.csv", HERE / "readings.csv")
print("Biased meters:", plant.biases)

model = pyo.ConcreteModel()
model.residue, model.recycle = pyo.Param(mutable=True), pyo.Param(mutable=True)
model.cracker, model.pump = pyo.Var(bounds=(0, 150)), pyo.Var(bounds=(0, 30))
model.cracks = pyo.Constraint(expr=model.residue <= model.cracker)
model.returns = pyo.Constraint(expr=model.recycle <= model.pump)
model.rent = pyo.Objective(expr=40 * model.cracker + 15 * model.pump)

problem = hr.Problem(model, plant.samples[["residue", "recycle"]], reliability=0.9)
best = hr.calibrate(problem, hr.Robust(hr.Ellipsoid()))
print(best.values, "holds with probability", best.certificate.lower, "or more")
