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
    "population": "Population",
    "working_age": "People aged 15 to 64",
    "old_age_dependency": "People aged 65 and over, per person of 15 to 64",
    "total_dependency": "People under 15 or over 64, per person of 15 to 64",
    "median_age": "Median age (years)",
    "life_expectancy_female": "Female life expectancy at birth (years)",
    "life_expectancy_male": "Male life expectancy at birth (years)",
    "sex_ratio_at_birth": "Boys born per girl",
    "mean_age_at_first_birth": "Mean age at first birth (years)",
    "immigrants": "Immigrants a year",
    "emigrants": "Emigrants a year",
}
QUANTITIES = tuple(LABELS)
RATIOS = (
    "tfr",
    "mean_age_at_birth",
    "mean_birth_interval",
    *QUANTITIES[QUANTITIES.index("old_age_dependency") : QUANTITIES.index("immigrants")],
)
STOCKS = tuple(
    name
    for name in QUANTITIES
    if name.startswith(("females", "males", "population", "working", "median"))
    or name.endswith("dependency")
)
"""These are at the start of a year. The others cover it."""
IS_COUNT = np.array([name not in RATIOS for name in QUANTITIES])


def counts(tally: Tally) -> dict[str, Floats]:
    """The quantities that are sums over people, with year as the last axis."""
    values = {
        "births": tally.births_by_order.sum(axis=-1),
        "deaths": tally.deaths.sum(axis=-2),
        "female_births": tally.girls,
        "female_deaths": tally.deaths[..., 0, :],
        "immigrants": tally.immigrants.sum(axis=-2),
        "emigrants": tally.emigrants.sum(axis=-2),
    }
    age = np.arange(tally.population.shape[-1])
    bands = tally.population @ np.array([age >= 0, age < 15, age >= 65], dtype=float).T
    for sex, name in enumerate(("females", "males")[: tally.deaths.shape[-2]]):
        for band, suffix in enumerate(("", "_under_15", "_65_plus")):
            values[name + suffix] = bands[..., sex, :, band]
    everyone, young, old = np.moveaxis(bands.sum(axis=-3), -1, 0)
    return values | {"population": everyone, "working_age": everyone - young - old}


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
        "sex_ratio_at_birth": (
            (tally.births_by_order.sum(axis=-1) - tally.girls)[..., np.newaxis],
            tally.girls[..., np.newaxis],
        ),
        "mean_age_at_first_birth": (
            tally.first_age_sum[..., np.newaxis],
            tally.births_by_order[..., :1],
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
    bands += ["working_age", "_dependency"] * bool(bands)
    return [name for name in QUANTITIES if name.endswith(tuple(bands))]
