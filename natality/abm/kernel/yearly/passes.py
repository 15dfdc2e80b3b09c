"""Take a pool through one year, and count it."""

from math import inf
from typing import Any

import numpy as np

from natality.abm.kernel.arrivals import admit_founders
from natality.abm.kernel.deaths import find_exits
from natality.abm.kernel.lanes import cohort_of, look_up
from natality.abm.kernel.ledger import TICKS, Ledger
from natality.abm.kernel.memory import BLOCK, ORDER_BITS, Tables, Workspace
from natality.abm.kernel.philox import DEATH, ENTRY, WHOLE_WORD, draw, to_exponential
from natality.abm.kernel.spells.immigrants import admit_immigrants
from natality.abm.kernel.spells.lives import follow
from natality.abm.kernel.spells.moves import change_group
from natality.abm.kernel.spells.tables import Course
from natality.abm.kernel.yearly.counts import cell_of, note_passage, take_census
from natality.abm.kernel.yearly.events import live, year_of_death
from natality.abm.kernel.yearly.pool import (
    PENDING,
    TICKS_LIVED,
    USED,
    Law,
    Pool,
    first_cell,
    load,
    reserve,
    store,
)
from natality.abm.kernel.yearly.scan import scan, wake
from natality.abm.shards import Shard
from natality.arrays import Array, Floats
from natality.jit import helper, kernel, prefetch, sequence
from natality.model.counting.society import Census
from natality.model.counting.tally import Tally

_ENTERS = np.int64(1)
SPARE = 2048 * BLOCK
"""Places that must be free before each block: more than it can fill in a year."""


@kernel
def admit(
    tables: Tables,
    course: Course,
    shard: Shard,
    work: Workspace,
    ledger: Ledger,
    lives: Array,
    pool: Pool,
    arrivals: Floats,
    becomes: Array,
    source: int,
    sex: int,
    year: int,
    taken: int,
    most: int,
) -> int:
    """Up to about `most` founders, whose `source` is −1, or immigrants, beyond those `taken`.

    They live their past and are left pending. Returns how many there were, or −1 for no room.
    """
    people, admitted, era, cursor = (
        work.people[0],
        0,
        course.past if source < 0 else course.origin,
        year,
    )
    found = BLOCK + admitted
    while found == BLOCK and admitted < most:
        if pool.sizes[USED] + SPARE > len(pool.persons):
            return -1
        if source < 0:
            found = admit_founders(tables, work, shard, sex, taken + admitted)
        else:
            found, cursor, _ = admit_immigrants(
                tables, arrivals, work, shard, source, sex, cursor, taken + admitted, year + 1
            )
        for k in range(found):
            people.from_age[k], people.moved_age[k], people.move_word[k] = 0.0, 0.0, 0
            people.end_age[k] = -people.born[k] if source < 0 else people.end_age[k]
        if found and (sex == 0 or len(era.lists.becomes)):
            follow(tables, course, era, work, ledger, lives, found, sex)
        first = reserve(pool, sex, found)
        for k in range(found):
            change_group(era, people, k, people.end_age[k], becomes[people.group[k]])
            people.death_age[k], people.birth_word[k] = (
                people.end_age[k],
                people.parity[k] << ORDER_BITS,
            )
            place = pool.pending[sex, first + k]
            person = pool.persons[place]
            person.high, person.low, person.born = people.high[k], people.low[k], people.born[k]
            store(people, k, pool, place)
        admitted += found
    return admitted


@kernel
def pass_year(
    tables: Tables, law: Law, pool: Pool, work: Workspace, tally: Tally, census: Census, year: int
) -> bool:
    """And count at its end. In the year −1 the founders only enter. False if there is no room."""
    return _pass_year(tables, law, pool, work, tally, census, year)


@helper
def _pass_year(
    tables: Tables, law: Law, pool: Pool, work: Workspace, tally: Tally, census: Census, year: int
) -> bool:
    """As a helper it counts no references."""
    people, lanes, scanned = work.people[0], work.lanes[0], year - year
    has_moves, used = (
        year >= 0 and _open_year(tables, law, pool, tally, year),
        pool.sizes[USED] * (year >= 0),
    )
    people.only_until[:] = -inf
    while scanned < used or pool.sizes[PENDING] or pool.sizes[PENDING + 1]:
        if pool.sizes[USED] + SPARE > len(pool.persons):
            return False
        keeps_moves = True
        if scanned < used:
            keeps_moves = has_moves
            found, scanned = scan(law, pool, people, scanned, used, year, has_moves)
            wake(tables, pool, people, found, year, has_moves)
        else:
            found = _enter(tables, pool, people, lanes, tally, year)
        if year >= 0:
            live(tables, law, pool, tally, people, lanes, found, year, work.fault)
        for k in range(found * keeps_moves):
            pool.to_move[people.place[k]] = people.to_move[k]
    take_census(tables, pool, tally, census, year + 1)
    return True


@helper
def _open_year(tables: Tables, law: Law, pool: Pool, tally: Tally, year: int) -> bool:
    """Set each cell's bounds, and credit the women with a whole year. Whether anyone can move."""
    base, fertile, states, has_moves = (
        law.lists.base,
        tables.fertile_ages,
        tables.sons * tables.parities,
        False,
    )
    for cohort in range(tables.ages + year + 2):
        turns = year + 1 + tables.ages - cohort
        for group in range(len(base)):
            for sex in range(tables.sexes):
                cell, moves = first_cell(tables, cohort, sex, group), 0.0
                for age in (min(max(turns - 1, 0), tables.ages - 1), min(turns, tables.ages - 1)):
                    moves = max(
                        moves, law.move_bounds[group, sex, age] + law.emigration[group, sex, age]
                    )
                pool.move_bounds[cell : cell + states] = moves * (1 + 1e-6)
                has_moves |= moves > 0
            cell, women = first_cell(tables, cohort, 0, group), 0
            for state in range(states):
                births, order = 0.0, min(state % tables.parities, base.shape[3] - 1)
                for age in range(max(turns - 1, 0), min(turns + 1, fertile)):
                    births = max(
                        births,
                        base[group, 0, age, order] * law.birth_factors[group * states + state, age],
                    )
                pool.birth_bounds[cell + state] = births * (1 + 1e-6)
                women += pool.counts[cell + state]
            pool.sizes[TICKS_LIVED] += women * TICKS
            if turns < fertile:
                tally.exposure[year, turns] += pool.leads[cohort, group] / TICKS
            if 0 < turns <= fertile:
                tally.exposure[year, turns - 1] += women - pool.leads[cohort, group] / TICKS
    return has_moves


@sequence
def _enter(tables: Tables, pool: Pool, people: Any, lanes: Any, tally: Tally, year: int) -> int:
    """A block of the pending gets its deaths and first waits, and is counted."""
    sex = int(pool.sizes[PENDING] == 0)
    found = min(pool.sizes[PENDING + sex], BLOCK)
    pool.sizes[PENDING + sex] -= found
    for k in range(found):
        people.place[k] = place = pool.pending[sex, pool.sizes[PENDING + sex] + k]
        prefetch(pool.persons, place)
        prefetch(pool.persons, place + 1)
        prefetch(pool.last_birth, place)
    for k in range(found):
        prefetch(pool.cells, people.place[k])
        prefetch(pool.death_years, people.place[k])
        prefetch(pool.to_birth, people.place[k])
        prefetch(pool.to_move, people.place[k])
        load(pool, people.place[k], people, k)
        time = (
            min(max(people.born[k] + people.death_age[k], year), year + (1 - 1e-9))
            if year >= 0
            else 0.0
        )
        people.begins[k], people.sex[k] = time, sex
        lanes.who[k], lanes.high[k], lanes.low[k], lanes.word[k] = (
            k,
            people.high[k],
            people.low[k],
            0,
        )
        lanes.age[k], lanes.cohort[k] = time - people.born[k], cohort_of(tables, people.born[k])
        lanes.state[k] = sex * tables.group_limits.shape[1] + people.group[k]
    draw(lanes, found, ENTRY, WHOLE_WORD)
    for k in range(found):
        people.to_birth[k], people.to_move[k] = (
            lanes.exponential[k],
            to_exponential(lanes.child_low[k]),
        )
    look_up(tables.death_row, lanes.state, lanes.cohort, lanes.row, found)
    find_exits(
        tables,
        tables.mortality,
        tables.thin_deaths,
        DEATH,
        people,
        lanes,
        people.death_age,
        found,
        sex,
    )
    for k in range(found):
        people.death_age[k] = np.float32(min(people.death_age[k], 1e6))
        people.cell[k], lanes.kept[k] = cell_of(tables, people, k), k
    note_passage(tables, pool, tally, people, lanes, found, year, _ENTERS)
    for k in range(found if year < 0 else 0):
        place = people.place[k]
        pool.cells[place], pool.persons[place].death_age = people.cell[k], people.death_age[k]
        pool.to_birth[place], pool.death_years[place] = (
            people.to_birth[k],
            year_of_death(people, k, 0),
        )
    return found
