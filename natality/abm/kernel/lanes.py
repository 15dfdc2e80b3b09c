"""Steps that the passes for deaths, births and founders share."""

from typing import Any

import numpy as np

from natality.abm.kernel.memory import GUIDE, ORDER_BITS, SEGMENTS, Envelopes, Tables
from natality.arrays import Array, Floats
from natality.jit import helper, inline


@inline
def index(value: float) -> Any:
    """The floor of a value that is not negative, in a type that tells the compiler so."""
    return np.uint32(np.int32(value))


@inline
def signed(value: Any) -> Any:
    """One type for all whole numbers, so that a helper is compiled once."""
    return np.int64(value)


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


@inline
def look_up(table: Array, rows: Array, columns: Array, found: Array, count: int) -> None:
    """A table with one entry holds for everyone, which needs no search and vectorises."""
    if table.size == 1:
        value = table[0, 0]
        for k in range(count):
            found[k] = value
    else:
        for k in range(count):
            found[k] = table[rows[k], columns[k]]


@helper
def next_event(envelopes: Envelopes, ages: int, lanes: Any, count: int) -> None:
    """Move each age on to where the envelope's cumulative hazard has grown by the exponential.

    Leaves in `cell` the segment that holds the new age.
    """
    targets = lanes.exponential
    for k in range(count):
        lanes.cell[k] = lanes.row[k] * SEGMENTS + index(min(lanes.age[k], ages))
    for k in range(count):
        line = envelopes.slopes[lanes.cell[k]]
        targets[k] = targets[k] * line.scale + (line.intercept + line.slope * lanes.age[k])
    for k in range(count):
        lanes.cell[k] = lanes.row[k] * SEGMENTS
        lanes.second_cell[k] = lanes.row[k] * (GUIDE + 1) + index(min(targets[k], GUIDE))
    for k in range(count):
        target, cell = targets[k], np.uint64(lanes.cell[k] + envelopes.guide[lanes.second_cell[k]])
        while envelopes.inverses[cell].upper <= target:
            cell += np.uint64(1)
        found = envelopes.inverses[cell]
        lanes.age[k], lanes.cell[k] = (
            found.age + (target - found.lower) * found.years_per_cell,
            cell,
        )


@helper
def open_lanes(tables: Tables, people: Any, lanes: Any, count: int) -> int:
    """Give a lane to each woman who is fertile at some time between `age` and `end_age`."""
    for k in range(count):
        lanes.who[k], lanes.high[k], lanes.low[k] = k, people.high[k], people.low[k]
        lanes.born[k], lanes.last_birth_age[k] = people.born[k], people.last_birth_age[k]
        lanes.age[k] = max(lanes.age[k], tables.first_fertile_age)
        lanes.word[k] = people.parity[k] << ORDER_BITS
        lanes.family[k] = people.group[k] * index(tables.sons) + people.has_son[k]
    return close_lanes(lanes, count)


@helper
def close_lanes(lanes: Any, count: int) -> int:
    """Keep the lanes whose age is below the end age.

    Order does not matter, so only the kept lanes at the back move, into the holes at the front.
    """
    kept = holes = movers = 0
    for k in range(count):
        lanes.stands[k] = lanes.age[k] < lanes.end_age[k]
        kept += lanes.stands[k]
    for k in range(kept):
        lanes.kept[index(holes)] = k
        holes += 1 - lanes.stands[k]
    for k in range(count - kept if holes else 0):
        lanes.second_cell[index(movers)] = kept + k
        movers += lanes.stands[index(kept + k)]
    for move in range(holes):
        k, old = lanes.kept[move], lanes.second_cell[move]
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


@inline
def keep(lanes: Any, count: int) -> int:
    """List in `kept` the lanes that stand."""
    kept = 0
    for k in range(count):
        lanes.kept[index(kept)] = k
        kept += lanes.stands[k]
    return kept
