import numpy as np
import pandas as pd
import pytest

from hesjax.analyses.robust import _risk


@pytest.mark.parametrize(
    ("values", "weights", "sign", "p50", "p90"),
    [
        (range(1, 11), [1] * 10, 1, 5, 9),
        (range(1, 11), [1] * 10, -1, 6, 2),  # maximized: less is worse
        (range(1, 21), [1] * 20, 1, 10, 18),
        (range(1, 31), [1] * 30, 1, 15, 27),
        ([20, 10, 12], [1, 6, 3], 1, 10, 12),
        ([1, 2, 3, 4, 5], [0, 1, 0, 1, 0], 1, 2, 4),
        ([1, np.inf], [1, 1], 1, 1, np.inf),
        ([1, 2, np.nan], [1, 1, 0], 1, 1, 2),
    ],
)
def test_p50_and_p90_by_hand(values, weights, sign, p50, p90):
    cross = pd.DataFrame({"design": "robust", "feasible": True, "npc": np.array(values, float)})
    risk = _risk(cross, np.array(weights) / sum(weights), "npc", sign)
    assert risk.loc["robust", ["p50", "p90"]].tolist() == [p50, p90]
