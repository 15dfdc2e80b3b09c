"""Take a pool through one year, and count it."""

from math import inf
from typing import Any

import numpy as np

from natality.abm.kernel.arrivals import admit_founders
from natality.abm.kernel.deaths import find_exits
from natality.abm.kernel.lanes import cohort_of, index, look_up, signed
from natality.abm.kernel.ledger import TICKS, Ledger
from natality.abm.kernel.memory import BLOCK, ORDER_BITS, Tables, Workspace
from natality.abm.kernel.philox import DEATH, ENTRY, WHOLE_WORD, draw, to_exponential
from natality.abm.kernel.spells.immigrants import admit_immigrants
from natality.abm.kernel.spells.lives import follow
from natality.abm.kernel.spells.moves import change_group
from natality.abm.kernel.spells.tables import Course
from natality.abm.kernel.yearly.events import (
    count,
    draw_candidates,
    live,
    note_rest_of_year,
    year_of_death,
)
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
from natality.abm.shards import Shard
from natality.arrays import Array, Floats
from natality.jit import helper, kernel, sequence
from natality.model.counting.society import Census
from natality.model.counting.tally import PARITIES, Tally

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
        for k in range(found):
            change_group(era, people, k, people.end_age[k], becomes[people.group[k]])
            people.death_age[k], people.birth_word[k] = (
                people.end_age[k],
                people.parity[k] << ORDER_BITS,
            )
            person = pool.persons[reserve(pool, sex)]
            person.high, person.low, person.born = people.high[k], people.low[k], people.born[k]
            store(people, k, person)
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
        if scanned < used:
            found, scanned = _scan(pool, people, scanned, used, year, has_moves)
            _wake(tables, pool, people, found, year)
            draw_candidates(people, lanes, found)
        else:
            found = _enter(tables, pool, people, lanes, tally, year)
        for k in range(found if year >= 0 else 0):
            live(
                tables,
                law,
                pool,
                tally,
                people,
                lanes,
                k,
                signed(people.active[k]),
                year,
                work.fault,
            )
    _count(tables, pool, tally, census, year + 1)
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


@helper
def _scan(
    pool: Pool, people: Any, first: int, end: int, year: int, has_moves: bool
) -> tuple[int, int]:
    """Take the year's hazard off everyone, and list those to whom something may happen."""
    found, cells, to_birth, death_years = 0, pool.cells, pool.to_birth, pool.death_years
    while first < end and found < BLOCK // 2:
        last = min(first + BLOCK - found, end)
        if has_moves:
            for place in range(np.uint64(first), np.uint64(last)):
                pool.to_move[place] -= pool.move_bounds[pool.cells[place]]
                pool.death_years[place] = (
                    year if pool.to_move[place] < 0 else pool.death_years[place]
                )
        for place in range(np.uint64(first), np.uint64(last)):
            to_birth[place] -= pool.birth_bounds[cells[place]]
        for place in range(np.uint64(first), np.uint64(last)):
            people.active[index(found)] = place
            found += (to_birth[place] < 0) | (death_years[place] == year)
        first = last
    return found, first


@helper
def _wake(tables: Tables, pool: Pool, people: Any, found: int, year: int) -> None:
    """The first loop is short, so that it waits for many people's memory at once."""
    persons = pool.persons
    for k in range(found):
        people.high[k], people.has_son[k] = (
            persons[people.active[k]].high,
            persons[people.active[k]].has_son,
        )
    per_sex = np.uint32(first_cell(tables, 0, 1, 0))
    for k in range(found):
        place = people.active[k]
        cell = pool.cells[place]
        load(pool.persons[place], people, k)
        people.begins[k], people.sex[k] = year, (cell // per_sex) & 1 if tables.sexes == 2 else 0
        people.to_birth[k] = np.float64(pool.to_birth[place]) + pool.birth_bounds[cell]
        people.to_move[k] = np.float64(pool.to_move[place]) + pool.move_bounds[cell]


@sequence
def _enter(tables: Tables, pool: Pool, people: Any, lanes: Any, tally: Tally, year: int) -> int:
    """A block of the pending gets its deaths and first waits, and is counted."""
    sex = int(pool.sizes[PENDING] == 0)
    found = min(pool.sizes[PENDING + sex], BLOCK)
    pool.sizes[PENDING + sex] -= found
    for k in range(found):
        people.active[k] = pool.pending[sex, pool.sizes[PENDING + sex] + k]
        load(pool.persons[people.active[k]], people, k)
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
        place, people.death_age[k] = people.active[k], np.float32(min(people.death_age[k], 1e6))
        lanes.word[k] = WHOLE_WORD
        pool.cells[place] = count(tables, pool, people, k, sex, 1)
        if year < 0:
            pool.persons[place].death_age, pool.death_years[place] = (
                people.death_age[k],
                year_of_death(people, k, 0),
            )
            pool.to_birth[place], pool.to_move[place] = people.to_birth[k], people.to_move[k]
        elif sex == 0:
            note_rest_of_year(tables, pool, tally, people, k, year, people.begins[k], 1)
    return found


@helper
def _count(tables: Tables, pool: Pool, tally: Tally, census: Census, year: int) -> None:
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
