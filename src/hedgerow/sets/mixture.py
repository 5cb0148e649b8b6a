"""A set for data with several modes or a skew (Yuan 2017, Section 7.2.2)."""

import math
import warnings
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from hedgerow.errors import InputError, require_count
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import stream
from hedgerow.sets.regions import Region
from hedgerow.sets.shapes import Ellipsoid, UncertaintySet
from hedgerow.sets.union import Union

MOST_COMPONENTS, MOST_ROWS = 5, 5000


@dataclass(frozen=True, eq=False)
class Mixture(UncertaintySet):
    """The union of the ellipsoids of a Gaussian mixture that is fitted to the samples or to draws.

    Attributes:
        size: The radius of each ellipsoid, in its own standard deviations. By default it is the method's.
        components: How many there are. By default the Bayesian information criterion chooses up to 5.
    """

    size: float | None = None
    _: KW_ONLY
    components: int | None = None

    def __post_init__(self) -> None:
        Ellipsoid(self.size)
        require_count("components", 1 if self.components is None else self.components, 1, 100)

    def sized(self, size: float) -> UncertaintySet:
        return replace(self, size=size) if self.size is None else self

    def region(self, known: Uncertainty) -> Region:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.mixture import GaussianMixture

        rows = known.scenarios(MOST_ROWS, stream(0, "mixture"))
        mean, spread, distinct = rows.mean(axis=0), (rows - rows[0]).std(axis=0), len(np.unique(rows, axis=0))
        if (self.components or 1) > distinct or len(rows) < 2:
            raise InputError(f"A mixture of {self.components or 1} needs more than these {distinct} different row(s).")
        standard = (rows - mean) / np.where(spread > 0, spread, 1)
        # Each component needs enough rows for its covariance.
        most = min(MOST_COMPONENTS, distinct, math.ceil(len(rows) / (10 * rows.shape[1] + 10)))
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            counts = [self.components] if self.components else range(1, most + 1)
            fits = [GaussianMixture(count, random_state=0).fit(standard) for count in counts]
        best = min(fits, key=lambda fit: fit.bic(standard))
        shapes = (
            Ellipsoid(self.size, center=mean + spread * center, covariance=(own + own.T) / 2 * np.outer(spread, spread))
            for center, own in zip(best.means_, best.covariances_, strict=True)
        )
        return Union(tuple(shape.region(known) for shape in shapes))
