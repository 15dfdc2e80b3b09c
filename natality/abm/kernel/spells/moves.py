"""The passes that end a spell: a move, or an exit."""

from math import inf
from typing import Any

import numpy as np

from natality.abm.kernel.deaths import find_exits
from natality.abm.kernel.lanes import cohort_of, index, look_up, next_event
from natality.abm.kernel.ledger import MOVED, Ledger, note_flow
from natality.abm.kernel.memory import Tables
from natality.abm.kernel.philox import (
    AFTER_BIRTH,
    DEATH,
    EMIGRATION,
    MOVE,
    WHOLE_WORD,
    draw,
    philox,
    to_uniform,
)
from natality.abm.kernel.spells.boxes import AFTER_A_BIRTH, AT_A_RATE, NO_LAYER, choose_move
from natality.abm.kernel.spells.tables import MOVES_BY_BIRTHS, Course, Era
from natality.abm.shards import MOVE_ROW
from natality.arrays import Array, Floats
from natality.jit import helper, inline

UNDECIDED, NO_MOVE, MADE = -1, -2, -3
"""In place of the group that a candidate leads to. The last is a move right after a birth."""
_ATTEMPTS = 1 << 16


@helper
def draw_exits(
    tables: Tables, course: Course, people: Any, lanes: Any, count: int, sex: int
) -> None:
    """Death and emigration compete. Each has its own luck, so adding one leaves the other alone."""
    for is_emigration in range(1 + course.has_emigration):
        for k in range(count):
            who = people.exposed[k]
            lanes.who[k], lanes.high[k], lanes.low[k] = who, people.high[who], people.low[who]
            lanes.word[k], lanes.age[k] = people.exit_word[who], people.from_age[who]
            lanes.state[k] = sex * tables.group_limits.shape[1] + people.group[who]
            lanes.cohort[k] = cohort_of(tables, people.born[who])
        look_up(
            course.emigration_row if is_emigration else tables.death_row,
            lanes.state,
            lanes.cohort,
            lanes.row,
            count,
        )
        rates = course.emigration if is_emigration else tables.mortality
        thinned = course.thin_emigration if is_emigration else tables.thin_deaths
        find_exits(
            tables,
            rates,
            thinned,
            EMIGRATION if is_emigration else DEATH,
            people,
            lanes,
            people.found_age,
            count,
            sex,
        )
        for k in range(count):
            who = people.exposed[k]
            age = min(people.found_age[who], people.death_age[who] if is_emigration else inf)
            people.emigrates[who] = is_emigration & (age < people.death_age[who])
            people.death_age[who], people.end_age[who] = (
                age,
                min(age, tables.years - people.born[who]),
            )
    for k in range(count):
        people.exit_word[people.exposed[k]] += _ATTEMPTS


@helper
def draw_moves(
    tables: Tables, era: Era, people: Any, lanes: Any, active: int, sex: int, fault: Floats
) -> None:
    """Each person's next move; or the next candidate, where the births until then decide on it."""
    count, first_row = active - active, sex * tables.group_limits.shape[1]
    for k in range(active):
        who = people.active[k]
        people.move_age[who], people.move_to[who] = inf, NO_MOVE
        lanes.who[index(count)] = who
        count += era.mobility[sex, people.group[who]] > 0
    for k in range(count):
        who = lanes.who[k]
        lanes.age[k] = people.from_age[who]
        lanes.row[k] = era.move_row[
            index(first_row + people.group[who]), cohort_of(tables, people.born[who])
        ]
    while count:
        for k in range(count):
            who = lanes.who[k]
            lanes.high[k], lanes.low[k], lanes.word[k] = (
                people.high[who],
                people.low[who],
                people.move_word[who],
            )
            people.move_word[who] += 1
        draw(lanes, count, MOVE, WHOLE_WORD)
        next_event(tables.envelopes, tables.ages, lanes, count)
        inside = again = 0
        for k in range(count):
            lanes.kept[index(inside)] = k
            inside += lanes.age[k] < people.end_age[lanes.who[k]]
        for slot in range(inside):
            k = lanes.kept[slot]
            who, age, target = lanes.who[k], lanes.age[k], UNDECIDED
            level = tables.envelopes.slopes[lanes.cell[k]].hazard * to_uniform(lanes.child_low[k])
            if era.mobility[sex, people.group[who]] != MOVES_BY_BIRTHS:
                target = choose_move(
                    era.lists, AT_A_RATE, NO_LAYER, people, np.int64(who), sex, age, level, fault
                )
                if target < 0:
                    lanes.who[again], lanes.age[again], lanes.row[again] = who, age, lanes.row[k]
                    again += 1
                    continue
            people.move_age[who], people.move_level[who], people.move_to[who] = age, level, target
        count = again


@helper
def end_spells(
    tables: Tables,
    course: Course,
    era: Era,
    people: Any,
    ledger: Ledger,
    lives: Array,
    active: int,
    sex: int,
    fault: Floats,
) -> tuple[int, int]:
    """Make the moves. Returns how many are still active, and how many need a new exit."""
    going_on = exposed = 0
    for k in range(active):
        people.active[index(going_on)] = people.active[k]
        going_on += people.move_to[people.active[k]] != NO_MOVE
    for k in range(going_on):
        who = np.int64(people.active[k])
        age, target = people.move_age[who], people.move_to[who] + 0
        people.from_age[who] = age
        if target == UNDECIDED:
            target = choose_move(
                era.lists,
                AT_A_RATE,
                NO_LAYER,
                people,
                who,
                sex,
                age,
                people.move_level[who],
                fault,
            )
        if target >= 0:
            _move(tables, era, people, ledger, lives, who, sex, age, target)
            # Her birth candidate was drawn for the old group, and is used up.
            people.births_until[who] = age
            people.birth_word[who] += 1
        if era.is_present and course.exit_class[sex, people.group[who]] != people.exit_class[who]:
            people.exit_class[who], people.exposed[exposed] = (
                course.exit_class[sex, people.group[who]],
                who,
            )
            exposed += 1
    return going_on, exposed


@helper
def move_after_births(
    tables: Tables,
    era: Era,
    people: Any,
    lanes: Any,
    ledger: Ledger,
    lives: Array,
    count: int,
    fault: Floats,
) -> None:
    """A move ends the mother's spell, and so closes her lane."""
    sex = count - count
    for k in range(count):
        who, age = np.int64(lanes.who[k]), lanes.age[k]
        for layer in range(era.lists.layers if lanes.stands[k] else 0):
            low = lanes.low[k] ^ np.uint64(lanes.word[k] + layer)
            level = to_uniform(philox(lanes.high[k], low, np.uint64(AFTER_BIRTH), np.uint64(0))[0])
            target = choose_move(
                era.lists, AFTER_A_BIRTH, layer, people, who, sex, age, level, fault
            )
            if target >= 0:
                _move(tables, era, people, ledger, lives, who, sex, age, target)
                people.move_age[who], people.move_to[who], lanes.end_age[k] = age, MADE, -inf


@inline
def change_group(era: Era, people: Any, who: int, age: float, target: int) -> None:
    if era.lists.timed_value[people.group[who]] != era.lists.timed_value[target]:
        people.moved_age[who] = age
    people.group[who] = target


@inline
def _move(
    tables: Tables,
    era: Era,
    people: Any,
    ledger: Ledger,
    lives: Array,
    who: Any,
    sex: int,
    age: float,
    target: Any,
) -> None:
    if era.is_present:
        time, groups = people.born[who] + age, tables.group_limits.shape[1]
        year = index(min(time, tables.years - 1))
        cell = (sex * (tables.years + 1) + year + 1) * groups
        ledger.group_changes[index(cell + people.group[who])] -= 1
        ledger.group_changes[index(cell + target)] += 1
        note_flow(tables, ledger, MOVED, sex, year, 1)
        if ledger.totals[2] < len(lives):
            row = lives[ledger.totals[2]]
            row.key, row.born, row.sex, row.order, row.group = (
                people.high[who],
                time,
                MOVE_ROW,
                people.group[who],
                target,
            )
        ledger.totals[2] += len(lives) > 0
    change_group(era, people, who, age, target)
