import numpy as np
import pandas as pd
import pytest

import hedgerow as hr
from hedgerow.studies.sagd_planning.models import OWN_RESERVOIR, WITH_PRICES, Field


@pytest.mark.parametrize("rule", [hr.Affine(reads=WITH_PRICES), hr.Affine()])
def test_a_rule_that_reads_more_earns_the_same_on_the_compact_rules_drilling(rule):
    ages = pd.DataFrame({"age": [1, 2], "oil": [2.0, 2.6], "steam": 2.0})
    field = Field(pd.concat(ages.assign(area=i) for i in (1, 2)), *hr.Arma(45, [0.7], [0.3], 7).forecast([45], 3))
    compact = hr.solve(field.problem(2, 90), hr.Affine(reads=OWN_RESERVOIR))
    drill = np.reshape([value for name, value in compact.values.items() if name.startswith("drill")], field.shape)
    wider = hr.solve(field.operation(drill.round(), 2, 90), rule)
    # Its moments are sampled, so the two differ by noise.
    assert wider.objective == pytest.approx(compact.objective, rel=3e-3)
