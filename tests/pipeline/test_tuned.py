import numpy as np
import pandas as pd
import pytest

from hedgerow.pipeline.tuned import Tuned, bisected

NEEDS = np.arange(1, 101)
"""Replicate k is reliable from the size k + 1 up, and costs its size."""


def runs(size, needs=NEEDS, largest=np.inf):
    objective = size if size <= largest else None
    return [
        {"size": size, "replicate": k, "objective": objective, "feasible": need <= size <= largest}
        for k, need in enumerate(needs)
    ]


def test_the_halving_closes_in_on_the_95th_replicate_and_backs_away_from_sizes_with_no_decision():
    table = pd.DataFrame(bisected(lambda size: runs(size, largest=200), 1, 1e6, 12))
    assert Tuned(table, ["size"]).best()["size"].iloc[0] == pytest.approx(95, abs=0.5)


def test_a_mixture_of_two_sizes_reaches_the_share_exactly():
    table = pd.DataFrame(runs(60) + runs(100) + runs(400))
    assert Tuned(table, ["size"]).level() == pytest.approx(95)
    assert Tuned(table.assign(objective=-table["objective"]), ["size"], -1).level() == pytest.approx(-95)


def test_a_fold_is_scored_at_a_size_that_it_did_not_choose():
    needs = np.where(np.arange(100) % 10, 1, 5)
    row = Tuned(pd.DataFrame(runs(1, needs) + runs(5, needs)), ["size"]).row()
    assert (row["tuned_size"], row["tuning_percent"], row["fresh_percent"]) == (5, 100, 90)
