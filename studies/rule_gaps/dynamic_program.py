"""The exact optimum of the inventory with whole lots, when its demand takes the midpoints of equal cells.

Once the lots are chosen, each row bounds a total of orders or a difference of two. So some best policy orders multiples
of a unit that divides the demands, the lots and the limits, and backward induction on that grid is exact.
"""

import numpy as np

from .models import DEMAND, HOLDING, LOT, LOT_PRICES, ORDER_LIMITS, ORDER_PRICE


def least_cost(stages: int, cells: int, most_stock: float = 2 * DEMAND[1]) -> float:
    """`cells` is a multiple of 4. `value[x, s]` is the cost to come with x units in stock and s that may be ordered."""
    unit = (DEMAND[1] - DEMAND[0]) / cells / 2
    demands = round(DEMAND[0] / unit) + 1 + 2 * np.arange(cells)
    limits = np.round(np.resize(ORDER_LIMITS, stages) / unit).astype(int)
    lot_costs = LOT * np.cumsum([0, *sorted(LOT_PRICES.values())])
    stock = np.arange(round(most_stock / unit) + 1)
    value = np.zeros((len(stock), limits.sum() + 1))
    for limit in limits[::-1]:
        for x in stock[-2::-1]:  # Order one more unit, or stop.
            value[x, 1:] = np.minimum(value[x, 1:], ORDER_PRICE * unit + value[x + 1, :-1])
        held = HOLDING * unit * stock[:, None] + value[:, limit:]
        left = stock - demands[:, None] + round(LOT / unit) * np.arange(len(lot_costs))[:, None, None]
        costs = lot_costs[:, None, None] + np.where((left >= 0) & (left < len(stock)), 0, np.inf)
        value = (costs[..., None] + held[left.clip(0, stock[-1])]).min(axis=0).mean(axis=0)
    return float(value[0, 0])
