"""hedgerow new-study, and the messages for mistakes in a user's study. .ci/try-install runs one from the wheel."""

import shutil
import sys
from pathlib import Path

import pytest

from hedgerow import InputError
from hedgerow.cli.main import main
from hedgerow.pipeline.planning import Plan
from hedgerow.pipeline.runner import execute
from hedgerow.pipeline.settings import load_settings, read_yaml


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A process imports one project's studies, so each test starts with none."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    ours = {name: sys.modules.pop(name) for name in list(sys.modules) if name.split(".")[0] == "studies"}
    assert main(["init", "--bare"]) == 0
    yield tmp_path
    for name in [name for name in sys.modules if name.split(".")[0] == "studies"]:
        del sys.modules[name]
    sys.modules.update(ours)


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new, 1))


def test_a_new_study_runs_and_its_stock_covers_the_normal_quantile(project):
    with pytest.raises(InputError, match="no studies yet"):
        load_settings()
    assert main(["new-study", "mine"]) == 0
    for recipe in Plan(load_settings()).recipes:
        execute(recipe)
    # Each good needs at least its own 95% quantile, and 3 deviations would be far more than both need.
    cost = read_yaml(Path("results/quick/metrics/mine.json"))["value"]["cost"]
    assert 250 + 3.5 * 15 * 1.645 < cost < 250 + 3.5 * 15 * 3
    assert 'alt="Figure 1 of mine"' in Path("results/quick/report.html").read_text()
    assert main(["audit", "--current", "--quiet", "results/quick", "figures/quick"]) == 0


def test_a_job_depends_on_the_projects_modules_that_it_imports_and_on_no_others(project):
    main(["new-study", "mine"])
    Path("plant").mkdir()
    Path("plant/__init__.py").write_text("from . import prices\n")
    Path("plant/prices.py").write_text("BREAD = 1\n")
    edit("studies/mine/model.py", "import pyomo", "import plant\nimport pyomo")
    before = Plan(load_settings()).studies["mine"]
    edit("plant/prices.py", "1", "2")
    after = Plan(load_settings()).studies["mine"]
    assert {name for name in before if before[name] != after[name]} == set(before) - {"tables", "figures"}


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_the_first_releases_settings_gain_a_block_and_lose_nothing(project, root, encoding, newline):
    text = (root / "tests/released/params.yaml").read_text()
    Path("params.yaml").write_text(text, encoding=encoding, newline=newline)
    edit("dvc.yaml", "        - studies\n        - data/inputs", "        - data/inputs")
    before = load_settings().studies
    assert (main(["new-study", "mine"]), main(["new-study", "null"])) == (0, 0)
    after = load_settings().studies
    assert (list(after)[:2], {name: after[name] for name in before}) == (["null", "mine"], before)
    assert Path("params.yaml").read_bytes().decode().endswith(text.partition("\nstudies:\n")[2].replace("\n", newline))
    assert read_yaml(Path("dvc.yaml"))["stages"]["study"]["do"]["deps"].count("studies") == 1


@pytest.mark.parametrize("name", ["mine", "joint_chance", "../up", "My-Study", "solve", "metrics", "class", ""])
def test_a_name_that_is_taken_or_unfit_changes_nothing(project, name, capsys):
    main(["new-study", "mine"])
    before = {path: path.read_bytes() for path in project.rglob("*") if path.is_file()}
    assert main(["new-study", name]) == 2
    assert repr(name) in capsys.readouterr().err
    assert {path: path.read_bytes() for path in project.rglob("*") if path.is_file()} == before


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("plan.py", '["demand"])]', '["demnad"])]', r"studies/mine/plan.py, line \d+: KeyError: 'demnad'"),
        ("plan.py", 'needs=["demand"]', 'needs=["days"]', "needs 'days', which is not the name of an earlier job"),
        ("plan.py", '"calibrate"', '"optimise"', "stage must be one of"),
        ("plan.py", "experiments:stock", "trials:stock", "trials.py, which is not there"),
        ("plan.py", "experiments:stock", "stock", "module:function"),
        ("plan.py", ": level}", ": range(3)}", "plain numbers"),
        ("model.py", "def model()", "def model(", r"model.py, line \d+"),
        ("schema.yaml", "$defs/count", "$defs/cuont", r"schema.yaml: there is no /\$defs/cuont"),
        ("schema.yaml", "type: array", "type: list", "schema.yaml: at demand.properties.mean.type"),
        ("../../params.yaml", "deviation: 15", "deviation: -1", "at studies.mine.demand.deviation"),
        ("../../params.yaml", "[cost, reliability]", "cost", "at studies.mine.headline"),
    ],
)
def test_a_mistake_in_a_study_gives_its_place(project, file, old, new, message):
    main(["new-study", "mine"])
    edit(f"studies/mine/{file}", old, new)
    with pytest.raises(InputError, match=message):
        Plan(load_settings())


def test_a_study_whose_folder_is_gone_is_named(project):
    main(["new-study", "mine"])
    shutil.rmtree("studies/mine")
    with pytest.raises(InputError, match="no study 'mine'"):
        load_settings()


def test_an_earlier_workflow_is_asked_for_no_file_that_it_has_no_rule_for(project):
    main(["new-study", "mine"])
    assert list(Plan(load_settings()).metrics) == ["mine"]
    edit("workflow/params.schema.yaml", ', "^headline$": {$ref: "#/$defs/headline"}', "")
    edit("workflow/params.schema.yaml", "  headline:", "  unused:")
    assert Plan(load_settings()).metrics == {}
