"""Find the base hazard β0 that gives the observed birth rates under the natural delay.

Let F_k(a) be a cohort's births of order k per woman by age a, F_0 = 1, and D the natural delay.
Those free to bear a k-th child bore the one before at least D ago, so

    F_k′(a) = β_k(a) [F_{k−1}(a − D) − F_k(a)],

and the last order, which includes all later ones, also gets its own F_k(a − D) back. One hazard
is solved for each order, year and age in turn, so that the cohorts that cross that square of the
Lexis diagram have, on average, the observed births in it.
"""

from functools import lru_cache

import numpy as np

from natality.arrays import Array, Floats
from natality.jit import helper, inline, kernel

MAX_HAZARD = 12.0
"""Per year. A rate that needs a mean wait under a month cannot be met in any useful sense."""
_FINE_STEPS = 256
_STEPS, _LINES = 32, 8


def calibrate(rates: Floats, natural_delay: float, carry: bool) -> tuple[Floats, Floats]:
    """Hazards for `rates` by (year, age, order), and the births that each square falls short by.

    With `carry`, a shortfall is added to the next age's target.
    """
    if natural_delay == 0 and rates.shape[2] == 1:
        return rates.copy(), np.zeros_like(rates)
    hazards, short = _calibrated(rates.tobytes(), rates.shape, float(natural_delay), carry)
    return hazards.copy(), short.copy()


@lru_cache(maxsize=16)
def _calibrated(
    data: bytes, shape: tuple[int, ...], natural_delay: float, carry: bool
) -> tuple[Floats, Floats]:
    """Sweeps and draws of birth rules ask for the same rates again and again."""
    rates = np.frombuffer(data).reshape(shape).copy()
    hazards, short = np.zeros_like(rates), np.zeros_like(rates)
    _one_cohort(rates[0], natural_delay, carry, _FINE_STEPS, hazards[0], short[0])
    hazards[1:], short[1:] = hazards[0], short[0]
    if (changed := np.flatnonzero((rates != rates[0]).any(axis=(1, 2)))).size:
        past = _one_cohort(
            rates[0], natural_delay, carry, _STEPS, np.empty_like(rates[0]), np.empty_like(rates[0])
        )
        later = slice(changed[0], None)
        _all_cohorts(rates[later], past[0], natural_delay, carry, hazards[later], short[later])
    return hazards, short


@kernel
def _one_cohort(
    rates: Floats, delay: float, carry: bool, steps: int, hazards: Floats, short: Floats
) -> Floats:
    ages, orders = rates.shape
    born = np.zeros((1, orders, ages * steps + 1))
    crossings, terms = np.zeros((1, 3), np.int64), np.empty(steps)
    for age in range(ages):
        crossings[0, 1], crossings[0, 2] = age * steps, (age + 1) * steps
        for order in range(orders):
            target = rates[age, order] + (short[age - 1, order] if carry and age else 0.0)
            hazards[age, order], short[age, order] = _solve(
                born, crossings, order, target, delay, steps, terms
            )
    return born


@kernel
def _all_cohorts(
    rates: Floats, past: Floats, delay: float, carry: bool, hazards: Floats, short: Floats
) -> None:
    """Follow `_LINES` cohorts a year; each takes the place of one that has grown too old."""
    years, ages, orders = rates.shape
    born = np.empty(((ages + 1) * _LINES, orders, past.shape[1]))
    for line in range(len(born)):
        for order in range(orders):
            for step in range(past.shape[1]):
                born[line, order, step] = past[order, step]
    crossings, terms = np.empty((2 * _LINES, 3), np.int64), np.empty(_STEPS)
    for year in range(years):
        for age in range(ages):
            for index in range(2 * _LINES):
                line = (year - age - 1 + ages) * _LINES + index
                at_new_year = (year + ages) * _STEPS - (2 * line + 1) * _STEPS // (2 * _LINES)
                crossings[index, 0] = line % len(born)
                crossings[index, 1] = max(at_new_year, age * _STEPS)
                crossings[index, 2] = min(at_new_year, age * _STEPS) + _STEPS
            for order in range(orders):
                target = rates[year, age, order]
                target += short[year, age - 1, order] if carry and age else 0.0
                hazards[year, age, order], short[year, age, order] = _solve(
                    born, crossings, order, target, delay, _STEPS, terms
                )


@helper
def _solve(
    born: Floats,
    crossings: Array,
    order: int,
    target: float,
    delay: float,
    steps: int,
    terms: Floats,
) -> tuple[float, float]:
    """Secant steps from below, which are safe because births are concave in the hazard.

    With a delay of a year or more, nobody is freed by a birth in the same square. The births are
    then a polynomial, and the lines are advanced only once.
    """
    is_polynomial = delay >= 1 and target > 0
    if is_polynomial:
        _collect_terms(born, crossings, order, delay, steps, terms)
    previous, previous_rate, hazard, rate = 0.0, 0.0, min(target, MAX_HAZARD), 0.0
    for attempt in range(61):
        if attempt:
            slope = (rate - previous_rate) / (hazard - previous)
            previous, previous_rate = hazard, rate
            hazard = min(hazard + (target - rate) / slope, MAX_HAZARD)
        rate = (
            _evaluate(terms, hazard, steps)
            if is_polynomial
            else _cross(born, crossings, order, hazard, delay, steps)
        )
        if abs(target - rate) <= 1e-12 * target or rate == previous_rate:
            break
    if is_polynomial:
        _cross(born, crossings, order, hazard, delay, steps)
    return hazard, target - rate if target - rate > 1e-9 else 0.0


@helper
def _collect_terms(
    born: Floats, crossings: Array, order: int, delay: float, steps: int, terms: Floats
) -> None:
    """By the steps that are left of a crossing: those free then, less twice the births before."""
    lag, is_last, exposure = int(delay * steps), order == born.shape[1] - 1, 0
    terms[:] = 0.0
    for index in range(len(crossings)):
        line, first, last = crossings[index, 0], crossings[index, 1], crossings[index, 2]
        own, earlier, before = (
            born[line, order],
            born[line, max(order - 1, 0)],
            born[line, order, first],
        )
        for step in range(first, last):
            freed = _freed(earlier, step - lag, delay * steps - lag) if order else 2.0
            if is_last:
                freed += _freed(own, step - lag, delay * steps - lag)
            terms[np.uint64(last - 1 - step)] += freed - 2 * before
        exposure += last - first
    for left in range(steps):
        terms[left] *= steps / exposure


@inline
def _evaluate(terms: Floats, hazard: float, steps: int) -> float:
    half, total = 0.5 * hazard / steps, 0.0
    kept = (1 - half) / (1 + half)
    for left in range(steps - 1, -1, -1):
        total = total * kept + terms[left]
    return total * half / (1 + half)


@helper
def _cross(
    born: Floats, crossings: Array, order: int, hazard: float, delay: float, steps: int
) -> float:
    """Advance each (line, first step, last step) by the trapezoid rule; give the mean rate."""
    lag = int(delay * steps)
    blend = delay * steps - lag
    is_last = order == born.shape[1] - 1
    half = 0.5 * hazard / steps
    # With a delay under one step, the last order's new value stands on both sides.
    own_share = (1 - blend) if is_last and lag == 0 else 0.0
    kept, gained = (1 - half) / (1 + half * (1 - own_share)), half / (1 + half * (1 - own_share))
    births = exposure = 0.0
    for index in range(len(crossings)):
        line, first, last = crossings[index, 0], crossings[index, 1], crossings[index, 2]
        own, earlier = born[line, order], born[line, max(order - 1, 0)]
        so_far = own[first]
        for step in range(first, last):
            own[np.uint64(step + 1)] = 0.0
            freed = _freed(earlier, step - lag, blend) if order else 2.0
            if is_last:
                freed += _freed(own, step - lag, blend)
            own[np.uint64(step + 1)] = so_far = kept * so_far + gained * freed
        births += so_far - own[first]
        exposure += (last - first) / steps
    return births / exposure


@inline
def _freed(born: Floats, step: int, blend: float) -> float:
    """The sum over a step's two ends, `blend` of a step earlier. Nobody gives birth at age 0."""
    before, after = np.uint64(max(step - 1, 0)), np.uint64(max(step + 1, 0))
    return blend * born[before] + born[np.uint64(max(step, 0))] + (1 - blend) * born[after]
