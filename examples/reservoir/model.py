"""How much water should a hydro plant keep for the dry months? Thermal plants make up the rest, at a rising price.

hedgerow solve examples/reservoir/model.py --method sddp --gap 0.02
"""

from pathlib import Path

import pyomo.environ as pyo

import hedgerow as hr

MONTHS = range(1, 13)
DEMAND, CAPACITY, START = 100, 400, 150  # GWh
PLANTS = {"coal": (30, 40), "gas": (30, 90), "diesel": (40, 300)}  # GWh a month, and thousands for each

model = pyo.ConcreteModel("reservoir")
model.inflow = pyo.Param(MONTHS, mutable=True)
model.level = pyo.Var(MONTHS, bounds=(0, CAPACITY))
model.release = pyo.Var(MONTHS, bounds=(0, DEMAND))
model.spill = pyo.Var(MONTHS, bounds=(0, None))
model.burn = pyo.Var(list(PLANTS), MONTHS, bounds=lambda m, plant, t: (0, PLANTS[plant][0]))

model.water = pyo.Constraint(
    MONTHS,
    rule=lambda m, t: m.level[t] == (m.level[t - 1] if t > 1 else START) + m.inflow[t] - m.release[t] - m.spill[t],
)
model.power = pyo.Constraint(MONTHS, rule=lambda m, t: m.release[t] + sum(m.burn[:, t]) == DEMAND)
# Water that is left for the next year saves coal then.
model.cost = pyo.Objective(
    expr=sum(PLANTS[plant][1] * model.burn[plant, t] for plant, t in model.burn) - 35 * model.level[12]
)


def month(*index):
    return index[-1]


problem = hr.Problem(
    model,
    {"inflow": hr.History(Path(__file__).with_name("inflows.csv"), period=12)},
    observed={"inflow": month},
    decided={"level": month, "release": month, "spill": month, "burn": month},
)
