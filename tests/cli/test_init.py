import tomllib
from pathlib import Path

from hedgerow.cli.init import PARTS
from hedgerow.cli.main import main
from hedgerow.pipeline.planning import Plan
from hedgerow.pipeline.settings import load_settings, read_yaml


def test_a_new_project_has_every_file_that_its_jobs_read(tmp_path, monkeypatch):
    assert main(["init", str(tmp_path / "new")]) == 0
    monkeypatch.chdir(tmp_path / "new")
    plan = Plan(load_settings())
    sources = {file for recipe in plan.recipes for file in recipe.inputs.values()} - set(plan.makers)
    assert {Path(file).parent.as_posix() for file in sources} == {"data/inputs", "data/published", "docs/studies"}
    assert all((tmp_path / "new" / file).is_file() for file in sources)
    stages = read_yaml(Path("dvc.yaml"))["stages"]
    watched = [*stages["study"]["do"]["deps"], *stages["report"]["deps"]]
    assert [name for name in watched if "${" not in name and not Path(name).exists()] == []
    assert main(["init"]) == 0
    assert (read_yaml(Path("params.yaml"))["scale"], plan.settings.scale) == ("quick", "quick")


def test_nothing_of_the_users_is_overwritten(tmp_path, capsys):
    (tmp_path / "params.yaml").write_text("mine")
    assert main(["init", str(tmp_path)]) == 2
    assert "has its own 'params.yaml'" in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("params.yaml", "mine")]


def test_the_wheel_holds_what_init_copies(root):
    build = tomllib.loads((root / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    assert build["targets"]["wheel"]["force-include"] == {part: f"hedgerow/project/{part}" for part in PARTS}
