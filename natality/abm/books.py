"""Tally lives by their events alone, and derive the yearly stocks afterwards.

While a shard runs, the stock tables hold changes: entries, and minus the deaths. `close_books`
adds them up. Times are rounded to 2^−16 years (eight minutes) before they are summed, which makes
every sum exact in double precision, and so independent of the order in which lives are drawn.
"""

from typing import Any, NamedTuple

import numpy as np

from natality.abm.records import Tables, Workspace
from natality.abm.sampling import index
from natality.arrays import Floats
from natality.model.jit import helper, inline
from natality.model.tally import INTERVALS, PARITIES, Tally

_ROUNDER = 1.5 * 2.0**36


class Ledger(NamedTuple):
    """Sums that only serve to close the books.

    A woman's lead is the part of a year by which her age exceeds a whole number at new year.
    """

    entries: Floats
    """By sex and cohort."""
    leads: Floats
    """Women's leads by cohort."""
    lost_leads: Floats
    """The leads of women who die, by year and age at the next new year."""
    totals: Floats
    """Lives, and woman-years."""


def new_ledger(tables: Tables) -> Ledger:
    cohorts = tables.ages + tables.years + 1
    return Ledger(
        np.zeros((tables.sexes, cohorts)),
        np.zeros(cohorts),
        np.zeros((tables.years, tables.fertile_ages + 1)),
        np.zeros(2),
    )


@inline
def _rounded(years: float) -> float:
    return (years + _ROUNDER) - _ROUNDER


@inline
def note_birth(tally: Tally, woman: Any) -> None:
    year = index(min(woman.born + woman.age, len(tally.girls) - 1))
    interval = woman.age - woman.last_birth_age
    tally.births_by_age[year, index(woman.age)] += 1
    tally.births_by_order[year, index(min(woman.parity, PARITIES - 1))] += 1
    tally.age_sum[year] += _rounded(woman.age)
    tally.intervals[year, index(min(interval, INTERVALS - 1))] += woman.parity > 0
    tally.interval_sum[year] += _rounded(min(interval, woman.age)) * (woman.parity > 0)


@helper
def note_founders(work: Workspace, tally: Tally, count: int) -> None:
    for k in range(count):
        tally.parity[0, index(min(work.people[k].parity, PARITIES - 1))] += 1


@helper
def note_lives(
    tables: Tables, work: Workspace, tally: Tally, ledger: Ledger, count: int, sex: int
) -> None:
    years, ages = tables.years, tables.ages
    for k in range(count):
        person = work.people[k]
        died = person.born + person.death_age
        year = index(min(died, years - 1))
        next_age = max(year + 1 + ages - person.cohort, 0)
        ledger.entries[sex, person.cohort] += 1
        tally.population[sex, year + 1, index(min(next_age, ages - 1))] -= died < years
    ledger.totals[0] += count


@helper
def note_women(tables: Tables, work: Workspace, tally: Tally, ledger: Ledger, count: int) -> None:
    years, lived = tables.years, 0.0
    for k in range(count):
        woman = work.people[k]
        died, parity = woman.born + woman.death_age, index(min(woman.parity, PARITIES - 1))
        year = index(min(died, years - 1))
        lived += _rounded(min(died, years) - max(woman.born, 0.0))
        tally.parity[year + 1, parity] -= died < years
        if tally.groups.shape[1] > 1:
            tally.groups[index(max(woman.cohort - tables.ages, 0)), woman.group] += 1
            tally.groups[year + 1, woman.group] -= died < years

        menopause = woman.born + tables.fertile_ages
        completes = (
            (woman.death_age >= tables.fertile_ages) & (menopause >= 0) & (menopause < years)
        )
        then = index(min(max(menopause, 0.0), years - 1))
        tally.completed[then, parity] += completes
        tally.children_sum[then] += completes * woman.parity

        lead = _rounded(woman.cohort - tables.ages - woman.born)
        ledger.leads[woman.cohort] += lead
        if woman.death_age < tables.fertile_ages + 1 and died < years:
            _note_unlived(tables, tally, ledger, woman.cohort, lead, died)
    ledger.totals[1] += lived


@inline
def _note_unlived(
    tables: Tables, tally: Tally, ledger: Ledger, cohort: int, lead: float, died: float
) -> None:
    """Closing credits a woman with the whole year of her death, so take back the rest of it."""
    year = index(died)
    next_age, left = max(year + 1 + tables.ages - cohort, 0), _rounded(year + 1 - died)
    if next_age <= tables.fertile_ages:
        ledger.lost_leads[year, next_age] += lead
        if next_age > 0:
            tally.exposure[year, next_age - 1] -= max(left - lead, 0.0)
    if next_age < tables.fertile_ages:
        tally.exposure[year, next_age] -= min(left, lead)


@helper
def close_books(tables: Tables, tally: Tally, ledger: Ledger) -> None:
    for sex in range(tables.sexes):
        _close_population(tally.population[sex], tally.deaths[sex], ledger.entries[sex])
    _close_exposure(tables, tally, ledger)
    for year in range(tables.years):
        tally.girls[year] = arrivals = ledger.entries[0, tables.ages + year + 1]
        for parity in range(PARITIES):
            leavers = tally.births_by_order[year, parity] * (parity < PARITIES - 1)
            tally.parity[year + 1, parity] += tally.parity[year, parity] + arrivals - leavers
            arrivals = leavers
    for year in range(tables.years + 1):
        if tally.groups.shape[1] == 1:
            for parity in range(PARITIES):
                tally.groups[year, 0] += tally.parity[year, parity]
        elif year:
            for group in range(tally.groups.shape[1]):
                tally.groups[year, group] += tally.groups[year - 1, group]


@helper
def _close_population(people: Floats, deaths: Floats, entries: Floats) -> None:
    ages = people.shape[1]
    for age in range(ages):
        people[0, age] = entries[ages - age]
    for year in range(len(deaths)):
        now, then, dead = people[year], people[year + 1], 0
        for age in range(ages):
            dead -= int(then[age])
        deaths[year] = dead
        then[0] += entries[ages + year + 1]
        for age in range(ages - 1):
            then[age + 1] += now[age]
        then[ages - 1] += now[ages - 1]


@helper
def _close_exposure(tables: Tables, tally: Tally, ledger: Ledger) -> None:
    """Of a full year, a woman lives her lead at her next age and the rest at her present one."""
    for year in range(tables.years):
        newborn = tables.ages + year + 1
        for age in range(tables.fertile_ages):
            older, younger = (
                ledger.leads[index(newborn - age - 1)],
                ledger.leads[index(newborn - age)],
            )
            tally.exposure[year, age] += tally.population[0, year, age] - older + younger
        for age in range(tables.fertile_ages + 1):
            ledger.leads[index(newborn - age)] -= ledger.lost_leads[year, age]
