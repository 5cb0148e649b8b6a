import hedgerow as hr
from hedgerow.studies.hybrid_rules.models import capacity, nominal_binaries


def test_the_relaxation_of_hybrid_2_lies_a_little_above_its_optimum():
    hybrid = hr.Hybrid(hr.ScenarioTree(3, together=True, continuous="affine"))
    best, bound = hr.solve(capacity(1, 1), hybrid).objective, hr.solve(nominal_binaries(1, 1), hr.Affine()).bound
    assert best <= bound <= 1.2 * best
