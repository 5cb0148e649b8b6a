import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import packing, stocking
from scipy import stats

import hedgerow as hr
from hedgerow.assurance.bisection import Verdict, bisect_size
from hedgerow.cases import blending


@pytest.mark.parametrize("rows", [None, 1000])
def test_certificates_are_rarely_wrong_and_usually_given(rows):
    """200 seeded calibrations on the blending problem, from its distribution and from tables drawn from it."""
    model, law, wrong, overstated, certified = blending.model(), blending.distribution(), 0, 0, 0
    for seed in range(200):
        known = law if rows is None else law.rvs((rows, 2), random_state=seed)
        best = hr.calibrate(hr.Problem(model, {"content": known}, 0.9), hr.Robust(hr.Box()), samples=2000, seed=seed)
        truth = blending.probability(best.values)
        certified += best.certificate.certified
        wrong += best.certificate.certified and truth < 0.9
        overstated += truth < best.certificate.lower
    assert wrong <= 10
    assert stats.binomtest(int(overstated), 200, 0.05, alternative="greater").pvalue > 0.01
    assert certified >= 160


def test_the_point_estimate_finds_the_normal_quantile():
    best = hr.calibrate(hr.Problem(stocking(), {"demand": stats.norm(10, 2)}, 0.9), hr.Robust(), confidence=None)
    assert best.size == pytest.approx(stats.norm.ppf(0.9), abs=0.02)
    assert (best.certificate.lower, best.certificate.certified) == (None, False)
    assert 0.9 <= best.certificate.estimate < 0.901


def test_too_few_rows_say_how_many_are_needed():
    best = hr.calibrate(hr.Problem(stocking(), {"demand": np.random.default_rng(0).normal(size=30)}), hr.Robust())
    assert best.status == "optimal"
    assert not best.certificate.certified
    assert "needs at least 64 rows" in best.certificate.message
    with pytest.raises(hr.InputError, match="too few"):
        hr.calibrate(hr.Problem(stocking(), {"demand": [1.0]}), hr.Robust())


def test_the_same_seed_gives_the_same_answer():
    problem = hr.Problem(stocking(), {"demand": stats.norm()})
    sizes = [hr.calibrate(problem, hr.Robust(), samples=500, seed=seed).size for seed in (1, 1, 2)]
    assert sizes[0] == sizes[1] != sizes[2]


def test_a_narrow_window_between_unreliable_and_infeasible_is_found():
    best = hr.calibrate(hr.Problem(stocking(most=1.4), {"demand": stats.norm()}, 0.9), hr.Robust())
    assert 1.28 < best.size < 1.4


def test_an_unreachable_target_gives_no_decision_and_says_how_near_it_came():
    best = hr.calibrate(hr.Problem(stocking(most=1), {"demand": stats.norm()}), hr.Robust())
    assert (best.status, best.values, best.size, best.certificate) == ("failed", {}, None, None)
    assert "The nearest was 8" in best.message
    assert "'cover[0]' fails most" in best.message


@pytest.mark.parametrize(("model", "status"), [(stocking(most=-1), "infeasible"), (stocking(cost=[-1]), "unbounded")])
def test_a_hopeless_model_keeps_its_status(model, status):
    best = hr.calibrate(hr.Problem(model, {"demand": stats.norm()}), hr.Robust(), samples=100)
    assert best.status == status
    assert status in best.message


def test_a_model_that_is_unbounded_without_protection_is_calibrated():
    problem = hr.Problem(packing([[0]], [1], [1], bounds=(0, None)), {"usage": stats.norm()}, 0.55)
    assert hr.calibrate(problem, hr.Robust(), confidence=None).objective == pytest.approx(1 / stats.norm.ppf(0.55), 0.1)


def test_groups_get_their_own_sizes():
    groups = {"lax": hr.Group("cover[1]", 0.7), "strict": hr.Group(["cover[2]"], 0.99)}
    problem = hr.Problem(stocking(3), {"demand": stats.norm()}, 0.9, groups=groups)
    best = hr.calibrate(problem, hr.Robust(), confidence=None)
    expected = dict(zip(["joint", "lax", "strict"], stats.norm.ppf([0.9, 0.7, 0.99]), strict=True))
    assert best.size == pytest.approx(expected, abs=0.04)


@given(st.floats(1e-4, 500), st.floats(1.01, 100))
def test_the_bisection_ends_just_above_a_jump(jump, room):
    passed = []

    def judge(size):
        verdict = Verdict.TOO_SMALL if size < jump else Verdict.PASSES if size < jump * room else Verdict.TOO_LARGE
        passed.extend([size] if verdict is Verdict.PASSES else [])
        return verdict

    bisect_size(judge, 0, 1, 1e6, 1e-3)
    assert jump <= min(passed) <= jump * 1.002


def test_an_island_of_passing_sizes_is_found():
    seen = []
    bisect_size(
        lambda size: seen.append(size) or (Verdict.PASSES if 2.3 < size < 3 else Verdict.TOO_SMALL), 0, 1, 1e6, 1e-3
    )
    assert min(size for size in seen if size > 2.3) < 2.31


def test_a_coarse_tolerance_still_finds_a_narrow_window_below_infeasibility():
    passed = []

    def judge(size):
        if 1.74 <= size <= 1.8:
            passed.append(size)
            return Verdict.PASSES
        return Verdict.TOO_SMALL if size < 1.74 else Verdict.TOO_LARGE

    bisect_size(judge, 0, 1, 100, 0.3)
    assert passed
