"""The rules' factors on each cell of the PDE's grid, for one step of one cohort."""

from typing import Any, NamedTuple

import numpy as np

from natality.arrays import Array, Floats
from natality.jit import helper, inline
from natality.model.schedules.own_call import no_fault, own_factor
from natality.pde.mckendrick.hazards import Hazards

NO_BIN = np.int64(-1)
"""As a NumPy integer, so that `update_factors` is not compiled again for a literal."""
_CHILDLESS_SAMPLES = 16
# Irrational strides per step of time, step of age and cell, for each of two axes. At a given
# time, lines are two steps of age apart, so half the golden ratio spreads them best.
_STRIDES = ((0.4142135624, 0.3090169944, 0.7548776662), (0.7320508076, 0.2071067812, 0.6180339887))


class Scratch(NamedTuple):
    binned: Floats
    """This step's factors by state and bin of time since last birth."""
    factors: Floats
    """The same by state, half and cell; each half weighs 1/2."""
    first_free: Array
    """By state: the first cell with a factor above zero."""
    with_own: Floats
    flows: Floats
    """This step's births by half and cell."""
    fault: Floats


def new_scratch(hazards: Hazards) -> Scratch:
    states, cells = hazards.sons * hazards.parities, hazards.base.shape[2] * hazards.steps
    return Scratch(
        np.zeros((states, hazards.factors.shape[-1])),
        np.zeros((states, 2, cells)),
        np.zeros(states, np.int64),
        np.zeros((2, cells)),
        np.zeros((2, cells + 1)),
        no_fault(),
    )


@inline
def _bin(edges: Floats, value: float) -> int:
    low, high = 0, len(edges)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if edges[middle] <= value else (low, middle)
    return low


@helper
def update_factors(
    hazards: Hazards, group: int, born: int, step: int, time: int, current: Any, scratch: Scratch
) -> Any:
    """Average the rules' factors over the step, split at any edge in time or age.

    Returns a number for the bin that holds the whole step, or −1; the same one needs no work.
    """
    states, steps = len(scratch.binned), hazards.steps
    cohort = _bin(hazards.cohort_edges, born / steps)
    done, whole = 0.0, -1
    time_bin, age_bin = (
        _bin(hazards.time_edges, time / steps),
        _bin(hazards.age_edges, step / steps),
    )
    while done < 1:
        to_time = (
            hazards.time_edges[time_bin] * steps - time
            if time_bin < len(hazards.time_edges)
            else 2.0
        )
        to_age = (
            hazards.age_edges[age_bin] * steps - step if age_bin < len(hazards.age_edges) else 2.0
        )
        reach = min(to_time, to_age, 1.0)
        if reach - done == 1:
            whole = time_bin * (len(hazards.age_edges) + 1) + age_bin
            if whole == current:
                return whole
        for state in range(states):
            values = hazards.factors[group * states + state, cohort, time_bin, age_bin]
            for index in range(len(values)):
                before = scratch.binned[state, index] if done else 0.0
                scratch.binned[state, index] = before + (reach - done) * values[index]
        done, time_bin, age_bin = reach, time_bin + (to_time == reach), age_bin + (to_age == reach)
    for state in range(states):
        scratch.factors[state] = 0
        scratch.first_free[state] = scratch.factors.shape[2]
        for index in range(len(hazards.pieces)):
            piece = hazards.pieces[index]
            factor = scratch.binned[state, piece.bin]
            if factor > 0:
                scratch.factors[state, piece.half, piece.cell] += piece.weight * factor
                scratch.first_free[state] = min(scratch.first_free[state], piece.cell)
    return whole


@inline
def per_hazard(x: float) -> float:
    """(1 − exp(−x)) / x to fourth order, in a form that vectorises and never takes over all."""
    series = 1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24)))
    return series / (1 + x * series)


@inline
def _scatter(axis: int, time: int, step: int, cell: int) -> float:
    strides = _STRIDES[axis]
    point = time * strides[0] + step * strides[1] + cell * strides[2] + 0.5
    return 1e-9 + (1 - 2e-9) * (point - np.floor(point))


@helper
def apply_own(
    hazards: Hazards,
    group: int,
    born: int,
    step: int,
    time: int,
    state: int,
    low: int,
    high: int,
    mass: Floats,
    scratch: Scratch,
) -> None:
    """Own rules declare no edges, so each half cell is sampled at one quasi-random point.

    Unlike a midpoint, that leaves no bias at a jump, wherever the jump falls.
    """
    son, parity = divmod(state, hazards.parities)
    for cell in range(low, high):
        room = np.sqrt(_scatter(0, born + step, step, cell))
        into = room * _scatter(1, born + step, step, cell)
        for half in range(2):
            factor = scratch.factors[state, half, cell] * (mass[cell] > 1e-13)
            if factor > 0:
                now = 1 - into if half else into
                since = (cell + (1 - room if half else room - 1)) / hazards.steps
                at, age = (time + now) / hazards.steps, (step + now) / hazards.steps
                woman = (at, age, float(parity), since, float(son), float(group))
                factor *= own_factor(hazards.own_calls, woman, scratch.fault)
            scratch.with_own[half, cell] = factor


@helper
def own_for_childless(
    hazards: Hazards, group: int, born: int, step: int, time: int, scratch: Scratch
) -> float:
    total = 0.0
    for sample in range(_CHILDLESS_SAMPLES):
        now = (sample + _scatter(0, born + step, step, 0)) / _CHILDLESS_SAMPLES
        at, age = (time + now) / hazards.steps, (step + now) / hazards.steps
        woman = (at, age, 0.0, np.inf, 0.0, float(group))
        total += own_factor(hazards.own_calls, woman, scratch.fault)
    return total / _CHILDLESS_SAMPLES
