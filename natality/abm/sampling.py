"""Steps that the passes for deaths, births and founders share."""

from typing import Any

import numpy as np

from natality.abm.records import GUIDE, ORDER_BITS, SEGMENTS, Envelopes, Tables
from natality.arrays import Floats
from natality.model.jit import helper, inline


@inline
def index(value: float) -> Any:
    """The floor of a value that is not negative, in a type that tells the compiler so."""
    return np.uint32(np.int32(value))


@inline
def bin_of(edges: Floats, value: float) -> int:
    """The number of edges at or below `value`, by a binary search without branches."""
    found, step = 0, (len(edges) + 1) >> 1
    while step:
        found += step * (edges[index(found + step - 1)] <= value)
        step >>= 1
    return index(found)


@inline
def pick_group(limits: Floats, row: int, uniform: float) -> int:
    group = 0
    for column in range(limits.shape[1] - 1):
        group += limits[row, column] <= uniform
    return group


@inline
def cohort_of(tables: Tables, born: float) -> Any:
    return index(np.ceil(born) + tables.ages)


@inline
def state_of(tables: Tables, lanes: Any, k: int) -> Any:
    parity = min(index(lanes.word[k] >> ORDER_BITS), index(tables.parities - 1))
    return index(lanes.family[k] * index(tables.parities) + parity)


@helper
def next_event(envelopes: Envelopes, ages: int, lanes: Any, count: int) -> None:
    """Move each age on to where the envelope's cumulative hazard has grown by the exponential."""
    segments, targets = envelopes.segments, lanes.exponential
    for k in range(count):
        lanes.cell[k] = lanes.row[k] * SEGMENTS + index(min(lanes.age[k], ages))
    for k in range(count):
        start, row = segments[lanes.cell[k]], lanes.row[k]
        targets[k] += start.cumulative + (lanes.age[k] - start.age) * start.hazard
        mark = row * (GUIDE + 1) + index(min(targets[k] * envelopes.scale[row], GUIDE))
        lanes.cell[k] = row * SEGMENTS + envelopes.guide[mark]
    for k in range(count):
        cell = np.int64(lanes.cell[k])
        while segments[np.uint64(cell + 1)].cumulative <= targets[k]:
            cell += 1
        found = segments[np.uint64(cell)]
        lanes.age[k] = found.age + (targets[k] - found.cumulative) * found.mean_wait
        lanes.level[k] = found.hazard * lanes.uniform[k]


@helper
def open_lanes(tables: Tables, people: Any, lanes: Any, count: int) -> int:
    """Give a lane to each woman who is fertile at some time between `age` and `end_age`."""
    kept = 0
    for k in range(count):
        lanes.who[index(kept)] = k
        kept += max(lanes.age[k], tables.first_fertile_age) < lanes.end_age[k]
    for k in range(kept):
        who = lanes.who[k]
        lanes.high[k], lanes.low[k], lanes.born[k] = (
            people.high[who],
            people.low[who],
            people.born[who],
        )
        lanes.age[k], lanes.end_age[k] = lanes.age[who], lanes.end_age[who]
        lanes.last_birth_age[k] = people.last_birth_age[who]
        lanes.word[k] = people.parity[who] << ORDER_BITS
        lanes.family[k] = people.group[who] * tables.sons + people.has_son[who]
    return kept


@helper
def close_lanes(lanes: Any, count: int) -> int:
    """Keep the lanes whose candidate comes before the end age."""
    kept = 0
    for k in range(count):
        lanes.kept[index(kept)] = k
        kept += lanes.age[k] < lanes.end_age[k]
    for k in range(kept):
        old = lanes.kept[k]
        lanes.who[k], lanes.word[k], lanes.family[k] = (
            lanes.who[old],
            lanes.word[old],
            lanes.family[old],
        )
        lanes.high[k], lanes.low[k], lanes.born[k] = (
            lanes.high[old],
            lanes.low[old],
            lanes.born[old],
        )
        lanes.child_high[k], lanes.child_low[k] = lanes.child_high[old], lanes.child_low[old]
        lanes.age[k], lanes.end_age[k] = lanes.age[old], lanes.end_age[old]
        lanes.last_birth_age[k], lanes.level[k] = lanes.last_birth_age[old], lanes.level[old]
    return kept
