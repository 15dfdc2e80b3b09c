"""Draw whole lives as a series of spells, each of which a move ends.

The hazards have no memory, so after a move all that depends on it is drawn anew. The past of
founders and immigrants goes through the same passes, under its own regime and with no counting.
"""

from math import inf
from typing import Any

import numpy as np

from natality.abm.kernel.arrivals import admit_founders, admit_newborns
from natality.abm.kernel.books import Books, add_replicate, open_books, write_lives
from natality.abm.kernel.ledger import (
    EMIGRANTS,
    IMMIGRANTS,
    Ledger,
    note_entries,
    note_flow,
    note_founders,
    note_lives,
    note_women,
)
from natality.abm.kernel.memory import BLOCK, ORDER_BITS, Tables, Workspace
from natality.abm.kernel.spells.births import draw_spell_births
from natality.abm.kernel.spells.immigrants import admit_immigrants
from natality.abm.kernel.spells.moves import change_group, draw_exits, draw_moves, end_spells
from natality.abm.kernel.spells.tables import Course, Era
from natality.abm.shards import Shard
from natality.arrays import Array
from natality.jit import helper, kernel, sequence

_NEWBORN, _FOUNDERS = -2, -1
"""Beside the sources of immigrants, which count from 0."""


@kernel
def simulate_spells(
    tables: Tables,
    course: Course,
    shard: Shard,
    replicates: Array,
    work: Workspace,
    books: Books,
    abroad: Ledger,
    flat_abroad: Array,
) -> bool:
    """As `simulate_shards`. Immigrants count as here all along, less their time `abroad`."""
    written = 0
    for number in range(len(replicates)):
        room, flat_abroad[:] = open_books(books, written), 0
        this = Shard(shard.seed, replicates[number], shard.women, shard.first, shard.stride)
        if not _simulate(
            tables, course, this, work, books.ledger, abroad, books.lives[written:], room
        ):
            return False
        has_immigrants, abroad.totals[0] = abroad.totals[0] > 0, 0
        for cell in range(len(flat_abroad) if has_immigrants else 0):
            books.flat_ledger[cell] -= flat_abroad[cell]
        add_replicate(tables, books, number)
        written += books.ledger.totals[2]
    return True


@sequence
def _simulate(
    tables: Tables,
    course: Course,
    shard: Shard,
    work: Workspace,
    ledger: Ledger,
    abroad: Ledger,
    lives: Array,
    room: int,
) -> bool:
    work.queued[0] = work.queued[1] = 0
    turn = year = taken = room - room
    turns = tables.sexes * (1 + len(course.arrivals))
    while turn < turns or work.queued[0] or work.queued[1]:
        source, sex = turn // tables.sexes - 1, turn % tables.sexes
        if turn == turns or max(work.queued[0], work.queued[1]) >= BLOCK:
            source, sex = _NEWBORN, int(work.queued[1] >= BLOCK or not work.queued[0])
            count = admit_newborns(work, sex)
        else:
            if source == _FOUNDERS:
                count = admit_founders(tables, work, shard, sex, shard.first + taken * shard.stride)
                taken += count
            else:
                count, year, taken = admit_immigrants(
                    tables,
                    course.arrivals[source, sex],
                    work,
                    shard,
                    source,
                    sex,
                    year,
                    taken,
                    tables.years,
                )
            if count < BLOCK:
                turn, year, taken = turn + 1, 0, 0
        if max(ledger.totals[0], ledger.totals[2]) + count > room:
            return False
        if count and not _live(tables, course, work, ledger, abroad, lives, count, sex, source):
            return False
    return ledger.totals[2] <= room


@sequence
def _live(
    tables: Tables,
    course: Course,
    work: Workspace,
    ledger: Ledger,
    abroad: Ledger,
    lives: Array,
    count: int,
    sex: int,
    source: int,
) -> bool:
    people, lanes = work.people[0], work.lanes[0]
    rows = lives[ledger.totals[2] : ledger.totals[2] + count]
    ledger.totals[2] += len(rows)
    for k in range(count):
        people.from_age[k] = people.moved_age[k] = 0.0
        people.move_word[k] = people.exit_word[k] = 0
    if source != _NEWBORN:
        for k in range(count if source == _FOUNDERS else 0):
            people.end_age[k] = -people.born[k]
        era = course.past if source == _FOUNDERS else course.origin
        if sex == 0 or len(era.lists.becomes):
            follow(tables, course, era, work, ledger, lives, count, sex)
        for k in range(count):
            people.from_age[k] = people.end_age[k]
    if source >= 0:
        _arrive(tables, course, people, lanes, ledger, abroad, count, sex, source)
    elif source == _FOUNDERS and sex == 0:
        note_founders(people, ledger, count)
    note_entries(tables, people, ledger, count, sex)
    write_lives(people, rows, sex)
    for k in range(len(rows) if source >= 0 else 0):
        rows[k].arrived = people.born[k] + people.from_age[k]
    if not follow(tables, course, course.present, work, ledger, lives, count, sex) or work.fault[0]:
        return False
    for k in range(len(rows)):
        rows[k].died, rows[k].emigrated = people.born[k] + people.death_age[k], people.emigrates[k]
        rows[k].parity = people.parity[k]
    _note_exits(tables, people, lanes, ledger, count, sex)
    for k in range(count if course.has_emigration else 0):
        note_flow(
            tables, ledger, EMIGRANTS, sex, lanes.year[k], lanes.stands[k] & people.emigrates[k]
        )
    return True


@sequence
def _note_exits(
    tables: Tables, people: Any, lanes: Any, ledger: Ledger, count: int, sex: int
) -> None:
    note_lives(tables, people, lanes, ledger, count, sex)
    if sex == 0:
        note_women(tables, people, lanes, ledger, count)


@sequence
def _arrive(
    tables: Tables,
    course: Course,
    people: Any,
    lanes: Any,
    ledger: Ledger,
    abroad: Ledger,
    count: int,
    sex: int,
    source: int,
) -> None:
    for k in range(count):
        people.death_age[k] = people.from_age[k]
        change_group(
            course.present,
            people,
            k,
            people.from_age[k],
            course.arrives_as[source, people.group[k]],
        )
    note_entries(tables, people, abroad, count, sex)
    _note_exits(tables, people, lanes, abroad, count, sex)
    for k in range(count):
        note_flow(tables, ledger, IMMIGRANTS, sex, lanes.year[k], 1)


@helper
def follow(
    tables: Tables,
    course: Course,
    era: Era,
    work: Workspace,
    ledger: Ledger,
    lives: Array,
    count: int,
    sex: int,
) -> bool:
    """From `from_age` on: in the past to `end_age`, and in the present to the end."""
    people, lanes = work.people[0], work.lanes[0]
    for k in range(count):
        people.active[k] = people.exposed[k] = k
        people.births_until[k], people.move_age[k] = people.from_age[k], inf
        people.birth_word[k] = people.parity[k] << ORDER_BITS
    for k in range(count if len(era.lists.becomes) else 0):
        people.exit_class[k] = course.exit_class[sex, people.group[k]]
    active, exposed, is_first = count, count * era.is_present, np.bool_(count > 0)
    while active:
        if exposed:
            draw_exits(tables, course, people, lanes, exposed, sex)
        if len(era.lists.becomes):
            draw_moves(tables, era, people, lanes, active, sex, work.fault)
        if sex == 0 and not draw_spell_births(tables, era, work, ledger, lives, active, is_first):
            return False
        if not len(era.lists.becomes):
            break
        active, exposed = end_spells(
            tables, course, era, people, ledger, lives, active, sex, work.fault
        )
        is_first = np.bool_(False)
    return True
