"""The passes that draw a block of women's births, one candidate each per round."""

from math import inf
from typing import Any

import numpy as np

from natality.abm.kernel.lanes import (
    bin_of,
    close_lanes,
    cohort_of,
    index,
    look_up,
    next_event,
    open_lanes,
    pick_group,
    state_of,
)
from natality.abm.kernel.ledger import Ledger, note_births
from natality.abm.kernel.memory import BLOCK, ORDER_BITS, QUEUE, Tables, Workspace
from natality.abm.kernel.philox import (
    CANDIDATE,
    CHILD,
    WHOLE_WORD,
    derive_keys,
    draw,
    to_exponential,
    to_uniform,
    to_uniforms,
)
from natality.arrays import Array, Floats
from natality.jit import helper, sequence
from natality.model.hazards.own_call import own_factor

_ATTEMPT = np.int64((1 << ORDER_BITS) - 1)
PARITY_BITS = WHOLE_WORD - _ATTEMPT


@sequence
def draw_births(tables: Tables, work: Workspace, ledger: Ledger, count: int) -> bool:
    """Give the women all their children and queue those. False if the queue would overflow."""
    people, lanes = work.people[0], work.lanes[0]
    for k in range(count):
        lanes.age[k] = max(0.0, -people.born[k])
        lanes.end_age[k] = min(
            people.death_age[k], tables.fertile_ages, tables.years - people.born[k]
        )
    count = open_lanes(tables, people, lanes, count)
    while count:
        if max(work.queued[0], work.queued[1]) + BLOCK >= QUEUE:
            return False
        skip_delays(tables, tables.birth_row, tables.birth_wait, lanes, count)
        draw_candidates(lanes, count, tables.thin_births, CHILD, CANDIDATE)
        next_event(tables.envelopes, tables.ages, lanes, count)
        for k in range(count if tables.thin_births else 0):
            lanes.level[k] = tables.envelopes.slopes[lanes.cell[k]].hazard * lanes.uniform[k]
        count = close_lanes(lanes, count)
        for k in range(count):
            lanes.year[k] = index(min(lanes.born[k] + lanes.age[k], tables.years - 1))
            lanes.state[k], lanes.stands[k] = state_of(tables, lanes, k), 1
        if tables.thin_births:
            _thin(tables, people, lanes, work.fault, count)
        note_births(tables, lanes, ledger, count)
        queue_children(tables, work, count)
        move_on(people, lanes, count, tables.sons - 1)
    return True


@helper
def skip_delays(tables: Tables, rows: Array, waits: Floats, lanes: Any, count: int) -> None:
    if rows.size == waits.size == 1:
        row, wait = rows[0, 0], waits[0, 0]
        for k in range(count):
            lanes.row[k], lanes.age[k] = row, max(lanes.age[k], lanes.last_birth_age[k] + wait)
        return
    for k in range(count):
        lanes.state[k], lanes.cohort[k] = (
            state_of(tables, lanes, k),
            cohort_of(tables, lanes.born[k]),
        )
    look_up(rows, lanes.state, lanes.cohort, lanes.row, count)
    look_up(waits, lanes.state, lanes.cohort, lanes.level, count)
    for k in range(count):
        lanes.age[k] = max(lanes.age[k], lanes.last_birth_age[k] + lanes.level[k])


@sequence
def draw_candidates(lanes: Any, count: int, thinned: bool, child: Any, candidate: Any) -> None:
    """The next child's key depends on its mother's key and its birth order alone.

    That key also gives the wait for the first candidate. The child's own draws go through the
    generator again, so they are independent of it. Numbering candidates within each parity
    keeps two scenarios in step after they have differed once.
    """
    if not thinned:
        draw(lanes, count, child, PARITY_BITS)
        return
    derive_keys(lanes, count, candidate, WHOLE_WORD)
    for k in range(count):
        lanes.amount[k], lanes.uniform[k] = lanes.child_high[k], to_uniform(lanes.child_low[k])
    derive_keys(lanes, count, child, PARITY_BITS)
    for k in range(count):
        first, later = lanes.child_high[k], np.uint64(lanes.amount[k])
        lanes.exponential[k] = to_exponential(later if lanes.word[k] & _ATTEMPT else first)


@helper
def _thin(tables: Tables, people: Any, lanes: Any, fault: Floats, count: int) -> None:
    """A candidate stands with chance (true hazard / envelope)."""
    last_order, asks_only_child = tables.base_hazard.shape[3] - 1, tables.factors.shape[1] - 1
    for k in range(count):
        age, parity = lanes.age[k], lanes.word[k] >> ORDER_BITS
        time, since_birth = lanes.born[k] + age, age - lanes.last_birth_age[k]
        group, has_son = lanes.family[k] >> (tables.sons - 1), lanes.family[k] & (tables.sons - 1)
        hazard = tables.base_hazard[
            index(group), lanes.year[k], index(age), index(min(parity, last_order))
        ]
        hazard *= tables.factors[
            lanes.state[k],
            index(asks_only_child & (time < people.only_until[lanes.who[k]])),
            tables.cohort_bin[cohort_of(tables, lanes.born[k])],
            bin_of(tables.time_edges, time),
            bin_of(tables.age_edges, age),
            bin_of(tables.since_birth_edges, since_birth),
        ]
        if len(tables.own_calls) and hazard > 0:
            state = (time, age, float(parity), since_birth, float(has_son), float(group))
            hazard *= own_factor(tables.own_calls, state, fault)
        lanes.stands[k] = lanes.level[k] < hazard


@helper
def queue_children(tables: Tables, work: Workspace, count: int) -> None:
    """The low half of a child's key decides its sex and its group."""
    people, lanes, queue = work.people[0], work.lanes[0], work.queue[0]
    look_up(tables.female_share, lanes.state, lanes.year, lanes.level, count)
    for k in range(count):
        lanes.is_son[k] = to_uniforms(lanes.child_low[k])[0] >= lanes.level[k]
    for sex in range(tables.sexes):
        top = sex * QUEUE + work.queued[sex]
        # Not a literal 0, for which the helpers below would be compiled a second time.
        followed = top - top
        for k in range(count):
            lanes.kept[index(followed)] = k
            followed += lanes.stands[k] & (lanes.is_son[k] == sex)
        for slot in range(followed):
            k, child = lanes.kept[slot], index(top + slot)
            queue.high[child], queue.low[child] = lanes.child_high[k], lanes.child_low[k]
            queue.mother[child], queue.born[child] = lanes.high[k], lanes.born[k] + lanes.age[k]
            queue.group[child], queue.order[child] = 0, (lanes.word[k] >> ORDER_BITS) + 1
        for slot in range(followed if tables.group_limits.shape[1] > 1 else 0):
            k = lanes.kept[slot]
            group, luck = lanes.family[k] >> (tables.sons - 1), to_uniforms(lanes.child_low[k])[1]
            queue.group[top + slot] = pick_group(tables.group_limits, group, luck)
        if sex == 0 and tables.factors.shape[1] == 2:
            _mark_only_children(people, lanes, queue, top, followed, count)
        work.queued[sex] += followed


@helper
def _mark_only_children(
    people: Any, lanes: Any, queue: Any, top: int, followed: int, count: int
) -> None:
    """At a second birth the first daughter is still queued, since the block is not done."""
    for k in range(count):
        who = lanes.who[k]
        if lanes.stands[k] and people.first_daughter[who] < QUEUE:
            queue.only_until[people.first_daughter[who]] = lanes.born[k] + lanes.age[k]
            people.first_daughter[who] = QUEUE
    for slot in range(followed):
        is_first = queue.order[top + slot] == 1
        queue.only_until[top + slot] = inf if is_first else -inf
        if is_first:
            people.first_daughter[lanes.who[lanes.kept[slot]]] = top + slot


@helper
def move_on(people: Any, lanes: Any, count: int, tracks_sons: int) -> None:
    """To the next parity after a birth, and otherwise to the next attempt."""
    for k in range(count):
        word, age, last = lanes.word[k], lanes.age[k], lanes.last_birth_age[k]
        lanes.word[k] = (word | _ATTEMPT * lanes.stands[k]) + 1
        lanes.last_birth_age[k] = age if lanes.stands[k] else last
        lanes.family[k] |= lanes.stands[k] & lanes.is_son[k] & tracks_sons
    for k in range(count):
        people.parity[lanes.who[k]] = lanes.word[k] >> ORDER_BITS
