"""What a table's rows are worth when some are copies, or come in spells, or were used before."""

import numpy as np
import pytest
from models import stocking
from scipy import stats

import hedgerow as hr
from hedgerow.assurance.copies import originals
from hedgerow.assurance.history import memory

pytestmark = pytest.mark.filterwarnings("ignore::hedgerow.HedgerowWarning")


def calibrated(rows, reliability=0.95):
    return hr.calibrate(hr.Problem(stocking(), {"demand": rows}, reliability), hr.Robust(), samples=2000)


@pytest.mark.parametrize(
    ("draw", "distinct"),
    [
        (lambda rng: np.tile(rng.normal(size=30), 4), 30),
        (lambda rng: rng.permutation(np.tile(rng.normal(size=30), 4)), 30),
        (lambda rng: rng.permutation(rng.normal(size=6).repeat(20)), 6),
        (lambda rng: np.tile(rng.poisson(4, 150), 2), 150),
        (lambda rng: rng.normal(size=60).repeat(rng.integers(1, 9, 60)), 60),
        (lambda rng: rng.choice(rng.normal(size=25), 600), 25),
        (lambda rng: np.resize(rng.normal(size=100), 140), 100),
    ],
    ids=["pasted", "shuffled", "few and shuffled", "counts", "held", "resampled", "overlapping exports"],
)
def test_copies_are_traced_to_their_originals(draw, distinct):
    for seed in range(5):
        rows = draw(np.random.default_rng(seed))[:, None] * 1.0
        origins = originals(rows)
        assert np.array_equal(rows[origins], rows)
        assert len(set(origins)) == distinct


def test_ties_that_come_by_chance_are_not_copies():
    rng = np.random.default_rng(0)
    kinds = [
        lambda n: rng.normal(100, 10, n).round(1),
        lambda n: rng.poisson(4, n),
        lambda n: rng.random(n) < 0.05,
        lambda n: np.log(rng.poisson(60, n)),
        lambda n: rng.normal(size=n).clip(0),
        lambda n: rng.binomial(tried := rng.integers(5, 40, n), 0.3) / tried,
        lambda n: rng.choice([9.99, 12.5, 20.0], n),
        lambda n: rng.poisson(8, (n, 2)),
    ]
    tables = [draw(n).reshape(n, -1) * 1.0 for draw in kinds for n in (60, 400, 2000) for _ in range(15)]
    assert sum(len(set(originals(table))) < len(table) for table in tables) <= 1


def test_a_pasted_table_is_worth_its_distinct_rows():
    rows = np.random.default_rng(0).normal(size=200)
    with pytest.warns(hr.HedgerowWarning, match="90 of the 120 rows seem to be copies"):
        assert not calibrated(np.tile(rows[:30], 4)).certificate.certified
    best = calibrated(np.tile(rows, 3))
    assert (best.certificate.certified, best.certificate.span) == (True, 3)
    assert not np.isin(best.problem.uncertainty.table.values, best.held_out.table.values).any()
    fixed = hr.solve(hr.Problem(stocking(), {"demand": stats.norm()}), hr.Robust(size=2))
    once, thrice = (hr.validate(fixed, {"demand": np.tile(rows, times)}) for times in (1, 3))
    assert thrice.lower == pytest.approx(once.lower)


def test_a_single_short_spell_is_seen_and_few_are_imagined():
    tables = np.random.default_rng(1).normal(size=(300, 400, 1))
    assert sum(bool(memory("a", table).warnings) for table in tables) <= 6
    tables[:, 200:207] += 3
    assert sum(bool(memory("a", table).warnings) for table in tables[:100]) >= 95
    assert "come in spells" in memory("a", -tables[0]).warnings[0]


@pytest.mark.parametrize(("distinct", "times"), [(8, 1), (12, 5), (40, 10)])
def test_too_few_rows_give_a_cautious_decision_and_a_warning(distinct, times):
    found = [calibrated(np.random.default_rng(seed).normal(size=distinct).repeat(times)) for seed in range(8)]
    assert all(best.status.has_decision and not best.certificate.certified for best in found)
    assert all("too few for a certificate" in best.warnings[0] for best in found)
    assert np.median(stats.norm.cdf([best.objective for best in found])) > 0.95


@pytest.mark.parametrize(
    "rounded",
    [
        lambda rows: rows.astype(np.float32),
        lambda rows: rows.astype(np.float32).astype(str).astype(float),
        lambda rows: rows.round(2),
        lambda rows: np.char.mod("%.4g", rows).astype(float),
        lambda rows: rows.round(),
    ],
    ids=["single", "single as text", "decimals", "figures", "whole"],
)
def test_the_fitted_rows_are_known_after_rounding(rounded):
    rows, fresh = np.random.default_rng(2).normal(100, 10, (2, 200))
    for fitted, given in ((rows, rounded), (rounded(rows), np.asarray)):
        solution = hr.solve(hr.Problem(stocking(), {"demand": fitted}), hr.Robust(size=2))
        verdicts = [hr.validate(solution, {"demand": given(own)}).independent for own in (rows, rows[50:130], fresh)]
        assert verdicts == [False, False, True]


def test_compare_takes_methods_by_name():
    problem = hr.Problem(stocking(), {"demand": np.random.default_rng(0).normal(size=300)})
    assert set(hr.compare(problem, ["box", "nominal"]).table["method"]) == {"box", "nominal"}
    with pytest.raises(hr.InputError, match="Did you mean 'ellipsoid'"):
        hr.compare(problem, "elipsoid")
    with pytest.raises(hr.InputError, match="must be names"):
        hr.compare(problem, [hr.Robust()])


@pytest.mark.parametrize(("real", "stuck"), [(1, 0), (2, 1), (5, 4), (10, 0), (30, 29)])
def test_a_stuck_reading_certifies_nothing(real, stuck):
    times = np.where(np.arange(real) == stuck, 301 - real, 1)
    rows = np.random.default_rng(real).normal(size=real).repeat(times)
    best = calibrated(rows)
    assert best.status.has_decision
    assert not best.certificate.certified
    fixed = hr.solve(hr.Problem(stocking(), {"demand": stats.norm()}), hr.Robust(size=5))
    with pytest.warns(hr.HedgerowWarning, match="seem to be copies"):
        assert hr.validate(fixed, {"demand": rows}).lower < 0.5


def test_a_long_stuck_spell_is_seen_wherever_it_lies_and_however_it_is_rounded():
    rng = np.random.default_rng(0)
    for _ in range(60):
        real = int(rng.choice([4, 8, 20, 60, 150, 220]))
        times = np.where(np.arange(real) == rng.integers(real), 301 - real, 1)
        rows = rng.normal(100, 10, (real, 2)).round(rng.choice([0, 2, 14])).repeat(times, axis=0)
        assert memory("ab", rows).span > 5
    assert memory("a", np.zeros((300, 1))).span == 1


def test_copies_may_differ_in_their_last_digits():
    rng = np.random.default_rng(0)
    for distinct in (1, 10, 100):
        rows = np.resize(rng.normal(100, 10, (distinct, 2)), (300, 2)) * (1 + rng.normal(0, 1e-15, (300, 2)))
        assert len(set(originals(rows))) == distinct
    assert len(set(originals(1e10 + rng.normal(size=(5000, 1))))) == 5000
