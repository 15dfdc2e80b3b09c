"""The passes that start a block of people: founders, or newborns from the queue."""

from math import ceil, inf
from typing import Any

import numpy as np

from natality.abm.philox import PAST_BIRTH, derive_keys, draw, philox, to_uniform
from natality.abm.records import BLOCK, QUEUE, Shard, Tables, Workspace
from natality.abm.sampling import ask, index, next_event, pick_group, update_state
from natality.model.jit import helper, inline


@inline
def _begin(tables: Tables, person: Any) -> None:
    person.cohort = ceil(person.born) + tables.ages
    person.parity = person.attempt = person.has_son = 0
    person.last_birth_age, person.first_daughter = -inf, QUEUE
    update_state(tables, person)


@helper
def admit_newborns(tables: Tables, work: Workspace, sex: int) -> int:
    count = min(BLOCK, work.queued[sex])
    work.queued[sex] -= count
    top = work.queued[sex]
    for k in range(count):
        person, child = work.people[k], work.queues[sex, index(top + k)]
        person.high, person.low, person.mother = child.high, child.low, child.mother
        person.born, person.only_until = child.born, child.only_until
        person.group, person.order = child.group, child.order
        _begin(tables, person)
    return count


@helper
def admit_founders(tables: Tables, work: Workspace, shard: Shard, sex: int, first: int) -> int:
    """A systematic sample: founder i stands at (i + u) / women along the ages, u being uniform.

    That is unbiased at any size, spreads founders evenly within each year of age, and gives
    exactly the census when `women` is the real number.
    """
    seed_low, seed_high = np.uint64(shard.seed), np.uint64(shard.seed >> 32)
    family = np.uint64(2 * shard.replicate + sex)
    offset = to_uniform(philox(family, ~np.uint64(0), seed_low, seed_high)[0])
    limits, draws = tables.founder_limits[sex], work.draws
    count = age = 0
    for number in range(first, min(first + BLOCK * shard.stride, shard.stop), shard.stride):
        position = (number + offset) / shard.women
        if position >= limits[tables.ages]:
            break
        while limits[index(age + 1)] <= position:
            age += 1
        within = (position - limits[index(age)]) / (limits[index(age + 1)] - limits[index(age)])
        work.people[index(count)].born = -(age + min(max(within, 1e-12), 1 - 1e-12))
        draws.high[index(count)], draws.low[index(count)] = family, number
        draws.word[index(count)] = seed_low
        count += 1
    derive_keys(draws, count, shard.seed >> 32)
    for k in range(count):
        person = work.people[k]
        person.high, person.low = draws.high[k], draws.low[k]
        person.mother = person.order = 0
        person.only_until = inf if to_uniform(person.low) < tables.only_child_share else -inf
        person.group = pick_group(
            tables.group_limits, len(tables.group_limits) - 1, to_uniform(person.high)
        )
        _begin(tables, person)
    return count


@helper
def draw_past_births(tables: Tables, work: Workspace, count: int) -> None:
    """Let founders live up to the start under the first year's hazard and the natural delay."""
    people, draws, active = work.people, work.draws, work.active
    for k in range(count):
        people[k].age, active[k] = 0.0, k
    while count:
        for k in range(count):
            woman = people[active[k]]
            ask(draws, k, woman, tables.past_row[woman.state])
        draw(draws, count, PAST_BIRTH)
        next_event(tables.envelopes, draws, count)
        mothers = 0
        for k in range(count):
            slot = index(mothers)
            active[slot], draws.age[slot], draws.uniform[slot] = (
                active[k],
                draws.age[k],
                draws.uniform[k],
            )
            mothers += draws.age[k] < -people[active[k]].born
        count = 0
        for k in range(mothers):
            woman = people[active[k]]
            woman.parity += 1
            woman.has_son |= draws.uniform[k] >= tables.past_female_share
            woman.last_birth_age = draws.age[k]
            woman.age = draws.age[k] + tables.envelopes.wait[tables.past_row[woman.state]]
            update_state(tables, woman)
            active[index(count)] = active[k]
            count += woman.age < min(-woman.born, tables.fertile_ages)
