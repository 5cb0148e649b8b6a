"""DVC against a real remote in a local folder."""

import json


def test_a_clone_that_pulls_reruns_nothing_and_then_only_what_changes(project, tmp_path):
    project.call("dvc", "init", "--quiet")
    project.call("dvc", "remote", "add", "--default", "store", str(tmp_path / "remote"))
    assert "Job " not in project.call("dvc", "repro")
    assert '"study@one" -> "report"' in project.call("dvc", "dag", "--dot")
    project.call("dvc", "push")
    project.commit()

    clone = project.clone(tmp_path / "clone")
    clone.call("dvc", "pull")
    assert clone.jobs() == set()
    assert json.loads(clone.call("dvc", "status", "--json")) == {}
    audit = clone.audit("results/quick")
    assert (audit["ok"], audit["held_by_dvc"]) == (True, [])
    chart = json.loads(clone.call("dvc", "plots", "show", "--show-vega", "results/quick/ledger.csv"))
    drawn = chart["spec"]["encoding"]
    assert (drawn["x"]["field"], drawn["y"]["field"]) == ("verdict", "study")
    clone.call("dvc", "plots", "show")
    assert clone.call("git", "status", "--porcelain") == ""

    clone.edit("params.yaml", "level: 2", "level: 1.05")
    assert set(json.loads(clone.call("dvc", "status", "--json"))) == {"study@two", "report"}
    changed = json.loads(clone.call("dvc", "params", "diff", "--json"))["params.yaml"]
    assert changed["studies.two.level"]["new"] == 1.05
    output = clone.call("dvc", "repro")
    assert ("solve: two stock" in output, "data: two draws" in output, ": one" in output) == (True, False, False)
    metrics = json.loads(clone.call("dvc", "metrics", "diff", "--json"))["results/quick/metrics.json"]
    assert metrics["passed"] == {"old": 1, "new": 2, "diff": 1}
    assert clone.jobs("--dry-run") == set()
