"""Steps that the passes for deaths, births and founders share."""

from typing import Any

import numpy as np

from natality.abm.records import Draws, Envelopes, Tables
from natality.arrays import Floats
from natality.model.jit import helper, inline

GUIDE = 1024


@inline
def index(value: float) -> Any:
    """The floor of a value that is not negative, in a type that tells the compiler so."""
    return np.uint32(np.int64(value))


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
def update_state(tables: Tables, woman: Any) -> None:
    family = woman.group * tables.sons + min(woman.has_son, tables.sons - 1)
    woman.state = family * tables.parities + min(woman.parity, tables.parities - 1)


@inline
def ask(draws: Draws, slot: int, person: Any, row: int) -> None:
    """Set up the draw of a person's next candidate event.

    Numbering draws within each parity keeps two scenarios in step after they differ once.
    """
    draws.high[slot], draws.low[slot] = person.high, person.low
    draws.word[slot] = (person.parity << 20) + person.attempt
    draws.row[slot], draws.age[slot] = row, person.age


@helper
def next_event(envelopes: Envelopes, draws: Draws, count: int) -> None:
    """Move each age on to where the envelope's cumulative hazard has grown by the exponential."""
    table, guide, scale = envelopes.table, envelopes.guide, envelopes.scale
    rows, ages, targets = draws.row, draws.age, draws.exponential
    beyond = table.shape[1] - 2.0
    for k in range(count):
        row, whole = rows[k], index(min(ages[k], beyond))
        targets[k] += table[row, whole, 0] + (ages[k] - whole) * table[row, whole, 1]
    for k in range(count):
        row, target = rows[k], targets[k]
        whole = index(guide[row, index(min(target * scale[row], GUIDE))])
        while table[row, index(whole + 1), 0] <= target:
            whole = index(whole + 1)
        ages[k] = max(ages[k], whole + (target - table[row, whole, 0]) * table[row, whole, 2])
        draws.bound[k] = table[row, whole, 1]
