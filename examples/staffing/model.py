"""The cheapest roster of a call centre that covers every period of the day. Agents are whole, and calls are not known.

hedgerow solve examples/staffing/model.py --data examples/staffing/calls.csv --method box --reliability 0.9
"""

import pyomo.environ as pyo

PERIODS = ["06-10", "10-14", "14-18", "18-22"]
SHIFTS = {  # the periods that a shift covers, and its wage
    "early": (["06-10", "10-14"], 152),
    "day": (["10-14", "14-18"], 144),
    "late": (["14-18", "18-22"], 160),
    "evening": (["18-22"], 96),
}
CALLS_EACH = 36  # that one agent answers in a period

model = pyo.ConcreteModel("call centre")
model.calls = pyo.Param(PERIODS, mutable=True, within=pyo.NonNegativeIntegers)
model.agents = pyo.Var(list(SHIFTS), within=pyo.NonNegativeIntegers, bounds=(0, 60))


@model.Constraint(PERIODS)
def covered(m, period):
    return CALLS_EACH * sum(m.agents[shift] for shift in SHIFTS if period in SHIFTS[shift][0]) >= m.calls[period]


model.wages = pyo.Objective(expr=sum(wage * model.agents[shift] for shift, (_, wage) in SHIFTS.items()))
