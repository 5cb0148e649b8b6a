import gzip
import json

import pytest

import hedgerow as hr
from hedgerow.cli.main import main

CORE = """NAME kiosk
* Buy at 2, and sell at 5.
ROWS
 N cost
 L purse
 L market
 L shelf
COLUMNS
 papers cost 2 purse 2
 papers shelf -1
 sales cost -5 market 1
 sales shelf 1
RHS
 side purse 500 market 100
BOUNDS
 UP bound papers 240
ENDATA
"""
TIME = "TIME kiosk\nPERIODS\n papers purse now\n sales market later\nENDATA\n"
LAWS = {
    "INDEP DISCRETE": " side market 50 later 0.25\n side market 100 later 0.25\n side market 200 later 0.5\n",
    "BLOCKS DISCRETE": (
        " BL b later 0.25\n RHS market 50\n sales cost -5\n"
        " BL b later 0.25\n RHS market 100\n BL b later 0.5\n RHS market 200\n"
    ),
    "SCENARIOS": (
        " SC low ROOT 0.25 later\n side market 50\n SC usual ROOT 0.25 later\n"
        " SC high low 0.5 later\n side market 200\n"
    ),
}
BEST = 2 * 200 - 5 * (50 / 4 + 100 / 4 + 200 / 2)


def written(folder, section="INDEP DISCRETE", encode=str.encode, suffix="", change=("", "")):
    for ending, text in ((".cor", CORE), (".tim", TIME), (".sto", f"STOCH kiosk\n{section}\n{LAWS[section]}ENDATA\n")):
        (folder / f"kiosk{ending}{suffix}").write_bytes(encode(text.replace(*change)))
    return folder / f"kiosk.cor{suffix}"


@pytest.mark.parametrize("section", LAWS)
def test_each_way_to_state_the_distribution_gives_the_same_plan(section, tmp_path):
    plan = hr.solve(hr.read_smps(written(tmp_path, section)), hr.Scenario())
    assert (plan.objective, plan.values["x[papers]"]) == pytest.approx((BEST, 200))


@pytest.mark.parametrize(
    ("encode", "suffix"),
    [
        (lambda text: gzip.compress(text.encode()), ".gz"),
        (lambda text: text.replace("\n", "\r\n").encode("utf-16"), ""),
    ],
)
def test_the_command_reads_the_files_however_they_were_saved(encode, suffix, tmp_path, capsys):
    assert (
        main(
            ["solve", str(written(tmp_path, encode=encode, suffix=suffix)), "--method", "scenario", "--worth", "--json"]
        )
        == 0
    )
    answer = json.loads(capsys.readouterr().out)
    assert (answer["objective"], answer["worth"]["perfect_information"]) == pytest.approx((BEST, BEST + 3 * 137.5))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("papers shelf -1", "papers shelv -1"), r"kiosk.cor, line 10: 'shelv' is not a row.*Did you mean 'shelf'"),
        (("purse 500", "purse 5OO"), r"kiosk.cor, line 14: '5OO' is not a number"),
        (("UP bound", "SC bound"), r"line 16: the bound 'SC' is not read"),
        (("240\nENDATA", "240"), r"kiosk.cor, line 16: the file ends without ENDATA"),
        (("later\nENDATA", "later\n sales shelf last\nENDATA"), r"kiosk.tim, line 5: this is a third period"),
        (("200 later 0.5", "200 later 0.4"), r"kiosk.sto, line 3: the probabilities that begin here add up to 0.9"),
        (("side market 50 ", "side purse 50 "), r"kiosk.sto, line 3: 'purse' is a row of the first stage"),
        (("INDEP DISCRETE", "INDEP DISCRETE ADD"), r"kiosk.sto, line 2: the section"),
    ],
)
def test_a_fault_is_placed_by_its_line(change, message, tmp_path):
    with pytest.raises(hr.InputError, match=message):
        hr.read_smps(written(tmp_path, change=change))
