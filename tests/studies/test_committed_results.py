"""The full-scale results in git are complete, match their records, and agree with the ledger."""

import json
from pathlib import Path

import pandas as pd
import pytest

from hedgerow.pipeline.settings import load_settings
from hedgerow.provenance.hashes import file_hash
from hedgerow.provenance.ledger import judge_study

ROOT = Path(__file__).parents[2]
STUDIES = [study for study in load_settings(ROOT).studies if (ROOT / "results/full" / study).is_dir()]
PUBLISHED = [study for study in STUDIES if (ROOT / f"data/published/{study}.csv").exists()]


@pytest.mark.parametrize("study", STUDIES)
def test_every_exhibit_is_there_as_its_record_says(study):
    recorded = {}
    for stage in ("tables", "figures"):
        recorded |= json.loads((ROOT / f"results/full/{study}/provenance/{stage}.json").read_text())["outputs"]
    assert all(file_hash(ROOT / name) == digest for name, digest in recorded.items())
    exhibits = pd.read_csv(ROOT / "data/published/exhibits.csv").query("study == @study")["exhibit"]
    assert set(exhibits) <= {Path(name).stem for name in recorded}


@pytest.mark.parametrize("study", PUBLISHED)
def test_the_ledger_follows_from_the_claims_and_explains_each_difference(study):
    claims = pd.read_csv(ROOT / f"results/full/{study}/claims.csv")
    ledger = pd.read_csv(ROOT / "results/full/ledger.csv").query("study == @study")
    judged = judge_study(study, ledger, claims, complete=True)
    assert set(claims["claim"]) <= set(pd.read_csv(ROOT / f"data/published/{study}.csv")["claim"])
    assert ledger["verdict"].tolist() == judged["verdict"].tolist()
    assert claims[claims["claim"].isin(judged.query("verdict == 'differs'")["claim"])]["note"].notna().all()


def test_the_gas_fields_published_profits_exceed_perfect_foresight():
    """The half of the claim t5.13/foresight that the study cannot compute, as it reads no published value."""
    published = pd.read_csv(ROOT / "data/published/endogenous_rules.csv").query("rule == 'context'")["published"]
    table = pd.read_csv(ROOT / "results/full/endogenous_rules/table-5.13.csv")
    assert published.min() > (table["foresight"] + 3 * table["error"]).max()
