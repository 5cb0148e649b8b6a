"""Size a vibration absorber for a gearbox, whose shaking is known only by integrating its equations of motion.

python examples/gearbox/model.py
"""

import numpy as np
import pyomo.environ as pyo
from scipy import integrate

import hedgerow as hr


def shake(design):
    """The peak motion of the gearbox and of the absorber against it, as the motor runs up through resonance."""
    mass, tuning, damping = design

    def slopes(state, time):
        x, speed, z, own_speed = state
        pull = mass * tuning * (tuning * (z - x) + 2 * damping * (own_speed - speed))
        return speed, np.sin(0.6 * time + 0.005 * time**2) - x - 0.02 * speed + pull, own_speed, -pull / mass

    x, _, z, _ = integrate.odeint(slopes, np.zeros(4), np.linspace(0, 80, 800), rtol=1e-4, atol=1e-4).T
    return np.abs(x).max(), np.abs(z - x).max()


m = pyo.ConcreteModel()
m.mass, m.tuning, m.damping = (pyo.Var(bounds=ends) for ends in [(0.02, 0.3), (0.6, 1.2), (0.03, 0.4)])
m.motion, m.stroke = pyo.Param(mutable=True), pyo.Param(mutable=True)
m.calm = pyo.Constraint(expr=m.motion <= 5)
m.fits = pyo.Constraint(expr=m.stroke <= 11)
m.weight = pyo.Objective(expr=m.mass)
problem = hr.Problem(m, {("motion", "stroke"): hr.BlackBox(shake, at=[m.mass, m.tuning, m.damping])})

if __name__ == "__main__":
    best = hr.adapt(problem, hr.NetworkChance(hr.Ensemble(10, steps=2000), runs=300))
    print(best.values, "gives", np.round(shake(best.point), 3), f"after {len(best.rounds)} rounds")
