"""The paired t-test behind `compare`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class PairedTest(NamedTuple):
    mean_saving: float
    t: float
    degrees_of_freedom: int
    p: float  # two-sided
    interval: tuple[float, float]  # 95%, of the mean saving


def paired_test(theirs: Sequence[float], ours: Sequence[float]) -> PairedTest | None:
    """None where the test is undefined: fewer than two days, or the same saving on all of them."""
    from scipy.stats import ttest_rel

    savings = np.subtract(theirs, ours)
    if len(savings) < 2 or np.ptp(savings) <= 1e-12 * np.abs(savings).max():
        return None
    test = ttest_rel(theirs, ours)
    low, high = test.confidence_interval(0.95)
    return PairedTest(
        float(savings.mean()),
        float(test.statistic),
        int(test.df),
        float(test.pvalue),
        (float(low), float(high)),
    )
