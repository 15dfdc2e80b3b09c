"""Follow one cohort along its characteristic, through parity and time since last birth.

Mortality does not depend on births, so it is left out here: every mass is a share of the
cohort's survivors. Age and time advance one step at a time, and time since last birth with them,
so transport is exact. The only approximation is that a birth is spread evenly over its step.
"""

from typing import NamedTuple

import numpy as np

from natality.arrays import Array, Floats
from natality.model.jit import helper, inline, kernel, vector_sums
from natality.model.own_call import no_fault, own_factor
from natality.model.tally import INTERVALS, PARITIES
from natality.pde.hazards import Hazards

_CHILDLESS_SAMPLES = 16
# Irrational strides per step of time, step of age and cell, for each of two axes. At a given
# time, lines are two steps of age apart, so half the golden ratio spreads them best.
_STRIDES = ((0.4142135624, 0.3090169944, 0.7548776662), (0.7320508076, 0.2071067812, 0.6180339887))


class Cohort(NamedTuple):
    mass: Floats
    """By state and step of the last birth, latest first. The childless are at [0, 0]."""
    earliest: Array
    """By state: the first step at which any woman entered it."""
    totals: Floats
    """By state; the last entry is the mean number of children."""


class Profile(NamedTuple):
    """What a cohort's survivors do, by group and step of age."""

    births: Floats
    """Also by the mother's parity."""
    girls: Floats
    intervals: Floats
    interval_sum: Floats
    parity: Floats
    """At the start of each step, and at the end of the last."""
    children: Floats
    """By group: the mean at the last step taken."""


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


def new_cohort(hazards: Hazards) -> Cohort:
    """Girls at age 0."""
    states, cells = hazards.sons * hazards.parities, hazards.base.shape[2] * hazards.steps
    cohort = Cohort(np.zeros((states, cells)), np.full(states, cells), np.zeros(states + 1))
    cohort.mass[0, 0] = cohort.totals[0] = 1
    return cohort


def new_profile(hazards: Hazards) -> Profile:
    groups, cells = len(hazards.base), hazards.base.shape[2] * hazards.steps
    shapes = [(cells, PARITIES), (cells,), (cells, INTERVALS), (cells,), (cells + 1, PARITIES), ()]
    return Profile(*(np.zeros((groups, *shape)) for shape in shapes))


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


@kernel
def follow(
    hazards: Hazards,
    group: int,
    born: int,
    first: int,
    last: int,
    cohort: Cohort,
    profile: Profile,
    scratch: Scratch,
) -> None:
    """Advance a cohort born at time step `born` from age step `first` to `last`."""
    years, mixed = hazards.base.shape[1], -1
    _note_parity(hazards, cohort, profile.parity[group, first])
    for step in range(first, last):
        time = min(born + step, years * hazards.steps - 1)
        mixed = _update_factors(hazards, group, born, step, time, mixed, scratch)
        _take_step(hazards, group, born, step, time, cohort, profile, scratch)
        _note_intervals(hazards.steps, group, step, step - cohort.earliest.min(), profile, scratch)
        _note_parity(hazards, cohort, profile.parity[group, step + 1])
    profile.children[group] = cohort.totals[-1]


@inline
def _bin(edges: Floats, value: float) -> int:
    low, high = 0, len(edges)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if edges[middle] <= value else (low, middle)
    return low


@helper
def _update_factors(
    hazards: Hazards, group: int, born: int, step: int, time: int, current: int, scratch: Scratch
) -> int:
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
def _per_hazard(x: float) -> float:
    """(1 − exp(−x)) / x to fourth order, in a form that vectorises and never takes over all."""
    series = 1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24)))
    return series / (1 + x * series)


@helper
def _take_step(
    hazards: Hazards,
    group: int,
    born: int,
    step: int,
    time: int,
    cohort: Cohort,
    profile: Profile,
    scratch: Scratch,
) -> None:
    """Parities go in rising order, so that two births can share a step if no delay forbids it."""
    parities, year = hazards.parities, time // hazards.steps
    newest = cohort.mass.shape[1] - 1 - step
    base = hazards.base[group, year, step // hazards.steps]
    profile.births[group, step], profile.girls[group, step] = 0, 0
    for parity in range(parities):
        hazard = base[min(parity, len(base) - 1)] / hazards.steps
        for son in range(hazards.sons if hazard > 0 else 0):
            state = son * parities + parity
            if state == 0:
                factor = scratch.binned[0, 0]
                if len(hazards.own_calls) and factor > 0:
                    factor *= _own_for_childless(hazards, group, born, step, time, scratch)
                births = cohort.mass[0, 0] * hazard * factor * _per_hazard(hazard * factor)
                cohort.mass[0, 0] -= births
                again = 0.0
            else:
                low, high = scratch.first_free[state], step - cohort.earliest[state] + 1
                if low >= high:
                    continue
                mass, factors = cohort.mass[state, newest:], scratch.factors[state]
                if len(hazards.own_calls):
                    _apply_own(hazards, group, born, step, time, state, low, high, mass, scratch)
                    factors = scratch.with_own
                births = _give_birth(
                    mass[low:high],
                    hazard,
                    factors[0, low:high],
                    factors[1, low:high],
                    scratch.flows[0, low:high],
                    scratch.flows[1, low:high],
                )
                # The last parity feeds itself, which gives a geometric series within the step.
                repeat = hazard * factors[1, 0] if parity == parities - 1 and low == 0 else 0.0
                again = births * (1 / (1 - repeat * _per_hazard(repeat)) - 1)
                scratch.flows[1, 0] += again
            girls = hazards.female_share[group * len(cohort.mass) + state, year]
            after = min(parity + 1, parities - 1)
            _move(cohort, state, son * parities + after, births * girls, step)
            _move(cohort, state, (hazards.sons - 1) * parities + after, births * (1 - girls), step)
            cohort.totals[-1] += births + again
            profile.births[group, step, min(parity, PARITIES - 1)] += births + again
            profile.girls[group, step] += (births + again) * girls


@vector_sums
def _give_birth(
    mass: Floats, hazard: float, lower: Floats, upper: Floats, early: Floats, late: Floats
) -> float:
    births = 0.0
    for cell in range(len(mass)):
        total = lower[cell] + upper[cell]
        rate = mass[cell] * hazard * _per_hazard(hazard * total)
        early[cell] += rate * lower[cell]
        late[cell] += rate * upper[cell]
        mass[cell] -= rate * total
        births += rate * total
    return births


@inline
def _move(cohort: Cohort, source: int, target: int, mass: float, step: int) -> None:
    if mass > 0:
        cohort.mass[target, cohort.mass.shape[1] - 1 - step] += mass
        cohort.earliest[target] = min(cohort.earliest[target], step)
        cohort.totals[source] -= mass
        cohort.totals[target] += mass


@vector_sums
def _note_intervals(
    steps: int, group: int, step: int, oldest: int, profile: Profile, scratch: Scratch
) -> None:
    """Sort the step's births by interval, and clear them. A half's centroid is 1/3 off its cell."""
    intervals, total = profile.intervals[group, step], 0.0
    intervals[:] = 0
    for first in range(0, oldest + 1, steps):
        late = scratch.flows[1, first : first + steps]
        early = scratch.flows[0, first + 1 : first + steps + 1]
        births = 0.0
        for cell in range(len(late)):
            births += late[cell] + early[cell]
            total += late[cell] * (first + cell + 1 / 3) + early[cell] * (first + cell + 2 / 3)
            late[cell] = early[cell] = 0
        intervals[min(first // steps, INTERVALS - 1)] += births
    profile.interval_sum[group, step] = total / steps


@helper
def _note_parity(hazards: Hazards, cohort: Cohort, shares: Floats) -> None:
    shares[:] = 0
    for state in range(len(cohort.mass)):
        shares[min(state % hazards.parities, PARITIES - 1)] += cohort.totals[state]


@inline
def _scatter(axis: int, time: int, step: int, cell: int) -> float:
    strides = _STRIDES[axis]
    point = time * strides[0] + step * strides[1] + cell * strides[2] + 0.5
    return 1e-9 + (1 - 2e-9) * (point - np.floor(point))


@helper
def _apply_own(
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
def _own_for_childless(
    hazards: Hazards, group: int, born: int, step: int, time: int, scratch: Scratch
) -> float:
    total = 0.0
    for sample in range(_CHILDLESS_SAMPLES):
        now = (sample + _scatter(0, born + step, step, 0)) / _CHILDLESS_SAMPLES
        at, age = (time + now) / hazards.steps, (step + now) / hazards.steps
        woman = (at, age, 0.0, np.inf, 0.0, float(group))
        total += own_factor(hazards.own_calls, woman, scratch.fault)
    return total / _CHILDLESS_SAMPLES
