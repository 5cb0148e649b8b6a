"""The mix of funds with the highest mean return that seldom loses more than 3% in a month.

hedgerow compare examples/portfolio/model.py --data examples/portfolio/returns.csv --budget 60
"""

import pyomo.environ as pyo

FUNDS = ["cash", "bonds", "credit", "property", "shares", "emerging"]
WORST_LOSS = 3  # per cent

model = pyo.ConcreteModel("portfolio")
model.gain = pyo.Param(FUNDS, mutable=True)  # per cent in a month
model.weight = pyo.Var(FUNDS, bounds=(0, 0.5))
model.outcome = pyo.Expression(expr=sum(model.gain[fund] * model.weight[fund] for fund in FUNDS))

model.invested = pyo.Constraint(expr=sum(model.weight.values()) == 1)
model.loss_limit = pyo.Constraint(expr=model.outcome >= -WORST_LOSS)
model.mean_return = pyo.Objective(expr=model.outcome, sense=pyo.maximize)
