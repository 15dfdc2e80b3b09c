"""The kernel's output: each shard's ledger of events becomes a tally of stocks and flows."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from natality.abm.kernel.lanes import index
from natality.abm.kernel.ledger import EMIGRANTS, IMMIGRANTS, MAX_LIVES, MOVED, ONE, TICKS, Ledger
from natality.abm.kernel.memory import Tables
from natality.arrays import Array, Floats
from natality.jit import helper, inline, kernel, sequence
from natality.model.counting.tally import INTERVALS, ORDERS, PARITIES, Tally
from natality.model.counting.yearly import fill_yearly

_SUM = ONE - 1


@sequence
def close_books(tables: Tables, tally: Tally, ledger: Ledger) -> None:
    """The tally must start as zeros."""
    cohorts, cells = tables.ages + tables.years + 1, tables.years * tables.ages
    for sex in range(tables.sexes):
        entries, deaths = ledger.entries[sex * cohorts :], ledger.deaths[sex * cells :]
        _close_population(tally.population[sex], tally.deaths[sex], entries, deaths)
    _close_births(tables.years, tables.fertile_ages, tally, ledger)
    _close_parity(tables.years, tables.ages, tally, ledger)
    _close_groups(tables.years, tables.sexes, tally, ledger)
    _close_flows(tables.years, tables.sexes, tally, ledger)
    _close_exposure(tables.years, tables.ages, tables.fertile_ages, tally, ledger)


@helper
def _close_population(people: Floats, totals: Floats, entries: Array, deaths: Array) -> None:
    ages = people.shape[1]
    for age in range(ages):
        people[0, age] = entries[ages - age] // ONE
    for year in range(len(totals)):
        now, then, dying = people[year], people[year + 1], deaths[year * ages :]
        then[0], dead = entries[ages + year + 1] // ONE - dying[0], dying[0]
        for age in range(ages - 1):
            then[age + 1] = now[age] - np.int32(dying[age + 1])
            dead += dying[age + 1]
        then[ages - 1] += now[ages - 1]
        totals[year] = dead


@helper
def _close_births(years: int, fertile: int, tally: Tally, ledger: Ledger) -> None:
    for year in range(years):
        by_age, by_interval = (
            ledger.births_by_age[year * fertile * ORDERS :],
            ledger.births_by_interval[year * (fertile + 1) :],
        )
        ages = first_ages = intervals = 0
        for whole in range(fertile):
            every = 0
            for order in range(ORDERS):
                every += by_age[index(whole * ORDERS + order)]
                tally.orders[year, whole, order] = np.int32(
                    by_age[index(whole * ORDERS + order)] // ONE
                )
            tally.births_by_age[year, whole] = every // ONE
            tally.intervals[year, min(whole, INTERVALS - 1)] += by_interval[whole] // ONE
            ages += _ticks_in(every, whole)
            first_ages += _ticks_in(by_age[index(whole * ORDERS)], whole)
            intervals += _ticks_in(by_interval[whole], whole)
        tally.age_sum[year], tally.interval_sum[year] = ages / TICKS, intervals / TICKS
        tally.first_age_sum[year] = first_ages / TICKS


@inline
def _ticks_in(cell: int, whole_years: int) -> int:
    return cell // ONE * whole_years * TICKS + (cell & _SUM)


@helper
def _close_parity(years: int, ages: int, tally: Tally, ledger: Ledger) -> None:
    for parity in range(PARITIES):
        tally.parity[0, parity] = ledger.founders_by_parity[parity]
    for year in range(years):
        tally.girls[year] = arrivals = ledger.entries[ages + year + 1] // ONE
        for parity in range(PARITIES):
            cell = year * PARITIES + parity
            tally.births_by_order[year, parity] = ledger.births_by_order[cell]
            tally.completed[year, parity] = ledger.completed[cell] // ONE
            tally.children_sum[year] += ledger.completed[cell] & _SUM
            leavers = ledger.births_by_order[cell] * (parity < PARITIES - 1)
            change = arrivals - leavers - ledger.deaths_by_parity[cell]
            tally.parity[year + 1, parity], arrivals = tally.parity[year, parity] + change, leavers


@helper
def _close_groups(years: int, sexes: int, tally: Tally, ledger: Ledger) -> None:
    groups = tally.groups.shape[1]
    for year in range(years + 1 if groups == 1 else 0):
        for parity in range(PARITIES):
            tally.groups[year, 0] += tally.parity[year, parity]
    for group in range(groups if groups > 1 else 0):
        for sex in range(sexes):
            people, stock = 0, tally.male_groups if sex else tally.groups
            for year in range(years + 1):
                people += ledger.group_changes[(sex * (years + 1) + year) * groups + group]
                stock[year, group] = people
        for year in range(years):
            tally.group_births[year, group] = ledger.group_births[year * groups + group]


@helper
def _close_flows(years: int, sexes: int, tally: Tally, ledger: Ledger) -> None:
    """Until now an emigrant has counted as a death, and an immigrant as one death less."""
    for sex in range(sexes):
        for year in range(years):
            flows = ledger.flows[sex * years + year :: sexes * years]
            tally.immigrants[sex, year], tally.emigrants[sex, year] = (
                flows[IMMIGRANTS],
                flows[EMIGRANTS],
            )
            tally.moves[sex, year] = flows[MOVED]
            tally.deaths[sex, year] += flows[IMMIGRANTS] - flows[EMIGRANTS]


@helper
def _close_exposure(years: int, ages: int, fertile: int, tally: Tally, ledger: Ledger) -> None:
    """Of a full year, a woman lives her lead at her next age and the rest at her present one."""
    entries = ledger.entries
    for year in range(years):
        newborn = ages + year + 1
        for age in range(fertile):
            ticks = (entries[index(newborn - age)] & _SUM) - (
                entries[index(newborn - age - 1)] & _SUM
            )
            ticks -= ledger.unlived[index(year * fertile + age)]
            tally.exposure[year, age] = tally.population[0, year, age] + ticks / TICKS
        for age in range(fertile + 1):
            entries[index(newborn - age)] -= ledger.lost_leads[index(year * (fertile + 1) + age)]


class Books(NamedTuple):
    """Where the kernel writes. Each tuple of tables comes with the flat array under it."""

    ledger: Ledger
    flat_ledger: Array
    tally: Tally
    flat_tally: Floats
    total: Floats
    """The packed sum over the replicates."""
    rows: Floats
    """Each replicate's yearly quantities; empty if they are not wanted."""
    sizes: Floats
    """Each replicate's lives and woman-years."""
    lives: Array
    """One replicate's life histories after another; empty if they are not wanted."""


@helper
def write_lives(people: Any, lives: Array, sex: int) -> None:
    for k in range(len(lives)):
        life = lives[k]
        life.key, life.mother, life.sex = people.high[k], people.mother[k], sex
        life.born, life.died = people.born[k], people.born[k] + people.death_age[k]
        life.group, life.order, life.parity_before = (
            people.group[k],
            people.order[k],
            people.parity[k],
        )
        life.last_birth_before = people.born[k] + people.last_birth_age[k]
        life.arrived, life.emigrated = -inf, 0


@sequence
def open_books(books: Books, written: int) -> int:
    """For the next replicate. Returns the lives for which there is room."""
    books.flat_ledger[:], books.flat_tally[:] = 0, 0
    return min(len(books.lives) - written, MAX_LIVES) if len(books.lives) else MAX_LIVES


@kernel
def add_replicate(tables: Tables, books: Books, number: int) -> None:
    """A kernel of its own, so that another process can compile it meanwhile."""
    close_books(tables, books.tally, books.ledger)
    for cell in range(len(books.total)):
        books.total[cell] += books.flat_tally[cell]
    if len(books.rows):
        fill_yearly(books.tally, tables.life_expectancy, tables.open_last_age, books.rows[number])
    totals = books.ledger.totals
    books.sizes[number, 0], books.sizes[number, 1] = max(totals[0], totals[2]), totals[1] / TICKS
