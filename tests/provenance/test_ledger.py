import numpy as np
import pandas as pd
import pytest

from hedgerow import InputError
from hedgerow.provenance.ledger import Claim, claims_table, judge_study, totals


def published(rule, value=10, target=10):
    columns = {"claim": "c", "where": "", "quantity": "", "published": value, "rule": rule, "target": target}
    return pd.DataFrame([{**columns, "tolerance": 0.5, "note": np.nan, "evidence": "number"}])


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


def test_only_the_sources_own_numbers_and_findings_count_towards_the_headline():
    kinds = ["number", "number", "number", "finding", "check", "fitted"]
    source = pd.concat(published("near").assign(claim=str(k), evidence=kind) for k, kind in enumerate(kinds))
    claims = claims_table(Claim(str(k), value) for k, value in enumerate([10.005, 10.08, 11, 10, 10, 10]))
    counts = totals(judge_study("s", source, claims, complete=True))
    assert (counts["passed"], counts["sources"]) == (5, {"judged": 4, "passed": 3})
    assert (counts["evidence"]["check"], counts["agree"]) == ({"judged": 1, "passed": 1}, {"0.1%": 1, "1%": 2})


def test_a_list_of_the_first_format_is_judged_without_the_claims_that_came_later():
    claims = claims_table([Claim("c", 10), Claim("later", 1)])
    ledger = judge_study("s", published("near").drop(columns="evidence"), claims, complete=True)
    assert ledger[["claim", "verdict", "evidence"]].to_numpy().tolist() == [["c", "reproduced", "number"]]
