"""What Snakemake reruns, on any number of cores and on a cluster."""

import json
import shutil
import sys

import pandas as pd

from hedgerow.provenance.hashes import file_hash

REPORT, LEDGER = "report: writing the page", "ledger: judging the claims"


def test_a_run_leaves_a_ledger_metrics_and_records(finished):
    results = finished.folder / "results/quick"
    assert pd.read_csv(results / "ledger.csv")["verdict"].tolist() == ["reproduced", "differs"]
    metrics = json.loads((results / "metrics.json").read_text())
    assert (metrics["judged"], metrics["passed"], metrics["studies"]["two"]["values"]) == (2, 1, {"level": 2})
    record = json.loads((results / "two/provenance/stock.json").read_text())
    assert (record["rule"], record["parameters"], record["solves"][0]["status"]) == ("solve", {"level": 2}, "optimal")
    files = {**record["inputs"], **record["outputs"]}
    assert len(files) == 2
    assert all(file_hash(finished.folder / name) == digest for name, digest in files.items())


def test_only_what_changed_reruns(project):
    project.edit("src/hedgerow/tables/read.py", "The one reader", "A reworded reader")
    project.edit("src/hedgerow/methods/robust.py", "default=False", "default=True")
    assert project.jobs() == set()

    project.edit("src/hedgerow/report/style.py", "dpi=100", "dpi=90")
    assert project.jobs("--dry-run") == {"figures: one", "figures: two", REPORT}
    project.edit("src/hedgerow/report/style.py", "dpi=90", "dpi=100")

    project.edit("src/hedgerow/tables/numbers.py", "[eE]", "[eEdD]")
    planned = project.jobs("--dry-run")
    assert {"solve: one stock", "solve: two stock"} <= planned
    assert "data: one draws" not in planned
    project.edit("src/hedgerow/tables/numbers.py", "[eEdD]", "[eE]")

    project.edit("params.yaml", "level: 2", "level: 1.05")
    assert project.jobs() == {"solve: two stock", "tables: two", "figures: two", "metrics: two", LEDGER, REPORT}
    assert set(pd.read_csv(project.folder / "results/quick/ledger.csv")["verdict"]) == {"reproduced"}


def test_a_misspelt_key_stops_snakemake_with_one_message(project):
    project.edit("params.yaml", "level: 2", "levle: 2")
    output = project.call("snakemake", "--cores", "2", check=False)
    assert "unknown key 'studies.two.levle'. Did you mean 'level'?" in output
    assert "Traceback" not in output


def assert_same_numbers(project, finished, study):
    records = [own.folder / f"results/quick/{study}/provenance/stock.json" for own in (project, finished)]
    assert records[0].read_text() != records[1].read_text()  # It was made anew.
    for name in ("data/{}/data-draws.parquet", "results/{}/raw/solve-stock.parquet", "results/{}/table-1.csv"):
        assert len({file_hash(own.folder / name.format(f"quick/{study}")) for own in (project, finished)}) == 1


def was_forked(project, study):
    return "The job took" in (project.folder / f"logs/quick/{study}/solve-stock.log").read_text()


def test_one_core_and_no_fork_server_give_the_numbers_of_two_cores_with_one(project, finished):
    project.variables["HEDGEROW_FORK_SERVER"] = "off"
    project.call("snakemake", "two", "--cores", "1", "--forceall")
    assert (was_forked(project, "two"), was_forked(finished, "two")) == (False, sys.platform == "linux")
    assert_same_numbers(project, finished, "two")


def test_each_job_can_run_on_its_own_through_a_cluster_executor(project, finished):
    shutil.rmtree(project.folder / "data/quick/one")
    project.write("submit.sh", 'echo "$1" >> submitted\nsh "$1" > /dev/null 2>&1 &\necho $!\n')
    cluster = ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", "sh submit.sh", "--jobs", "2"]
    project.call("snakemake", "one", *cluster, "--seconds-between-status-checks", "1")
    assert len((project.folder / "submitted").read_text().splitlines()) == 5
    assert_same_numbers(project, finished, "one")
    assert not was_forked(project, "one")
    assert project.audit("figures/quick/one", "results/quick/one")["ok"]
