"""Test an ensemble's variance against the exact one."""

import numpy as np
import pandas as pd
from scipy import special

from natality.arrays import Floats

MIN_REPLICATES, MIN_FEMALES = 30, 50
"""With fewer replicates, or fewer females expected in one, the test is not reliable."""
_LEAST_FREEDOM = 20


def variance_checks(
    years: list[int],
    females: Floats,
    exact: Floats,
    errors: Floats,
    false_alarm_rate: float,
    rarity: Floats | float = 0.0,
) -> pd.DataFrame:
    """`females` is by (replicate, year), and `exact` and `errors` are variances by year.

    The ratio is taken as chi-squared, with degrees of freedom cut for any excess kurtosis: the
    sample's own, or the `rarity` of the families that make the variance, which a sample may lack.
    """
    count = len(females)
    usable = (count >= MIN_REPLICATES) & (females.mean(axis=0) >= MIN_FEMALES) & (exact > 1)
    centred = females - females.mean(axis=0)
    variance = (centred**2).sum(axis=0) / max(count - 1, 1)
    kurtosis = np.maximum((centred**4).mean(axis=0) / np.maximum(variance, 1e-100) ** 2, 3)
    freedom = 2 / ((kurtosis - 1) / max(count - 1, 1) + rarity)
    usable &= np.less(rarity, 2 / _LEAST_FREEDOM)
    tail = false_alarm_rate / max(usable.sum(), 1) / 2
    table = pd.DataFrame({"year": years, "variance": variance, "exact_variance": exact})
    table["lowest"] = (exact - errors) * special.chdtri(freedom, 1 - tail) / freedom
    table["highest"] = (exact + errors) * special.chdtri(freedom, tail) / freedom
    table["failed"] = ~table["variance"].between(table["lowest"], table["highest"])
    return table[usable].reset_index(drop=True)
