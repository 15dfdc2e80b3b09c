"""Differences between scenarios that were simulated on common random numbers."""

import warnings

import numpy as np
from scipy import special

from natality.arrays import Floats
from natality.model.counting.events import series
from natality.model.counting.quantities import divide

CONFIDENCE = 0.95
BIRTHS_SO_FAR = "births_so_far"


def paired_difference(baseline: Floats, other: Floats) -> dict[str, Floats]:
    """Statistics of `other` − `baseline` over the first axis, which pairs the replicates."""
    differences = other - baseline
    pairs = (~np.isnan(differences)).sum(axis=0)
    with warnings.catch_warnings():
        # Undefined cells are meant to come out as NaN.
        warnings.simplefilter("ignore", RuntimeWarning)
        mean = np.nanmean(differences, axis=0)
        variance, *apart = (
            np.nanvar(each, axis=0, ddof=1) for each in (differences, baseline, other)
        )
    error = np.sqrt(divide(variance, pairs))
    margin = special.stdtrit(np.maximum(pairs - 1, 1), (1 + CONFIDENCE) / 2) * error
    return {
        "difference": mean,
        "standard_error": error,
        "low": mean - margin,
        "high": mean + margin,
        "variance_ratio": divide(apart[0] + apart[1], variance),
    }


def with_births_so_far(yearly: Floats) -> Floats:
    """With one more quantity: all births from the start up to the end of each year."""
    return np.concatenate(
        [yearly, series(yearly, "births").cumsum(axis=-1)[..., np.newaxis]], axis=-1
    )
