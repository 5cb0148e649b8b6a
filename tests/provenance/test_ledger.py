import numpy as np
import pandas as pd
import pytest

from hedgerow import InputError
from hedgerow.provenance.ledger import Claim, claims_table, judge_study


def published(rule, value=10, target=10):
    columns = {"claim": "c", "where": "", "quantity": "", "published": value, "rule": rule, "target": target}
    return pd.DataFrame([{**columns, "tolerance": 0.5, "note": np.nan}])


@pytest.mark.parametrize(
    ("source", "claim", "verdict"),
    [
        (published("near"), Claim("c", 10.5), "reproduced"),
        (published("near"), Claim("c", 9.4, confirmed=True), "differs"),
        (published("near"), Claim("c", np.nan), "differs"),
        (published("near", value=3), Claim("c", 10), "corrected"),
        (published("at_most"), Claim("c", 10.6), "differs"),
        (published("at_most"), Claim("c", 8), "reproduced"),
        (published("at_most"), Claim("c", 8, confirmed=True), "improved"),
        (published("at_least"), Claim("c", 9.4), "differs"),
        (published("at_least"), Claim("c", 12, confirmed=True), "improved"),
        (published("holds", 1, 1), Claim("c", True), "reproduced"),
        (published("holds", 1, 1), Claim("c", False), "differs"),
        (published("context"), Claim("c", 99), "context"),
    ],
)
def test_verdicts(source, claim, verdict):
    assert judge_study("s", source, claims_table([claim]), complete=True)["verdict"].item() == verdict


def test_only_the_quick_scale_may_leave_a_claim_out():
    assert judge_study("s", published("near"), claims_table([]), complete=False)["verdict"].item() == "not run"
    with pytest.raises(InputError, match="no value for 'c'"):
        judge_study("s", published("near"), claims_table([]), complete=True)
    with pytest.raises(InputError, match="makes the claim 'd'"):
        judge_study("s", published("near"), claims_table([Claim("d", 1)]), complete=False)
