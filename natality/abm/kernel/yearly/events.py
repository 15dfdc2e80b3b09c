"""The year of a block of people, in rounds of one candidate each.

A store whose address takes long to find holds up the loads after it. So here too each pass first
computes flags and cells, and then lists or adds them.
"""

from typing import Any

import numpy as np

from natality.abm.kernel.lanes import index, keep
from natality.abm.kernel.memory import Tables
from natality.abm.kernel.yearly.births import give_births, note_births, try_births
from natality.abm.kernel.yearly.counts import note_passage
from natality.abm.kernel.yearly.moves import move_mothers, try_moves
from natality.abm.kernel.yearly.pool import FREE, NEVER_DIES, Law, Pool, store, vacate
from natality.arrays import Floats
from natality.jit import helper, inline, sequence
from natality.model.counting.tally import Tally

_LEAVES = np.int64(-1)


@sequence
def live(
    tables: Tables,
    law: Law,
    pool: Pool,
    tally: Tally,
    people: Any,
    lanes: Any,
    found: int,
    year: int,
    fault: Floats,
) -> None:
    """From the time `begins`, with the hazards that were left then."""
    for k in range(found):
        _look_up_bounds(pool, people, k)
        people.emigrates[k] = 0
    while True:
        candidates, moves = _next_candidates(people, lanes, found, year + 1.0, law.wait)
        if not candidates + moves:
            break
        births = try_births(tables, law, people, lanes, candidates, fault)
        note_births(tables, tally, people, lanes, births, year)
        give_births(tables, law, pool, tally, people, lanes, births, year)
        if law.lists.layers:
            move_mothers(tables, law, pool, tally, people, lanes, births, year, fault)
        try_moves(tables, law, pool, tally, people, moves, year, fault)
        for lane in range(candidates):
            _look_up_bounds(pool, people, lanes.who[lane])
        for slot in range(moves):
            _look_up_bounds(pool, people, people.exposed[slot])
    _put_back(tables, pool, tally, people, lanes, found, year)


@inline
def _look_up_bounds(pool: Pool, people: Any, k: int) -> None:
    people.birth_bound[k] = pool.birth_bounds[people.cell[k]]
    people.move_bound[k] = pool.move_bounds[people.cell[k]]


@helper
def _next_candidates(
    people: Any, lanes: Any, found: int, new_year: float, wait: float
) -> tuple[int, int]:
    """Go on to a candidate birth, listed in `who`; or a move, in `exposed`; or the end.

    Those at the end stay there, and a vector loop over all is quicker than a list of the rest.
    """
    for k in range(found):
        born, time = people.born[k], people.begins[k]
        end = max(min(born + people.death_age[k], new_year), time)
        is_free = max(time, born + people.last_birth_age[k] + wait)
        birth = is_free + people.to_birth[k] / people.birth_bound[k]
        move = time + people.to_move[k] / people.move_bound[k]
        people.begins[k] = then = min(birth, move, end)
        people.to_birth[k] = max(
            people.to_birth[k] - max(then - is_free, 0.0) * people.birth_bound[k], 1e-30
        )
        people.to_move[k] = max(people.to_move[k] - (then - time) * people.move_bound[k], 1e-30)
        people.active[k] = (then < end) * (1 + (move < birth))
    births = moves = kinds = 0
    for k in range(found):
        kinds |= people.active[k]
    for k in range(found if kinds & 1 else 0):
        lanes.who[index(births)] = k
        births += people.active[k] & 1
    for k in range(found if kinds & 2 else 0):
        people.exposed[index(moves)] = k
        moves += people.active[k] >> 1
    return births, moves


@inline
def year_of_death(people: Any, k: int, year: int) -> int:
    return index(min(max(people.born[k] + people.death_age[k], year), NEVER_DIES))


@helper
def _put_back(
    tables: Tables, pool: Pool, tally: Tally, people: Any, lanes: Any, found: int, year: int
) -> None:
    for k in range(found):
        lanes.year[k] = year_of_death(people, k, year)
        lanes.stands[k] = lanes.year[k] == year
    for k in range(found):
        place = people.place[k]
        store(people, k, pool, place)
        pool.cells[place], pool.death_years[place] = people.cell[k], lanes.year[k]
        pool.to_birth[place] = people.to_birth[k]
    gone = keep(lanes, found)
    note_passage(tables, pool, tally, people, lanes, gone, year, _LEAVES)
    free = pool.free[pool.sizes[FREE] :]
    for slot in range(gone):
        k = lanes.kept[slot]
        (tally.emigrants if people.emigrates[k] else tally.deaths)[people.sex[k], year] += 1
        vacate(pool, people.place[k])
        free[slot] = people.place[k]
    pool.sizes[FREE] += gone
