"""DVC, with the store that comes with a repository."""

import csv
import json


def test_a_clone_that_pulls_solves_nothing_and_then_only_what_an_experiment_changes(project, tmp_path):
    project.write("data/store/files/md5/00/outdated", "")
    project.call("bash", "workflow/refresh_store.sh")
    assert len([path for path in (project.folder / "data/store").rglob("*") if path.is_file()]) == 7
    assert '"study@one" -> "report"' in project.call("dvc", "dag", "--dot")
    project.commit()

    clone = project.clone(tmp_path / "clone")
    table = clone.call("dvc", "metrics", "show")
    assert ("value.level" in table, max(map(len, table.splitlines())) < 120) == (True, True)
    clone.call("dvc", "pull")
    assert clone.jobs() == {"report: writing the page"}
    assert json.loads(clone.call("dvc", "status", "--json")) == {}
    audit = clone.audit("results/quick")
    assert (audit["ok"], audit["held_by_dvc"]) == (True, [])
    chart = json.loads(clone.call("dvc", "plots", "show", "--show-vega", "results/quick/ledger.csv"))
    drawn = chart["spec"]["encoding"]
    assert (drawn["x"]["field"], drawn["y"]["field"]) == ("verdict", "study")
    clone.call("dvc", "plots", "show")

    output = clone.call("dvc", "exp", "run", "-S", "studies.two.level=1.05")
    assert ("solve: two stock" in output, "data: two draws" in output, ": one" in output) == (True, False, False)
    changes = json.loads(clone.call("dvc", "metrics", "diff", "--json"))
    assert changes["results/quick/metrics/all.json"]["passed"] == {"old": 1, "new": 2, "diff": 1}
    assert changes["results/quick/metrics/two.json"]["value.level"]["new"] == 1.05
    assert clone.jobs("--dry-run") == set()


def test_an_experiment_runs_at_the_scale_that_it_is_given_though_git_ignores_its_files(project, root):
    """As in Hedgerow's own repository, where DVC is at the full scale and Snakemake at the quick one."""
    project.edit("params.yaml", "scale: quick", "scale: full\nsnakemake_scale: quick")
    project.write(".gitignore", (root / ".gitignore").read_text())
    project.call("git", "rm", "-r", "--cached", "--quiet", "results", "figures")
    project.commit()
    project.call("dvc", "exp", "run", "study@two", "-S", "scale=quick", "-S", "studies.two.level=3", "--name", "three")
    assert not (project.folder / "results/full").exists()
    rows = csv.DictReader(project.call("dvc", "exp", "show", "--csv").splitlines())
    assert [float(row["value.level"]) for row in rows if row["Experiment"] == "three"] == [3]
