"""The yearly quantities of a tally: the columns of projection.csv and replicates.csv."""

import numpy as np

from natality.arrays import Floats
from natality.model.counting.tally import Layout, Tally

LABELS = {
    "females": "Females",
    "males": "Males",
    "females_65_plus": "Females aged 65 and over",
    "births": "Births a year",
    "deaths": "Deaths a year",
    "tfr": "Total fertility (births per woman)",
    "mean_age_at_birth": "Mean age of mothers (years)",
    "mean_birth_interval": "Mean birth interval (years)",
    "females_under_15": "Females under 15",
    "males_under_15": "Males under 15",
    "males_65_plus": "Males aged 65 and over",
    "female_births": "Female births a year",
    "female_deaths": "Female deaths a year",
}
QUANTITIES = tuple(LABELS)
RATIOS = ("tfr", "mean_age_at_birth", "mean_birth_interval")
IS_COUNT = np.array([name not in RATIOS for name in QUANTITIES])


def counts(tally: Tally) -> dict[str, Floats]:
    """The quantities that are sums over people, with year as the last axis."""
    values = {
        "births": tally.births_by_order.sum(axis=-1),
        "deaths": tally.deaths.sum(axis=-2),
        "female_births": tally.girls,
        "female_deaths": tally.deaths[..., 0, :],
    }
    age = np.arange(tally.population.shape[-1])
    bands = tally.population @ np.array([age >= 0, age < 15, age >= 65], dtype=float).T
    for sex, name in enumerate(("females", "males")[: tally.deaths.shape[-2]]):
        for band, suffix in enumerate(("", "_under_15", "_65_plus")):
            values[name + suffix] = bands[..., sex, :, band]
    return values


def ratio_terms(tally: Tally) -> dict[str, tuple[Floats, Floats]]:
    """Each ratio is the sum, over the last axis, of a numerator over a denominator."""
    return {
        "tfr": (tally.births_by_age, tally.exposure),
        "mean_age_at_birth": (
            tally.age_sum[..., np.newaxis],
            tally.births_by_order.sum(axis=-1, keepdims=True),
        ),
        "mean_birth_interval": (
            tally.interval_sum[..., np.newaxis],
            tally.intervals.sum(axis=-1, keepdims=True),
        ),
    }


def divide(top: Floats, bottom: Floats, otherwise: float = np.nan) -> Floats:
    out = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), float(otherwise))
    return np.divide(top, bottom, out=out, where=bottom > 0)


def unknown_quantities(layout: Layout) -> list[str]:
    """Those whose boundary lies inside the open last age."""
    bands = [
        band for band, age in (("_under_15", 15), ("_65_plus", 65)) if not layout.tells_apart(age)
    ]
    return [name for name in QUANTITIES if name.endswith(tuple(bands))]
