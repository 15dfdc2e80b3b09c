"""The pass that starts a block of immigrants."""

import numpy as np

from natality.abm.kernel.arrivals import start_strangers
from natality.abm.kernel.lanes import index
from natality.abm.kernel.memory import BLOCK, Tables, Workspace
from natality.abm.kernel.philox import ARRIVAL, WHOLE_WORD, derive_keys, philox, to_uniform
from natality.abm.shards import Shard
from natality.arrays import Floats
from natality.jit import helper


@helper
def admit_immigrants(
    tables: Tables,
    arrivals: Floats,
    work: Workspace,
    shard: Shard,
    source: int,
    sex: int,
    year: int,
    taken: int,
    until: int,
) -> tuple[int, int, int]:
    """Goes on from a `year` of which this shard has `taken` some. Returns the count and that place.

    A year's number is its expectation, rounded at random. It is dealt out to the shards in turn,
    from a random one. Ages and times are independent. Leaves the age at arrival in `end_age`.
    """
    people, lanes, count = work.people[0], work.lanes[0], 0
    seed_low, seed_high = np.uint64(shard.seed & WHOLE_WORD), np.uint64(shard.seed >> 32)
    while year < until and count < BLOCK:
        family = np.uint64(2 * shard.replicate + sex + ((source * 512 + year + 1) << 40))
        rounding, turn = philox(family, ~np.uint64(0), seed_low, seed_high)
        everyone = int(arrivals[year % len(arrivals), -1] * shard.women + to_uniform(rounding))
        number = (
            shard.first + int(to_uniform(turn) * shard.stride)
        ) % shard.stride + taken * shard.stride
        while number < everyone and count < BLOCK:
            k = index(count)
            lanes.high[k], lanes.low[k], lanes.word[k], lanes.year[k] = family, number, 0, year
            count, taken, number = count + 1, taken + 1, number + shard.stride
        if number >= everyone:
            year, taken = year + 1, 0
    start_strangers(tables, people, lanes, shard.seed, count)
    for k in range(count):
        lanes.high[k], lanes.low[k] = people.high[k], people.low[k]
    derive_keys(lanes, count, ARRIVAL, WHOLE_WORD)
    for k in range(count):
        limits = arrivals[lanes.year[k] % len(arrivals)]
        position, age, ages = to_uniform(lanes.child_high[k]) * limits[-1], 0, tables.ages
        while ages > 1:
            age += (ages >> 1) * (limits[index(age + (ages >> 1))] < position)
            ages -= ages >> 1
        within = (position - limits[age]) / (limits[age + 1] - limits[age])
        people.end_age[k] = age + min(max(within, 1e-9), 1 - 1e-9)
        time = lanes.year[k] + min(max(to_uniform(lanes.child_low[k]), 1e-9), 1 - 1e-9)
        people.born[k] = time - people.end_age[k]
    return count, year, taken
