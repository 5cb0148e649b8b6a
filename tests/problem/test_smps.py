import gzip
import json

import pytest

import hedgerow as hr
from hedgerow.cli.main import main
from hedgerow.problem import mps_records, smps_laws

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
        (("later\nENDATA", "later\n sales shelf last\nENDATA"), r"kiosk.tim, line 5: this period's column must come"),
        (("purse now", "purse later"), r"kiosk.tim, line 4: the period 'later' is named twice"),
        ((" sales market later\n", ""), r"kiosk.tim names 1 period"),
        (("market 200 later", "market 1e30 later"), r"kiosk.sto, line 5: '1e30' stands for infinity"),
        (("side market 50 ", "bound market 50 "), r"kiosk.sto, line 3: a bound or a range cannot be random"),
        (("side market 50 ", "sides market 50 "), r"kiosk.sto, line 3: 'sides' is not a column or the right-hand"),
        (("INDEP DISCRETE", "INDEP NORMAL"), r"line 4: the right-hand side of 'market' already has a distribution"),
        (("0.5\nENDATA", "0.5\nINDEP UNIFORM\n side market 1 2\nENDATA"), r"line 7: .* which begins in line 3"),
        (("INDEP DISCRETE", "INDEP UNIFORM\n side market 1 2\nINDEP"), r"line 5: .* which begins in line 3"),
        (("0.5\nENDATA", "0.5\nBLOCKS\n BL b later 1\n side market 1\nENDATA"), r"line 8: .* begins in line 3"),
        (("200 later 0.5", "200 later 0.4"), r"kiosk.sto, line 3: the probabilities that begin here add up to 0.9"),
        (("side market 50 ", "side purse 50 "), r"kiosk.sto, line 3: 'purse' is a row of the first stage"),
        (("INDEP DISCRETE", "INDEP DISCRETE ADD"), r"kiosk.sto, line 2: the section"),
    ],
)
def test_a_fault_is_placed_by_its_line(change, message, tmp_path):
    with pytest.raises(hr.InputError, match=message):
        hr.read_smps(written(tmp_path, change=change))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("SC usual", "SC low"), r"line 5: the name 'low' is taken"),
        (("high low", "high lower"), r"line 6: the parent 'lower' is neither"),
        (("market 200\n", "market 200 market 7\n"), r"line 7: the right-hand side of 'market' already has another"),
        (("market 100\nBOUNDS", "market 1e30\nBOUNDS"), r"line 5: this outcome needs a value for the right-hand side"),
    ],
)
def test_a_fault_in_a_scenario_is_placed(change, message, tmp_path):
    with pytest.raises(hr.InputError, match=message):
        hr.read_smps(written(tmp_path, "SCENARIOS", change=change))


def test_rounded_probabilities_are_scaled_with_a_warning(tmp_path):
    with pytest.warns(hr.HedgerowWarning, match=r"kiosk.sto, line 3: .* add up to 0.999, not to 1. Each is divided"):
        problem = hr.read_smps(written(tmp_path, change=("200 later 0.5", "200 later 0.499")))
    assert problem.uncertainty.mean == pytest.approx([(50 / 4 + 100 / 4 + 200 * 0.499) / 0.999])


@pytest.mark.parametrize(("kind", "variance"), [("NORMAL", 16), ("UNIFORM", 12)])
def test_continuous_laws(kind, variance, tmp_path):
    law = {"NORMAL": "10 later 16", "UNIFORM": "4 later 16"}[kind]
    path = written(tmp_path, change=(f"DISCRETE\n{LAWS['INDEP DISCRETE']}", f"{kind}\n side market {law}\n"))
    uncertainty = hr.read_smps(path).uncertainty
    assert (uncertainty.mean[0], uncertainty.covariance[0, 0]) == pytest.approx((10, variance))


@pytest.mark.parametrize(
    "listed",
    ["* the three\nkiosk.cor\nkiosk.tim\nlaws/poor day.sto", "laws\\POOR DAY.STO\r\n\r\nkiosk.cor\r\n kiosk.tim \r\n"],
)
def test_a_list_of_the_three_files_is_followed(listed, tmp_path):
    written(tmp_path)
    (tmp_path / "laws").mkdir()
    (tmp_path / "laws/poor day.sto").write_text("STOCH\nINDEP DISCRETE\n side market 10 1\nENDATA")
    (tmp_path / "kiosk.smps").write_bytes(listed.encode())
    assert hr.solve(hr.read_smps(tmp_path / "kiosk.smps"), hr.Scenario()).objective == pytest.approx(-30)


@pytest.mark.parametrize(
    ("listed", "message"),
    [("kiosk.cor\nkiosk.tim\nother.sto", "line 3: there is no file .*other.sto"), (CORE, "must list the core")],
)
def test_a_faulty_list_is_refused(listed, message, tmp_path):
    written(tmp_path)
    (tmp_path / "kiosk.smps").write_text(listed)
    with pytest.raises(hr.InputError, match=message):
        hr.read_smps(tmp_path / "kiosk.smps")


def test_the_file_that_is_named_is_the_one_that_is_read(tmp_path):
    written(tmp_path)
    (tmp_path / "kiosk.mps").write_text(CORE.replace("papers 240", "papers 10"))
    assert hr.solve(hr.read_smps(tmp_path / "kiosk.mps"), hr.Scenario()).objective == pytest.approx(-30)
    assert hr.solve(hr.read_smps(tmp_path / "kiosk"), hr.Scenario()).objective == pytest.approx(BEST)


def test_input_past_the_limits_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(smps_laws, "MOST_VALUES", 5)
    with pytest.raises(hr.InputError, match="hold 6 values, and the limit is 5"):
        hr.read_smps(written(tmp_path))
    with pytest.raises(hr.InputError, match="line 10: it is longer than the limit"):
        hr.read_smps(written(tmp_path, change=("shelf -1", "shelf" * 1000)))
    monkeypatch.setattr(mps_records, "MOST_BYTES", 1024**2)
    (tmp_path / "kiosk.cor.gz").write_bytes(gzip.compress(b" " * 2 * 1024**2))
    with pytest.raises(hr.InputError, match="more than the limit of 1 MiB"):
        hr.read_smps(tmp_path / "kiosk.cor.gz")
