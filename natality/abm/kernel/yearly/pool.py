"""The living people of one replicate, and the running counts from which each census is read.

Each person holds the hazard that is left until the next candidate event, so a quiet year costs one
subtraction. A cell numbers a person's cohort, sex, group and state, which set the year's bounds.
"""

from typing import Any, NamedTuple

import numpy as np

from natality.abm.kernel.lanes import signed
from natality.abm.kernel.memory import ORDER_BITS, Tables
from natality.arrays import Array, Floats
from natality.jit import inline
from natality.model.hazards.regime import Lists

PERSON = np.dtype(
    [
        ("high", np.uint64),
        ("low", np.uint64),
        ("born", np.float64),
        ("last_birth_age", np.float64),
        ("death_age", np.float32),  # until that is drawn, the age at entry
        ("moved_age", np.float32),
        ("birth_word", np.uint32),
        ("move_word", np.uint16),
        ("group", np.uint8),
        ("has_son", np.uint8),
    ],
    align=True,
)
BYTES = PERSON.itemsize + 14
"""For each person."""
NEVER_DIES = 0xFFFF
USED, FREE, PENDING, TICKS_LIVED = 0, 1, 2, 4
"""Places in `sizes`. There are two for the pending, by sex."""


class Pool(NamedTuple):
    """Only the pages that are written take up memory."""

    persons: Array
    cells: Array
    death_years: Array
    to_birth: Array
    to_move: Array
    """Emigration counts as a move here."""
    free: Array
    pending: Array
    """By sex: those who have a place, but have not entered yet."""
    sizes: Array
    counts: Array
    """By cell. The last cell is for places that are empty or pending."""
    children: Array
    leads: Array
    """Of women, by cohort and group."""
    birth_bounds: Array
    move_bounds: Array
    """By cell."""


class Law(NamedTuple):
    """One year's hazards."""

    lists: Lists
    birth_factors: Floats
    move_bounds: Floats
    emigration: Floats
    exit_class: Array


def new_pool(tables: Tables, room: int) -> Pool:
    cohorts, groups = tables.ages + tables.years + 1, tables.group_limits.shape[1]
    cells = cohorts * 2 * groups * tables.sons * tables.parities + 1
    by_place = [
        np.empty(room, kind)
        for kind in (PERSON, np.uint32, np.uint16, np.float32, np.float32, np.uint32)
    ]
    counts = [
        np.zeros(shape, np.int64) for shape in (5, cells, (cohorts, groups), (cohorts, groups))
    ]
    return Pool._make(
        [*by_place, np.empty((2, room), np.uint32), *counts, *np.zeros((2, cells), np.float32)]
    )


@inline
def first_cell(tables: Tables, cohort: int, sex: int, group: int) -> int:
    return (
        ((cohort * 2 + sex) * tables.group_limits.shape[1] + group) * tables.sons * tables.parities
    )


@inline
def vacate(pool: Pool, place: int) -> None:
    pool.cells[place], pool.death_years[place] = len(pool.counts) - 1, NEVER_DIES
    pool.to_birth[place] = pool.to_move[place] = 1.0


@inline
def reserve(pool: Pool, sex: int) -> int:
    """The caller has made sure that there is room."""
    if pool.sizes[FREE]:
        pool.sizes[FREE] -= 1
        place = signed(pool.free[pool.sizes[FREE]])
    else:
        place = pool.sizes[USED]
        pool.sizes[USED] += 1
        vacate(pool, place)
    pool.pending[sex, pool.sizes[PENDING + sex]] = place
    pool.sizes[PENDING + sex] += 1
    return place


@inline
def load(person: Any, people: Any, k: int) -> None:
    people.high[k], people.low[k], people.born[k] = person.high, person.low, person.born
    people.last_birth_age[k], people.death_age[k] = person.last_birth_age, person.death_age
    people.moved_age[k], people.group[k], people.has_son[k] = (
        person.moved_age,
        person.group,
        person.has_son,
    )
    people.birth_word[k], people.move_word[k] = person.birth_word, person.move_word
    people.parity[k] = person.birth_word >> ORDER_BITS


@inline
def store(people: Any, k: int, person: Any) -> None:
    """All that can change."""
    person.last_birth_age, person.death_age = people.last_birth_age[k], people.death_age[k]
    person.moved_age, person.group, person.has_son = (
        people.moved_age[k],
        people.group[k],
        people.has_son[k],
    )
    person.birth_word, person.move_word = people.birth_word[k], people.move_word[k]
