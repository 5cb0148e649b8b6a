"""Claims from replicates, each with its standard error over seeds, and claims that more than one study makes."""

from collections.abc import Callable, Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hedgerow.provenance.ledger import Claim

SOLVER_SLACK = 1e-5
RESAMPLES = 400


def standard_error(values: ArrayLike) -> float:
    """That of the mean of independent values. Missing ones are left out, and one value alone gives NaN."""
    return float(pd.Series(np.asarray(values, dtype=float)).sem())


def share_error(share: float, count: float) -> float:
    """That of a share of `count` trials, by Agresti and Coull (1998), so that all or none of a few is not exact."""
    centre = (share * count + 2) / (count + 4)
    return float(np.sqrt(centre * (1 - centre) / (count + 4)))


def mean_claim(claim: str, values: ArrayLike, note: str = "", confirmed: bool = False) -> Claim:
    """The mean of one value a replicate, without those that are missing."""
    return Claim(
        claim, float(pd.Series(np.asarray(values, dtype=float)).mean()), note, confirmed, standard_error(values)
    )


def median_claim(claim: str, values: ArrayLike, note: str = "", confirmed: bool = False) -> Claim:
    """The median of one value a replicate, without those that are missing. Its error is the bootstrap's."""
    kept = pd.Series(np.asarray(values, dtype=float)).dropna()
    if len(kept) < 2:
        return Claim(claim, kept.median(), note, confirmed)
    medians = np.median(np.random.default_rng(0).choice(kept, (RESAMPLES, len(kept))), axis=1)
    return Claim(claim, kept.median(), note, confirmed, float(medians.std(ddof=1)))


def single_claim(claim: str, values: ArrayLike, note: str = "", confirmed: bool = False) -> Claim:
    """The first replicate's value, where the source makes one run. Its error is the deviation of them all."""
    own = pd.Series(np.asarray(values, dtype=float))
    return Claim(claim, own.iloc[0], note, confirmed, float(own.std()))


def share_claim(claim: str, hits: ArrayLike, note: str = "", confirmed: bool = False, whole: float = 1) -> Claim:
    """The share of replicates that are true; with `whole=100`, as a percentage."""
    share = float(np.mean(np.asarray(hits, dtype=float)))
    return Claim(claim, whole * share, note, confirmed, whole * share_error(share, np.size(hits)))


def margin_finding(claim: str, margins: ArrayLike, errors: ArrayLike, note: str = "") -> Claim:
    """The finding that no margin is negative, where each has a standard error.

    The margin that decides is the least, counted in errors. So a finding that holds is close if any margin is within
    two errors of zero, and one that fails is close only if no margin fails by more.
    """
    margin, error = np.broadcast_arrays(np.asarray(margins, dtype=float), np.asarray(errors, dtype=float))
    holds = bool((margin >= 0).all())
    if np.isnan(margin + error).any():
        return Claim(claim, holds, note)
    scores = np.divide(margin, error, out=np.where(margin >= 0, np.inf, -np.inf), where=error > 0)
    return Claim(claim, holds, note, error=_finding_error(NormalDist().cdf(-abs(scores.min()))))


def bootstrap_claim(
    claim: str,
    statistic: Callable[[pd.DataFrame], float | bool],
    table: pd.DataFrame,
    note: str = "",
    within: Sequence[str] = (),
    unit: str | None = None,
) -> Claim:
    """Any number or finding that `statistic` computes from a table of replicates, with the error of resampling them.

    Rows are drawn again within each group of the columns `within`. Rows with the same value in the column `unit`,
    such as the methods that met one dataset, are drawn together, and each draw gets a number of its own there.
    """
    rng, table = np.random.default_rng(0), table.reset_index(drop=True)
    groups = [rows for _, rows in table.groupby(list(within), dropna=False)] if within else [table]
    units = [[rows.index.to_numpy()[at] for at in rows.groupby(unit or rows.index).indices.values()] for rows in groups]

    def resampled() -> pd.DataFrame:
        drawn = [own[k] for own in units for k in rng.integers(len(own), size=len(own))]
        rows = table.take(np.concatenate(drawn)).reset_index(drop=True)
        return rows.assign(**{unit: np.repeat(range(len(drawn)), list(map(len, drawn)))}) if unit else rows

    value = statistic(table)
    if all(len(own) < 2 for own in units):
        return Claim(claim, value, note)
    again = np.array([statistic(resampled()) for _ in range(RESAMPLES)], dtype=float)
    if isinstance(value, bool | np.bool_):
        return Claim(claim, value, note, error=_finding_error(float(np.mean(again != value))))
    return Claim(claim, value, note, error=float(np.nanstd(again, ddof=1)))


def _finding_error(reversals: float) -> float:
    chance = min(reversals, 0.5)
    return round(float(np.sqrt(chance * (1 - chance))), 6)


def globally_confirmed(claim: str, results: pd.DataFrame, tolerance: float) -> Claim:
    """Whether the global search bounded every decision's worst excess by `tolerance` times the uncertainty's reach."""
    confirmed = results["excess"] <= tolerance * results["reach"] + SOLVER_SLACK
    note = f"{confirmed.sum()} of {len(results)}; {(results['cuts'] > 0).sum()} came from a model that had needed cuts"
    return Claim(claim, confirmed.all(), note)
