"""Tally lives by their events alone; `books` derives the yearly stocks.

Each pass first computes cells and amounts in a loop that vectorises, and then adds them up.
Times are rounded to ticks of 2^−16 years (eight minutes) before they are summed. That makes every
sum exact, and so independent of the order in which lives are drawn. Where a cell needs both a
count and a sum, one integer holds them: the count above `ONE`, and the sum below.
"""

from typing import Any, NamedTuple

import numpy as np

from natality.abm.kernel.lanes import cohort_of, index
from natality.abm.kernel.memory import ORDER_BITS, Tables
from natality.arrays import Array
from natality.jit import helper, inline
from natality.model.counting.tally import ORDERS, PARITIES

TICKS, ONE = 1 << 16, 1 << 40
MAX_LIVES = (1 << 23) - 1
"""In one ledger, so that no count or sum overflows its bits."""

IMMIGRANTS, EMIGRANTS, MOVED = range(3)


class Ledger(NamedTuple):
    """Flat tables of integers, with the year as the slowest axis after the sex.

    A person's lead is the part of a year by which their age exceeds a whole number at new year.
    """

    entries: Array
    """People and their leads, by sex and cohort."""
    deaths: Array
    """By sex, year and age at the next new year."""
    founders_by_parity: Array
    deaths_by_parity: Array
    group_changes: Array
    """People gained or lost by each new year, by sex, year and group."""
    group_births: Array
    births_by_age: Array
    """Births, and the fractions of the mothers' ages, also by order."""
    births_by_interval: Array
    """Births, and the fractions of the intervals. First births come after the last interval."""
    births_by_order: Array
    completed: Array
    """Women at the end of the fertile ages by parity, and their children."""
    lost_leads: Array
    """Of the women who die young, by age at the next new year."""
    unlived: Array
    """The ticks between a death and the next new year, by age."""
    flows: Array
    """Immigrants, emigrants and moves, by sex and year."""
    totals: Array
    """Lives, ticks lived by women, and rows of life histories."""


def new_ledger(tables: Tables) -> tuple[Ledger, Array]:
    """With the one array of which its tables are views."""
    years, fertile, groups = tables.years, tables.fertile_ages, tables.group_limits.shape[1]
    sizes = {
        "entries": tables.sexes * (tables.ages + years + 1),
        "deaths": tables.sexes * years * tables.ages,
        "founders_by_parity": PARITIES,
        "group_changes": tables.sexes * (years + 1) * groups,
        "group_births": years * groups,
        "flows": 3 * tables.sexes * years,
        "births_by_age": years * fertile * ORDERS,
        "births_by_interval": years * (fertile + 1),
        "lost_leads": years * (fertile + 1),
        "unlived": years * fertile,
        "totals": 3,
    }
    ends = np.cumsum([sizes.get(name, years * PARITIES) for name in Ledger._fields])
    flat = np.empty(ends[-1], np.int64)
    return Ledger(*np.split(flat, ends[:-1])), flat


@inline
def in_ticks(years: float) -> Any:
    return np.int64(np.int32(years * TICKS + 0.5))


@inline
def _parity_class(parity: int) -> Any:
    return min(index(parity), index(PARITIES - 1))


@helper
def note_births(tables: Tables, lanes: Any, ledger: Ledger, count: int) -> None:
    fertile = index(tables.fertile_ages)
    for k in range(count):
        age, year, stands = lanes.age[k], lanes.year[k], -np.int64(lanes.stands[k])
        interval = min(age - lanes.last_birth_age[k], fertile)
        order = min(index(lanes.word[k] >> ORDER_BITS), index(ORDERS - 1))
        lanes.cell[k] = (year * fertile + index(age)) * ORDERS + order
        lanes.second_cell[k] = year * fertile + year + index(interval)
        lanes.third_cell[k] = year * PARITIES + _parity_class(lanes.word[k] >> ORDER_BITS)
        lanes.amount[k] = stands & (ONE + in_ticks(age - np.floor(age)))
        lanes.second_amount[k] = stands & (ONE + in_ticks(interval - np.floor(interval)))
    for k in range(count):
        ledger.births_by_age[lanes.cell[k]] += lanes.amount[k]
        ledger.births_by_interval[lanes.second_cell[k]] += lanes.second_amount[k]
        ledger.births_by_order[lanes.third_cell[k]] += lanes.stands[k]
    groups = tables.group_limits.shape[1]
    for k in range(count if groups > 1 else 0):
        group = lanes.family[k] >> (tables.sons - 1)
        ledger.group_births[lanes.year[k] * groups + group] += lanes.stands[k]


@helper
def note_entries(tables: Tables, people: Any, ledger: Ledger, count: int, sex: int) -> None:
    """Into their groups, before any move."""
    groups, first = tables.group_limits.shape[1], sex * (tables.years + 1)
    for k in range(count if groups > 1 else 0):
        year = index(max(np.ceil(people.born[k]), 0.0))
        ledger.group_changes[(first + year) * groups + people.group[k]] += 1


@helper
def note_founders(people: Any, ledger: Ledger, count: int) -> None:
    for k in range(count):
        ledger.founders_by_parity[_parity_class(people.parity[k])] += 1


@helper
def note_lives(
    tables: Tables, people: Any, lanes: Any, ledger: Ledger, count: int, sex: int
) -> None:
    """Leaves each person's year of death in `year`, and whether it is in the run in `stands`."""
    years, ages = tables.years, tables.ages
    for k in range(count):
        born = people.born[k]
        died = born + people.death_age[k]
        year = np.floor(min(died, years - 1))
        next_age = min(max(year + 1 - np.ceil(born), 0.0), ages - 1)
        lanes.year[k], lanes.stands[k] = index(year), died < years
        lanes.cell[k] = sex * (ages + years + 1) + cohort_of(tables, born)
        lanes.second_cell[k] = index((sex * years + year) * ages + next_age)
        lanes.amount[k] = ONE + in_ticks(np.ceil(born) - born)
    for k in range(count):
        ledger.entries[lanes.cell[k]] += lanes.amount[k]
        ledger.deaths[lanes.second_cell[k]] += lanes.stands[k]
    groups, first = tables.group_limits.shape[1], sex * (years + 1) + 1
    for k in range(count if groups > 1 else 0):
        ledger.group_changes[(first + lanes.year[k]) * groups + people.group[k]] -= lanes.stands[k]
    ledger.totals[0] += count


@helper
def note_women(tables: Tables, people: Any, lanes: Any, ledger: Ledger, count: int) -> None:
    """Follows `note_lives`."""
    years, fertile, lived = tables.years, tables.fertile_ages, 0
    for k in range(count):
        born, death_age, parity = people.born[k], people.death_age[k], people.parity[k]
        lived += in_ticks(min(born + death_age, years) - max(born, 0.0))
        menopause = born + fertile
        completes = (death_age >= fertile) & (menopause >= 0) & (menopause < years)
        lanes.third_cell[k] = lanes.year[k] * PARITIES + _parity_class(parity)
        lanes.fourth_cell[k] = index(
            min(max(menopause, 0.0), years - 1)
        ) * PARITIES + _parity_class(parity)
        lanes.second_amount[k] = -np.int64(completes) & (ONE + parity)
    ledger.totals[1] += lived
    young = 0
    for k in range(count):
        ledger.deaths_by_parity[lanes.third_cell[k]] += lanes.stands[k]
        ledger.completed[lanes.fourth_cell[k]] += lanes.second_amount[k]
        lanes.kept[index(young)] = k
        young += lanes.stands[k] & (people.death_age[k] < fertile + 1)
    for k in range(young):
        _note_unlived(fertile, ledger, people.born[lanes.kept[k]], people.death_age[lanes.kept[k]])


@inline
def _note_unlived(fertile: int, ledger: Ledger, born: float, death_age: float) -> None:
    """Closing credits a woman with the whole year of her death, so note the rest of it."""
    year, lead = index(born + death_age), in_ticks(np.ceil(born) - born)
    next_age, left = max(year + 1 - int(np.ceil(born)), 0), in_ticks(year + 1 - (born + death_age))
    if next_age <= fertile:
        ledger.lost_leads[year * (fertile + 1) + next_age] += lead
        if next_age > 0:
            ledger.unlived[year * fertile + next_age - 1] += max(left - lead, 0)
    if next_age < fertile:
        ledger.unlived[year * fertile + next_age] += min(left, lead)


@inline
def note_flow(tables: Tables, ledger: Ledger, kind: int, sex: int, year: int, people: int) -> None:
    ledger.flows[(kind * tables.sexes + sex) * tables.years + year] += people
