"""A tally's yearly quantities as one table. It is compiled, since every replicate needs it."""

import numpy as np

from natality.arrays import Floats
from natality.jit import helper, kernel
from natality.model.counting.quantities import QUANTITIES, unknown_quantities
from natality.model.counting.tally import Layout, Tally

_ALL, _YOUNG, _OLD = (
    tuple(QUANTITIES.index(sex + band) for sex in ("females", "males"))
    for band in ("", "_under_15", "_65_plus")
)
_BIRTHS, _GIRLS, _DEATHS, _FEMALE_DEATHS, _TFR, _MEAN_AGE, _MEAN_INTERVAL = map(
    QUANTITIES.index,
    (
        "births",
        "female_births",
        "deaths",
        "female_deaths",
        "tfr",
        "mean_age_at_birth",
        "mean_birth_interval",
    ),
)
_PEOPLE, _WORKING, _OLD_AGE, _DEPENDENCY, _MEDIAN, _LIFE, _, _SEX_RATIO, _FIRST_AGE, _IN, _OUT = (
    range(QUANTITIES.index("population"), len(QUANTITIES))
)


def yearly(layout: Layout, packed: Floats) -> Floats:
    """By (year, quantity). NaN marks flows in the closing row, males who are not followed, ratios
    of nobody, and ages that the data do not tell apart."""
    table = np.full((layout.years + 1, len(QUANTITIES)), np.nan)
    fill_yearly(layout.view(packed), layout.life_expectancy, layout.open_last_age, table)
    return blank_unknown(layout, table)


def blank_unknown(layout: Layout, table: Floats) -> Floats:
    table[..., [QUANTITIES.index(name) for name in unknown_quantities(layout)]] = np.nan
    return table


@helper
def _total(values: Floats) -> float:
    """In four running sums, which is quick and has the same order on every machine."""
    a = b = c = d = 0.0
    whole = len(values) // 4 * 4
    for k in range(0, whole, 4):
        a, b, c, d = a + values[k], b + values[k + 1], c + values[k + 2], d + values[k + 3]
    for k in range(whole, len(values)):
        a += values[k]
    return (a + b) + (c + d)


@kernel
def fill_yearly(tally: Tally, life: Floats, is_open: bool, table: Floats) -> None:
    """Writes only the cells that are defined."""
    for year in range(len(table)):
        for sex in range(len(tally.population)):
            people = tally.population[sex, year]
            young, old = _total(people[:15]), _total(people[65:])
            table[year, _YOUNG[sex]], table[year, _OLD[sex]] = young, old
            table[year, _ALL[sex]] = young + _total(people[15:65]) + old
        _fill_structure(tally.population[:, year], is_open, table[year])
    for year in range(len(table) - 1):
        row, births, later = (
            table[year],
            _total(tally.births_by_order[year]),
            _total(tally.intervals[year]),
        )
        row[_BIRTHS], row[_GIRLS] = births, tally.girls[year]
        row[_FEMALE_DEATHS] = tally.deaths[0, year]
        row[_DEATHS] = tally.deaths[0, year] + (
            tally.deaths[1, year] if len(tally.deaths) == 2 else 0.0
        )
        _fill_further_flows(tally, life, year, row)
        if births > 0:
            row[_MEAN_AGE] = tally.age_sum[year] / births
        if later > 0:
            row[_MEAN_INTERVAL] = tally.interval_sum[year] / later
        if _total(tally.exposure[year]) > 0:
            rates = 0.0
            for age in range(tally.exposure.shape[1]):
                exposure = tally.exposure[year, age]
                rates += tally.births_by_age[year, age] / exposure if exposure > 0 else 0.0
            row[_TFR] = rates


@helper
def _fill_structure(people: Floats, is_open: bool, row: Floats) -> None:
    """`people` are by sex and age."""
    everyone = young = old = 0.0
    for sex in range(len(people)):
        everyone, young, old = (
            everyone + row[_ALL[sex]],
            young + row[_YOUNG[sex]],
            old + row[_OLD[sex]],
        )
    working = max(everyone - young - old, 0.0)
    row[_PEOPLE], row[_WORKING] = everyone, working
    if working > 0:
        row[_OLD_AGE], row[_DEPENDENCY] = old / working, (young + old) / working
    left = everyone / 2
    for age in range(people.shape[1] - is_open if everyone > 0 else 0):
        these = people[0, age] + (people[1, age] if len(people) == 2 else 0.0)
        if these >= left:
            row[_MEDIAN] = age + left / these
            return
        left -= these


@helper
def _fill_further_flows(tally: Tally, life: Floats, year: int, row: Floats) -> None:
    row[_IN] = row[_OUT] = 0.0
    for sex in range(len(tally.deaths)):
        row[_IN] += tally.immigrants[sex, year]
        row[_OUT] += tally.emigrants[sex, year]
        # Groups with death rates of their own count by their size.
        people, total, gaps = tally.male_groups[year] if sex else tally.groups[year], 0.0, 0.0
        for group in range(len(life)):
            total += people[group]
            gaps += people[group] * (life[group, sex, year] - life[0, sex, year])
        row[_LIFE + sex] = life[0, sex, year] + (gaps / total if total > 0 else 0.0)
    if tally.girls[year] > 0:
        row[_SEX_RATIO] = row[_BIRTHS] / tally.girls[year] - 1
    if tally.first_age_sum[year] > 0:
        row[_FIRST_AGE] = tally.first_age_sum[year] / tally.births_by_order[year, 0]
