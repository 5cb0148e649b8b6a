"""hedgerow audit and hedgerow crate, on the toy project."""

import json
import shutil
import zipfile

import pytest

from hedgerow.provenance.hashes import file_hash

FIGURE, TABLE = "figures/quick/two/fig-1.png", "results/quick/two/table-1.csv"
DRAWS, RAW = "data/quick/two/data-draws.parquet", "results/quick/two/raw/solve-stock.parquet"
RECORD = "results/quick/two/provenance/stock.json"


def faults(audit):
    return {(finding["kind"], finding["file"]) for finding in audit["findings"]}


def test_the_chain_runs_from_a_figure_back_to_its_data(finished):
    audit = finished.audit(FIGURE)
    assert [job["rule"] for job in audit["chain"]] == ["figures", "solve", "data"]
    assert (audit["ok"], audit["findings"], audit["held_by_dvc"]) == (True, [], [])
    text = finished.call("hedgerow", "audit", str(finished.folder / FIGURE))
    commit = finished.call("git", "rev-parse", "HEAD~").strip()
    facts = ['{"level": 2}', str(audit["chain"][1]["seed"]), file_hash(finished.folder / DRAWS)[:12], commit]
    assert all(fact in text for fact in [*facts, "pyomo 6", "1 optimal by none, largest gap 0", "The audit passes"])


@pytest.mark.parametrize(
    ("damage", "expected"),
    [
        (lambda p: p.write(FIGURE, "x"), ("edited", FIGURE)),
        (lambda p: p.write(DRAWS, "x"), ("edited", DRAWS)),
        (lambda p: (p.folder / RAW).unlink(), ("missing", RAW)),
        (lambda p: shutil.rmtree(p.folder / "data/quick"), ("missing", DRAWS)),
        (lambda p: p.edit("params.yaml", "level: 2", "level: 3"), ("stale", RAW)),
        (lambda p: p.edit(RECORD, '"level": 2', '"level": 3'), ("stale", RAW)),
        (lambda p: p.write(RECORD, '{"format": 1'), ("unrecorded", RAW)),
        (lambda p: p.edit(RECORD, '"inputs"', '"imputs"'), ("unrecorded", RAW)),
        (lambda p: p.edit(RECORD, '"format": 1', '"format": 2'), ("unrecorded", RAW)),
    ],
)
def test_a_fault_anywhere_on_the_chain_fails_and_is_named(project, damage, expected):
    damage(project)
    assert faults(project.audit(FIGURE, check=False)) == {expected}


def test_older_code_is_a_fault_only_if_asked_and_an_edit_still_is(project):
    project.edit("src/hedgerow/report/style.py", "dpi=100", "dpi=90")
    found = project.audit(FIGURE)
    assert (found["ok"], [finding["file"] for finding in found["older"]]) == (True, [FIGURE])
    assert faults(project.audit(FIGURE, "--current", check=False)) == {("older", FIGURE)}
    project.write(FIGURE, "x")
    assert faults(project.audit(FIGURE, check=False)) == {("edited", FIGURE)}


def test_a_job_that_older_code_lacked_is_not_missing(project):
    project.edit("src/hedgerow/studies/two/plan.py", '["1"])', '["1"], shown=["draws"])')
    assert not project.audit("results/quick/two", check=False)["ok"]
    project.edit("src/hedgerow/studies/two/tables.py", "[0]", ".iloc[0]")
    project.edit("src/hedgerow/studies/two/figures.py", "Title", "Draws")
    assert any("no such job" in finding["detail"] for finding in project.audit("results/quick/two")["older"])


def test_an_input_made_anew_leaves_what_follows_stale_and_other_studies_sound(project):
    project.variables["TOY_FAULT"] = "drift"
    project.call("snakemake", RAW, "--cores", "1", "--force")
    project.edit("data/published/one.csv", "0.1", "9")
    assert faults(project.audit(TABLE, check=False)) == {("stale", TABLE)}
    assert ("edited", "data/published/one.csv") in faults(project.audit("results/quick/ledger.csv", check=False))
    assert project.audit("figures/quick/one")["ok"]
    project.write("figures/quick/one/mine.png", "")
    output = project.call("hedgerow", "audit", "figures/quick/one", check=False)
    assert "unrecorded: figures/quick/one/mine.png" in output


@pytest.mark.parametrize(
    ("file", "message"), [("params.yaml", "not an output"), ("figures/quick/x.png", "no job makes")]
)
def test_a_file_that_is_no_output_is_refused(finished, file, message):
    assert message in finished.audit(file, check=False)["message"]


def test_a_fresh_clone_lists_what_dvc_holds_and_checks_the_rest(finished, tmp_path):
    clone = finished.clone(tmp_path / "clone")
    assert set(clone.audit(TABLE)["held_by_dvc"]) == {DRAWS}
    assert clone.audit("results/quick", "figures/quick")["ok"]
    clone.edit(TABLE, "optimal", "perfect")
    assert faults(clone.audit(TABLE, check=False)) == {("edited", TABLE)}


def test_a_rerun_in_a_clone_gives_the_same_bytes_and_finds_other_numbers(finished, tmp_path):
    project = finished.clone(tmp_path / "clone")
    before = project.call("git", "status", "--porcelain")
    outcomes = {repeat["file"]: repeat["outcome"] for repeat in project.audit(TABLE, "--rerun")["rerun"]}
    assert outcomes == dict.fromkeys([DRAWS, RAW, TABLE], "identical")
    project.variables["TOY_FAULT"] = "drift"
    (finding,) = project.audit(RAW, "--rerun", check=False)["findings"]
    assert (finding["kind"], finding["file"], "'mean'" in finding["detail"]) == ("differs", RAW, True)
    assert project.call("git", "status", "--porcelain") == before


def test_a_users_own_study_is_rerun_and_its_code_is_in_its_crate(project):
    [repeat] = project.audit("data/quick/one/data-draws.parquet", "--rerun")["rerun"]
    assert repeat["outcome"] == "identical"
    project.call("hedgerow", "crate", "one", "crate")
    assert {"plan.py", "experiments.py", "schema.yaml"} <= {
        p.name for p in (project.folder / "crate/studies/one").iterdir()
    }


def test_a_crate_holds_the_run_and_every_link_in_it_resolves(project):
    project.call("hedgerow", "crate", "two", "two.zip")
    with zipfile.ZipFile(project.folder / "two.zip") as crate:
        crate.extractall(folder := project.folder / "crate")
    graph = {entity["@id"]: entity for entity in json.loads((folder / "ro-crate-metadata.json").read_text())["@graph"]}
    parts = [link["@id"] for link in graph["./"]["hasPart"]]
    assert {"Snakefile", "params.yaml", FIGURE, DRAWS, RECORD} <= set(parts)
    assert all(file_hash(folder / part) == graph[part]["sha256"] for part in parts)
    values = [
        item for entity in graph.values() for v in entity.values() for item in (v if isinstance(v, list) else [v])
    ]
    assert all(value["@id"] in graph or "://" in value["@id"] for value in values if isinstance(value, dict))
    assert {"@id": FIGURE} in graph["#run"]["result"]
    assert "there already" in project.call("hedgerow", "crate", "two", "two.zip", check=False)
    project.write(FIGURE, "x")
    assert f"edited: {FIGURE}" in project.call("hedgerow", "crate", "two", "other", check=False)
