"""Programs written for the second release still run, and the decisions that it saved still give their answers."""

import json
import shutil

import pytest
from released.second.decisions import HERE, KINDS, PATHS, answers
from released.second.programs import PROGRAMS
from released.second.write import plain, signatures

import hedgerow as hr

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::hedgerow.HedgerowWarning")
THEN = json.loads((HERE / "answers.json").read_text())


def near(value):
    if isinstance(value, dict):
        return {name: near(item) for name, item in value.items()}
    if isinstance(value, list):
        return [near(item) for item in value]
    return pytest.approx(value, rel=1e-5, abs=1e-6) if isinstance(value, float) else value


@pytest.mark.parametrize("kind", THEN["decisions"])
def test_a_saved_decision_gives_the_answers_that_it_gave(kind):
    assert plain(answers(kind)) == near(THEN["decisions"][kind])


@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_decision_can_be_monitored(kind, tmp_path):
    path = shutil.copy(HERE / f"{kind}.json", tmp_path)
    watched = hr.monitor(KINDS[kind][0](), path, PATHS)
    groups = THEN["decisions"][kind]["groups"]
    assert (watched.rows, {name: watched.estimates[name] for name in groups}) == (len(PATHS), near(groups))


@pytest.mark.parametrize("name", [name for name in THEN["programs"] if name != "method_honours"])
def test_a_program_gives_what_it_gave(name):
    assert plain(PROGRAMS[name]()) == near(THEN["programs"][name])


def test_a_method_honours_at_least_what_it_honoured():
    now = PROGRAMS["method_honours"]()
    assert all(set(features) <= set(now[name]) for name, features in THEN["programs"]["method_honours"].items())


def test_a_public_member_takes_what_it_took():
    then, now = json.loads((HERE / "interface.json").read_text())["signatures"], signatures()
    assert set(then) <= set(now)
    changed = [
        name
        for name, arguments in then.items()
        if [own[0] for own in now[name][: len(arguments)]] != [own[0] for own in arguments]
        or any(needed and kind[:3] != "VAR" for _, kind, needed in now[name][len(arguments) :])
    ]
    assert changed == []
