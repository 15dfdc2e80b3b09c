"""The passes that draw a block of women's births, one candidate each per round."""

from math import inf

from natality.abm.books import note_birth
from natality.abm.philox import BIRTH, CHILD, derive_keys, draw, to_uniform
from natality.abm.records import BLOCK, QUEUE, Tables, Workspace
from natality.abm.sampling import ask, bin_of, index, next_event, pick_group, update_state
from natality.model.jit import helper
from natality.model.own_call import own_factor
from natality.model.tally import Tally


@helper
def draw_births(tables: Tables, work: Workspace, tally: Tally, count: int) -> bool:
    """Give the women all their children and queue those. False if a queue would overflow."""
    for k in range(count):
        woman = work.people[k]
        woman.age, woman.attempt = max(0.0, -woman.born), 0
        woman.end_age = min(woman.death_age, tables.fertile_ages, tables.years - woman.born)
        work.active[k] = k
    while count:
        count = _ask_free_women(tables, work, count)
        if max(work.queued[0], work.queued[1]) + BLOCK >= QUEUE:
            return False
        draw(work.draws, count, BIRTH)
        next_event(tables.envelopes, work.draws, count)
        mothers, count = _keep_in_time(work, count), 0
        if tables.thin_births:
            mothers, count = _thin(tables, work, mothers)
        _give_birth(work, tally, mothers)
        derive_keys(work.draws, mothers, CHILD)
        _queue_children(tables, work, mothers)
        for k in range(mothers):
            work.active[index(count + k)] = work.chosen[k]
        count += mothers
    return True


@helper
def _ask_free_women(tables: Tables, work: Workspace, count: int) -> int:
    """Skip each woman to the end of her delay, and keep those who are fertile then."""
    kept = 0
    for k in range(count):
        who = work.active[k]
        woman = work.people[who]
        row = tables.birth_row[woman.state, woman.cohort]
        woman.age = max(woman.age, woman.last_birth_age + tables.envelopes.wait[row])
        ask(work.draws, index(kept), woman, row)
        work.active[index(kept)] = who
        kept += woman.age < woman.end_age
    return kept


@helper
def _keep_in_time(work: Workspace, count: int) -> int:
    draws, kept = work.draws, 0
    for k in range(count):
        who = work.active[k]
        woman = work.people[who]
        woman.age = draws.age[k]
        work.chosen[index(kept)] = who
        draws.bound[index(kept)] = draws.bound[k] * draws.uniform[k]
        kept += woman.age < woman.end_age
    return kept


@helper
def _thin(tables: Tables, work: Workspace, count: int) -> tuple[int, int]:
    """Keep a candidate with chance (true hazard / envelope). Count the kept and the rejected."""
    last_order, asks_only_child = tables.base_hazard.shape[3] - 1, tables.factors.shape[1] - 1
    kept = rejected = 0
    for k in range(count):
        who = work.chosen[k]
        woman = work.people[who]
        time, since_birth = woman.born + woman.age, woman.age - woman.last_birth_age
        year, order = index(min(time, tables.years - 1)), index(min(woman.parity, last_order))
        hazard = tables.base_hazard[woman.group, year, index(woman.age), order]
        hazard *= tables.factors[
            woman.state,
            index(asks_only_child & (time < woman.only_until)),
            tables.cohort_bin[woman.cohort],
            bin_of(tables.time_edges, time),
            bin_of(tables.age_edges, woman.age),
            bin_of(tables.since_birth_edges, since_birth),
        ]
        if len(tables.own_calls) and hazard > 0:
            parity, has_son, group = float(woman.parity), float(woman.has_son), float(woman.group)
            state = (time, woman.age, parity, since_birth, has_son, group)
            hazard *= own_factor(tables.own_calls, state, work.fault)
        stands = work.draws.bound[k] < hazard
        woman.attempt += 1
        work.chosen[index(kept)] = work.active[index(rejected)] = who
        kept += stands
        rejected += not stands
    return kept, rejected


@helper
def _give_birth(work: Workspace, tally: Tally, count: int) -> None:
    """Tally each birth, and ask for the child's key, which is its mother's and its order."""
    draws = work.draws
    for k in range(count):
        woman = work.people[work.chosen[k]]
        note_birth(tally, woman)
        draws.high[k], draws.low[k], draws.word[k] = woman.high, woman.low, woman.parity


@helper
def _queue_children(tables: Tables, work: Workspace, count: int) -> None:
    """The two halves of a child's key decide its sex and its group."""
    draws, daughters, sons = work.draws, work.queued[0], work.queued[1]
    for k in range(count):
        woman = work.people[work.chosen[k]]
        time = woman.born + woman.age
        year = index(min(time, tables.years - 1))
        is_son = to_uniform(draws.low[k]) >= tables.female_share[woman.state, year]
        child = work.queues[index(is_son), index(daughters + is_son * (sons - daughters))]
        child.high, child.low, child.mother = draws.high[k], draws.low[k], woman.high
        child.born, child.order = time, woman.parity + 1
        child.group = pick_group(tables.group_limits, woman.group, to_uniform(draws.high[k]))
        if tables.factors.shape[1] == 2:
            # The first daughter is still in the queue, since the block is not yet done.
            child.only_until = -inf if woman.parity else inf
            if woman.first_daughter < QUEUE:
                work.queues[0, woman.first_daughter].only_until = time
            woman.first_daughter = QUEUE if woman.parity or is_son else daughters
        daughters += not is_son
        sons += is_son & (tables.sexes == 2)
        woman.parity += 1
        woman.has_son |= is_son
        woman.last_birth_age, woman.attempt = woman.age, 0
        update_state(tables, woman)
    work.queued[0], work.queued[1] = daughters, sons
