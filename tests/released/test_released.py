"""Programs written for an earlier release still run, and the files that the first one saved still open."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from released.write import answers, interface

from hedgerow.cli.main import main
from hedgerow.pipeline.settings import load_settings
from hedgerow.provenance.ledger import totals

HERE = Path(__file__).parent
RELEASES = [json.loads((folder / "interface.json").read_text()) for folder in (HERE, HERE / "second")]
NOW = interface()


@pytest.mark.parametrize(("release", "name"), [(k, name) for k, then in enumerate(RELEASES) for name in then["names"]])
def test_a_public_name_takes_what_it_took(release, name):
    then, now = RELEASES[release]["names"][name], NOW["names"][name]
    old, new = ([argument for argument, kind, _ in own["arguments"] if kind != "KEYWORD_ONLY"] for own in (then, now))
    assert new[: len(old)] == old
    assert {argument for argument, _, _ in then["arguments"]} <= {argument for argument, _, _ in now["arguments"]}
    assert {argument for argument, _, needed in now["arguments"] if needed} <= {
        a for a, _, needed in then["arguments"] if needed
    }
    assert set(then["members"]) <= set(now["members"])


@pytest.mark.parametrize("then", RELEASES)
def test_every_flag_is_still_offered(then):
    assert all(set(flags) <= set(NOW["flags"][command]) for command, flags in then["flags"].items())


def test_saved_models_give_the_answers_that_they_gave():
    then = json.loads((HERE / "answers.json").read_text())
    assert answers() == {name: pytest.approx(values, rel=1e-3) for name, values in then.items()}


def test_the_json_output_keeps_its_fields_and_its_answer(root, capsys):
    model, data = (str(root / "examples/animal_feed" / name) for name in ("model.py", "assays.csv"))
    main(["solve", model, "--data", data, "--method", "ellipsoid", "--size", "2", "--json"])
    then, now = json.loads((HERE / "solve.json").read_text()), json.loads(capsys.readouterr().out)
    assert set(then) <= set(now)
    assert set(then["reliability"]) <= set(now["reliability"])
    assert (now["format"], now["objective"]) == (1, pytest.approx(then["objective"]))


def test_its_settings_still_load(root, tmp_path):
    shutil.copytree(root / "workflow", tmp_path / "workflow")
    shutil.copy(HERE / "params.yaml", tmp_path)
    assert len(load_settings(tmp_path).studies) == 20


def test_its_ledger_gives_the_totals_of_its_metrics():
    then, now = json.loads((HERE / "metrics.json").read_text()), totals(pd.read_csv(HERE / "ledger.csv"))
    assert then.items() <= now.items()
