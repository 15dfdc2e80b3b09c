"""The pass that draws the births of one spell."""

from typing import Any

from natality.abm.kernel.births import draw_candidates, move_on, queue_children, skip_delays
from natality.abm.kernel.lanes import close_lanes, index, next_event, state_of
from natality.abm.kernel.ledger import Ledger, note_births
from natality.abm.kernel.memory import BLOCK, QUEUE, Tables, Workspace
from natality.abm.kernel.philox import CANDIDATE, CHILD, PAST_BIRTH, PAST_CANDIDATE, to_uniforms
from natality.abm.kernel.spells.boxes import birth_hazard, year_in
from natality.abm.kernel.spells.moves import move_after_births
from natality.abm.kernel.spells.tables import Era
from natality.arrays import Array
from natality.jit import helper


@helper
def draw_spell_births(
    tables: Tables,
    era: Era,
    work: Workspace,
    ledger: Ledger,
    lives: Array,
    active: int,
    is_first: Any,
) -> bool:
    """False if the queue would overflow. A candidate beyond the spell is left to be drawn again."""
    people, lanes = work.people[0], work.lanes[0]
    child, candidate = (CHILD, CANDIDATE) if era.is_present else (PAST_BIRTH, PAST_CANDIDATE)
    count = _open_lanes(tables, era, people, lanes, active)
    while count:
        if max(work.queued[0], work.queued[1]) + BLOCK >= QUEUE:
            return False
        skip_delays(tables, era.birth_row, era.birth_wait, lanes, count)
        draw_candidates(lanes, count, era.thin_births or not is_first, child, candidate)
        next_event(tables.envelopes, tables.ages, lanes, count)
        for k in range(count if era.thin_births else 0):
            lanes.level[k] = tables.envelopes.slopes[lanes.cell[k]].hazard * lanes.uniform[k]
        count = close_lanes(lanes, count)
        for k in range(count):
            lanes.year[k] = year_in(era.lists, lanes.born[k] + lanes.age[k])
            lanes.state[k], lanes.stands[k] = state_of(tables, lanes, k), 1
        for k in range(count if era.thin_births else 0):
            lanes.stands[k] = lanes.level[k] < birth_hazard(
                era.lists, people, lanes.who[k], lanes.age[k], work.fault
            )
        if era.is_present:
            note_births(tables, lanes, ledger, count)
            queue_children(tables, work, count)
        for k in range(0 if era.is_present or tables.sons == 1 else count):
            lanes.is_son[k] = to_uniforms(lanes.child_low[k])[0] >= tables.past_female_share
        move_on(people, lanes, count, tables.sons - 1)
        for k in range(count):
            who = lanes.who[k]
            people.birth_word[who], people.births_until[who] = lanes.word[k], lanes.age[k]
            people.last_birth_age[who], people.has_son[who] = (
                lanes.last_birth_age[k],
                lanes.family[k] & (tables.sons - 1),
            )
        if era.lists.layers:
            move_after_births(tables, era, people, lanes, ledger, lives, count, work.fault)
    return True


@helper
def _open_lanes(tables: Tables, era: Era, people: Any, lanes: Any, active: int) -> int:
    for k in range(active):
        who = people.active[k]
        lanes.who[k], lanes.high[k], lanes.low[k] = who, people.high[who], people.low[who]
        lanes.born[k], lanes.last_birth_age[k] = people.born[who], people.last_birth_age[who]
        lanes.age[k] = max(people.births_until[who], era.first_fertile_age)
        lanes.end_age[k] = min(people.end_age[who], people.move_age[who], tables.fertile_ages)
        lanes.word[k] = people.birth_word[who]
        lanes.family[k] = people.group[who] * index(tables.sons) + people.has_son[who]
    return close_lanes(lanes, active)
