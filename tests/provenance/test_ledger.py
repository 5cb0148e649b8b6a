import numpy as np
import pandas as pd
import pytest

from hedgerow import InputError
from hedgerow.provenance.ledger import Claim, claims_table, judge_study, totals
from hedgerow.provenance.statements import margin_finding
from hedgerow.report.results import Study, results_page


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


@pytest.mark.parametrize(("source", "verdicts"), [(published("near"), ["reproduced"]), (None, ["unjudged"])])
def test_a_claim_that_nothing_was_published_for_is_listed_unjudged(source, verdicts):
    ledger = judge_study("s", source, claims_table([Claim("c", 10), Claim("a", 3, "mine", error=9)]), complete=True)
    assert ledger["verdict"].tolist() == [*verdicts, "unjudged"]
    assert ledger.iloc[1][["claim", "value", "error", "note", "close"]].tolist() == ["a", 3, 9, "mine", False]
    assert totals(ledger)["judged"] == (source is not None)
    page = results_page("full", [Study("s", "", ledger)])
    assert "listed unjudged" in page
    assert ">nan" not in page


@pytest.mark.parametrize(
    ("source", "claim", "close"),
    [
        (published("near"), Claim("c", 10.4), False),
        (published("near"), Claim("c", 10.4, error=0.04), False),
        (published("near"), Claim("c", 10.4, error=0.06), True),
        (published("near"), Claim("c", 9.4, error=0.06), True),
        (published("near"), Claim("c", 9.4, error=0.04), False),
        (published("near"), Claim("c", 12, error=5), True),
        (published("at_most"), Claim("c", 9.4, error=0.2), False),
        (published("at_most"), Claim("c", 9.4, confirmed=True, error=0.2), True),
        (published("at_least"), Claim("c", 9, error=0.3), True),
        (published("context"), Claim("c", 10, error=5), False),
        (published("holds", 1, 1), margin_finding("c", [5, 1.99], 1), True),
        (published("holds", 1, 1), margin_finding("c", [5, 2.01], 1), False),
        (published("holds", 1, 1), margin_finding("c", [0.1, -1.99], 1), True),
        (published("holds", 1, 1), margin_finding("c", [0.1, -2.01], 1), False),
        (published("holds", 1, 1), margin_finding("c", 0, 0), False),
    ],
)
def test_a_verdict_is_close_if_it_changes_within_two_errors(source, claim, close):
    ledger = judge_study("s", source, claims_table([claim]), complete=True)
    assert ledger["close"].item() == totals(ledger)["close"]["judged"] == close
    assert (
        '<tr data-verdict="' + ledger["verdict"].item() + '" data-close'
        in results_page("full", [Study("s", "", ledger)])
    ) == close


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (published("near").drop(columns="target"), "lacks the column 'target'"),
        (published("about"), "'c' needs one of the rules"),
        (published("near", target="ten"), "'c' needs numbers"),
        (pd.concat([published("near")] * 2), "'c' is listed more than once"),
    ],
)
def test_a_faulty_published_file_is_named(source, message):
    with pytest.raises(InputError, match=f"data/published/s.csv.*{message}"):
        judge_study("s", source, claims_table([Claim("c", 10)]), complete=True)


def test_only_the_sources_own_numbers_and_findings_count_towards_the_headline():
    kinds = ["number", "number", "number", "finding", "check", "fitted"]
    source = pd.concat(published("near").assign(claim=str(k), evidence=kind) for k, kind in enumerate(kinds))
    claims = claims_table(Claim(str(k), value) for k, value in enumerate([10.005, 10.08, 11, 10, 10, 10]))
    counts = totals(judge_study("s", source, claims, complete=True))
    assert (counts["passed"], counts["sources"]) == (5, {"judged": 4, "passed": 3})
    assert (counts["evidence"]["check"], counts["agree"]) == ({"judged": 1, "passed": 1}, {"0.1%": 1, "1%": 2})


def test_files_of_the_releases_are_judged_without_the_columns_that_came_later():
    claims = claims_table([Claim("c", 10), Claim("later", 1)]).drop(columns="error")
    ledger = judge_study("s", published("near").drop(columns="evidence"), claims, complete=True)
    assert ledger["verdict"].tolist() == ["reproduced", "unjudged"]
    assert totals(ledger.drop(columns=["error", "close"])) == totals(ledger)
    assert totals(ledger)["evidence"]["number"] == {"judged": 1, "passed": 1}
