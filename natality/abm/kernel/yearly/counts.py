"""Keep the running counts of a pool, and read a census from them."""

from typing import Any

import numpy as np

from natality.abm.kernel.lanes import cohort_of, index
from natality.abm.kernel.ledger import TICKS, in_ticks
from natality.abm.kernel.memory import Tables
from natality.abm.kernel.yearly.pool import TICKS_LIVED, Pool, first_cell
from natality.jit import helper, inline
from natality.model.counting.society import Census
from natality.model.counting.tally import PARITIES, Tally


@inline
def state_in(tables: Tables, people: Any, k: int) -> int:
    return people.has_son[k] * tables.parities + min(people.parity[k], tables.parities - 1)


@inline
def cell_of(tables: Tables, people: Any, k: int) -> int:
    cohort = cohort_of(tables, people.born[k])
    return first_cell(tables, cohort, people.sex[k], people.group[k]) + state_in(tables, people, k)


@inline
def count(tables: Tables, pool: Pool, people: Any, k: int, sign: int) -> None:
    """Add a person to the running counts, or take one off."""
    born, cohort, group = people.born[k], cohort_of(tables, people.born[k]), people.group[k]
    pool.counts[people.cell[k]] += sign
    pool.children[cohort, group] += sign * people.parity[k]
    pool.leads[cohort, group] += sign * in_ticks(np.ceil(born) - born) * (people.sex[k] == 0)


@helper
def note_passage(
    tables: Tables,
    pool: Pool,
    tally: Tally,
    people: Any,
    lanes: Any,
    kept: int,
    year: int,
    sign: Any,
) -> None:
    """Of those who enter or leave. The census stands for all who are here at a new year."""
    lived = 0
    for slot in range(kept):
        k = lanes.kept[slot]
        born, is_female = people.born[k], people.sex[k] == 0
        lanes.cell[slot], lanes.cohort[slot] = people.cell[k], cohort_of(tables, born)
        lanes.state[slot], lanes.row[slot] = people.group[k], people.parity[k]
        lanes.amount[slot] = in_ticks(np.ceil(born) - born) * is_female
        lanes.second_amount[slot] = in_ticks(year + 1 - people.begins[k]) * is_female
        lived += lanes.second_amount[slot]
    for slot in range(kept):
        pool.counts[lanes.cell[slot]] += sign
        pool.children[lanes.cohort[slot], lanes.state[slot]] += sign * lanes.row[slot]
        pool.leads[lanes.cohort[slot], lanes.state[slot]] += sign * lanes.amount[slot]
    if year < 0:
        return
    pool.sizes[TICKS_LIVED] += sign * lived
    fertile, exposure = tables.fertile_ages, tally.exposure[year]
    for slot in range(kept):
        turns = year + 1 + tables.ages - lanes.cohort[slot]
        lead, rest = lanes.amount[slot], lanes.second_amount[slot]
        if turns < fertile:
            exposure[index(turns)] += sign * min(rest, lead) / TICKS
        if 0 < turns <= fertile:
            exposure[index(turns - 1)] += sign * max(rest - lead, 0) / TICKS
        k = lanes.kept[slot]
        if turns == fertile and people.sex[k] == 0 and people.begins[k] >= people.born[k] + fertile:
            tally.completed[year, min(people.parity[k], PARITIES - 1)] -= sign
            tally.children_sum[year] -= sign * people.parity[k]


@helper
def take_census(tables: Tables, pool: Pool, tally: Tally, census: Census, year: int) -> None:
    """At the start of a year. It may be done again, as founders come in parts."""
    groups = census.people.shape[1]
    census.people[:], census.women[:], census.children[:], census.fractions[:] = 0.0, 0.0, 0.0, 0.0
    tally.population[:, year], tally.parity[year], tally.groups[year], tally.male_groups[year] = (
        0.0,
        0.0,
        0.0,
        0.0,
    )
    for cohort in range(tables.ages + year + 1):
        age, completes = (
            min(year + tables.ages - cohort, tables.ages - 1),
            year > 0 and year + tables.ages - cohort == tables.fertile_ages,
        )
        for group in range(groups):
            men, cell = (
                pool.counts[first_cell(tables, cohort, 1, group)],
                first_cell(tables, cohort, 0, group),
            )
            if men:
                census.people[1, group, age] += men
                tally.population[1, year, age] += men
                tally.male_groups[year, group] += men * (groups > 1)
            for state in range(tables.sons * tables.parities):
                women, parity = (
                    pool.counts[cell + state],
                    min(state % tables.parities, PARITIES - 1),
                )
                census.people[0, group, age] += women
                census.women[group, age, parity] += women
                tally.population[0, year, age] += women
                tally.parity[year, parity] += women
                tally.groups[year, group] += women
                if completes:
                    tally.completed[year - 1, parity] += women
            census.children[group, age] += pool.children[cohort, group]
            census.fractions[group, age] += pool.leads[cohort, group] / TICKS
            if completes:
                tally.children_sum[year - 1] += pool.children[cohort, group]
