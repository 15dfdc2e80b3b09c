"""The passes that start a block of people: founders, or newborns from the queue."""

from math import inf
from typing import Any

import numpy as np

from natality.abm.kernel.lanes import (
    close_lanes,
    index,
    look_up,
    next_event,
    open_lanes,
    pick_group,
    state_of,
)
from natality.abm.kernel.memory import BLOCK, ORDER_BITS, QUEUE, Tables, Workspace
from natality.abm.kernel.philox import PAST_BIRTH, WHOLE_WORD, derive_keys, draw, philox, to_uniform
from natality.abm.shards import Shard
from natality.jit import helper, sequence


@helper
def start_childless(people: Any, count: int) -> None:
    for k in range(count):
        people.parity[k] = people.has_son[k] = 0
        people.last_birth_age[k], people.first_daughter[k] = -inf, QUEUE


@helper
def admit_newborns(work: Workspace, sex: int) -> int:
    people, count = work.people[0], min(BLOCK, work.queued[sex])
    work.queued[sex] -= count
    queue, top = work.queue[0], np.uint64(sex * QUEUE + work.queued[sex])
    for k in range(np.uint64(count)):
        people.high[k], people.low[k] = queue.high[top + k], queue.low[top + k]
        people.mother[k], people.born[k] = queue.mother[top + k], queue.born[top + k]
    for k in range(np.uint64(count)):
        people.only_until[k] = queue.only_until[top + k]
        people.group[k], people.order[k] = queue.group[top + k], queue.order[top + k]
    start_childless(people, count)
    return count


@helper
def admit_founders(tables: Tables, work: Workspace, shard: Shard, sex: int, first: int) -> int:
    """A systematic sample: founder i stands at (i + u) / women along the ages, u being uniform.

    That is unbiased at any size, spreads founders evenly within each year of age, and gives
    exactly the census when `women` is the real number. A founder's key derives from the seed,
    the replicate, the sex and i.
    """
    people, lanes, limits = work.people[0], work.lanes[0], tables.founder_limits[sex]
    seed_low, seed_high = shard.seed & WHOLE_WORD, shard.seed >> 32
    family = np.uint64(2 * shard.replicate + sex)
    offset = to_uniform(philox(family, ~np.uint64(0), np.uint64(seed_low), np.uint64(seed_high))[0])
    count = age = 0
    while count < BLOCK and age < tables.ages:
        low, high = limits[age] * shard.women, limits[age + 1] * shard.women
        per_founder = 1 / (high - low)
        while count < BLOCK and first + count * shard.stride + offset < high:
            number, k = first + count * shard.stride, index(count)
            within = (number + offset - low) * per_founder
            people.born[k] = -(age + min(max(within, 1e-12), 1 - 1e-12))
            lanes.high[k], lanes.low[k], lanes.word[k] = family, number, 0
            count += 1
        age += 1
    start_strangers(tables, people, lanes, shard.seed, count)
    return count


@helper
def start_strangers(tables: Tables, people: Any, lanes: Any, seed: int, count: int) -> None:
    """Those whose mothers are unknown, as at their birth. Each lane holds a person's number."""
    derive_keys(lanes, count, seed, WHOLE_WORD)
    for k in range(count):
        people.high[k], people.low[k] = lanes.child_high[k], lanes.child_low[k]
        people.mother[k] = people.order[k] = people.group[k] = 0
        people.only_until[k] = inf if to_uniform(people.low[k]) < tables.only_child_share else -inf
    groups = tables.group_limits.shape[1]
    for k in range(count if groups > 1 else 0):
        people.group[k] = pick_group(tables.group_limits, groups, to_uniform(people.high[k]))
    start_childless(people, count)


@sequence
def draw_past_births(tables: Tables, people: Any, lanes: Any, count: int) -> None:
    """Let founders live up to the start under the first year's hazard and the natural delay."""
    for k in range(count):
        lanes.age[k], lanes.end_age[k] = 0.0, min(-people.born[k], tables.fertile_ages)
    count = open_lanes(tables, people, lanes, count)
    while count:
        for k in range(count):
            lanes.state[k], lanes.cohort[k] = state_of(tables, lanes, k), 0
        look_up(tables.past_row, lanes.state, lanes.cohort, lanes.row, count)
        draw(lanes, count, PAST_BIRTH, WHOLE_WORD)
        next_event(tables.envelopes, tables.ages, lanes, count)
        count = close_lanes(lanes, count)
        for k in range(count):
            is_son = to_uniform(lanes.child_low[k]) >= tables.past_female_share
            lanes.family[k] |= is_son & (tables.sons == 2)
            lanes.word[k] += 1 << ORDER_BITS
            lanes.last_birth_age[k] = lanes.age[k]
            lanes.age[k] += tables.natural_delay
        for k in range(count):
            who = lanes.who[k]
            people.parity[who], people.last_birth_age[who] = (
                lanes.word[k] >> ORDER_BITS,
                lanes.last_birth_age[k],
            )
            people.has_son[who] = lanes.family[k] & (tables.sons - 1)
