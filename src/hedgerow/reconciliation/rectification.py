"""From a plant's balances and raw readings to its true values and its biased sensors."""

import warnings
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from pyomo.core.base.block import BlockData

from hedgerow.errors import HedgerowWarning, InputError, NoSolutionError, listing, require_choice
from hedgerow.reconciliation.balances import read_balances
from hedgerow.reconciliation.evidence import Evidence
from hedgerow.reconciliation.readings import Noise, read_readings
from hedgerow.reconciliation.three_levels import ThreeLevels
from hedgerow.tables.read import TableLike, read_table


@dataclass(frozen=True, eq=False)
class Rectification:
    """Each dict is by the variable's name.

    Attributes:
        reconciled: The true values, which close the balances. Variables that are not observable are left out.
        errors: Their standard errors.
        biases: For each flagged sensor, how much too high it reads.
        noise: Each sensor's standard deviation.
        log_odds: For each sensor that can be tested, the natural logarithm of the odds that it is biased.
        equivalent_sets: Sets of sensors that would explain the readings equally well, if there is more than one.
        redundant: For each sensor, whether the others can check it. If not, its bias cannot be seen.
        observable: For each variable without a sensor, whether the balances settle it.
        samples: Each complete row of readings, freed of its biases and reconciled.
    """

    reconciled: dict[str, float]
    errors: dict[str, float]
    biases: dict[str, float]
    noise: dict[str, float]
    log_odds: dict[str, float]
    equivalent_sets: list[list[str]]
    redundant: dict[str, bool]
    observable: dict[str, bool]
    samples: pd.DataFrame = field(repr=False)


def rectify(
    balances: Any,
    measurements: TableLike,
    *,
    noise: Noise = None,
    strategy: Literal["serial", "simultaneous"] = "serial",
    estimator: Literal["evidence", "three-level"] = "evidence",
    bias_range: float | None = None,
) -> Rectification:
    """Find the biased sensors of a plant at steady state, and reconcile the rest.

    Args:
        balances: A table with the columns `stream`, `from` and `to`, where a blank end is the outside; or a Pyomo model
            whose constraints are the balances.
        measurements: A table with a column for each measured stream or variable. A blank cell is a missing reading.
        noise: Standard deviations that are known, as a number or a share such as "2%", or a dict of these by name, in
            which "*" stands for the rest. The others are estimated. 0 marks a flow that is known exactly.
        strategy: Flag sensors one at a time, or all at once, which is prone to false alarms.
        estimator: "evidence" judges each sensor's mean against its standard error. "three-level" is Yuan's own: it
            judges that mean against the noise of one reading, so it passes over a bias smaller than about two of those.
        bias_range: For "three-level", the width of a bias's flat prior, in the readings' units. By default it is ten
            times each sensor's noise. A narrower one flags more sensors.
    """
    require_choice("strategy", strategy, ("serial", "simultaneous"))
    require_choice("estimator", estimator, ("evidence", "three-level"))
    if bias_range is not None and not (estimator == "three-level" and 0 < bias_range < np.inf):
        raise InputError(f"bias_range is a positive number, for the three-level estimator alone; got {bias_range!r}.")
    plant = read_balances(balances)
    readings = read_readings(read_table(measurements), plant.names, noise, one_unit=not isinstance(balances, BlockData))
    evidence = Evidence(plant, readings)
    if estimator == "three-level":
        estimate = getattr(ThreeLevels(plant, readings, evidence.unflagged, bias_range), strategy)()
        found, noises, odds = estimate.fit, estimate.noise, estimate.log_odds
    else:
        found, noises = getattr(evidence, strategy)(), readings.noise
    if not found.converged:
        raise NoSolutionError(
            "The balances could not be closed near the readings. Check that they do not contradict each "
            "other or the exact flows, and "
            "give the variables better starting values."
        )
    names, near, measured = np.array(plant.names), found.near, readings.measured
    flagged, whole = measured & ~near.trusted, evidence.unflagged_near(found)
    odds = np.where(whole.redundancy > 0, odds, np.nan) if estimator == "three-level" else evidence.log_odds(found)
    if doubtful := names[flagged & ~near.observable].tolist():
        text = (
            f"More sensors are flagged than the balances can check, so the biases of {listing(doubtful)} are guesses."
        )
        warnings.warn(text, HedgerowWarning, stacklevel=2)

    def named(values: np.ndarray, chosen: np.ndarray) -> dict[str, Any]:
        return dict(zip(names[chosen].tolist(), values[chosen].tolist(), strict=True))

    complete = np.isfinite(readings.values[:, measured]).all(axis=1)
    scatter = (readings.values[complete] - readings.means)[:, measured] / np.where(
        readings.errors > 0, readings.errors, np.inf
    )[measured]
    rows = found.point + scatter @ whole.response.T
    return Rectification(
        reconciled=named(found.point, near.observable),
        errors=named(np.linalg.norm(near.response, axis=1), near.observable),
        biases=named(readings.means - found.point, flagged),
        noise=named(noises, measured),
        log_odds=named(odds, ~np.isnan(odds)),
        equivalent_sets=[names[list(members)].tolist() for members in evidence.equivalents(found)],
        redundant=named(whole.redundancy > 0, measured),
        observable=named(near.observable, ~measured),
        samples=pd.DataFrame(rows[:, near.observable], columns=names[near.observable]),
    )
