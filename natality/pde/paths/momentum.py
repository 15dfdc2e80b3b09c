"""Where births end up when fertility follows a path: formulas, and the renewal equation.

Late female births are Q₂ exp(r₂ t). Every function here returns Q₂; at replacement r₂ = 0.
"""

from math import ceil, exp, expm1

import numpy as np
from scipy import optimize, signal, special

from natality.arrays import Floats
from natality.pde.paths.maternity import Maternity, PastBirths
from natality.pde.paths.transition import Path, Term, gauss

_STEPS = 16


def has_closed_form(rates: Maternity, path: Path) -> bool:
    at_replacement = abs(path.target * rates.nrr - 1) < 1e-12
    return at_replacement and not path.by_cohort and not path.gap and has_transform(rates, path)


def has_transform(rates: Maternity, path: Path) -> bool:
    """A general change by period must be over before the first newborn can give birth."""
    return path.by_cohort or path.years <= rates.first_fertile_age


def closed_form(rates: Maternity, path: Path) -> float:
    """Q [∫ exp(r t) χ(t) dt + (R − exp(r s)) / (r R)] / κ, from a stable start."""
    growth, nrr, kappa = rates.lotka_root(), rates.nrr, rates.mean_age
    during = sum(_integral(term, growth) for term in path.terms)
    after = kappa - path.years
    if abs(growth) > 1e-9:
        after = (nrr - 1 - expm1(growth * path.years)) / (growth * nrr)
    return float(rates.stable_past()(np.zeros(1))[0] * (during + after) / kappa)


def _integral(term: Term, growth: float) -> float:
    """Of the term times exp(growth t). Kummer's function stays exact near exponent 0."""

    def from_zero(end: float) -> float:
        rank = term.power + 1
        return end**rank / rank * special.hyp1f1(rank, rank + 1, (growth - term.decay) * end)

    return term.coefficient * (from_zero(term.end) - from_zero(term.begin))


def by_transform(rates: Maternity, path: Path, past: PastBirths) -> float:
    """The residue of B*(p) at r₂, where [1 − L φ*(p)] B*(p) = F*(p) + link(p) B*(p + c).

    L is the target factor. Without an exponential approach the link is 0, which covers
    Frauenthal's model. With one, B* is 0 far to the right, and the equation recurs down from there.
    """
    span, growth = len(rates.daughters), rates.lotka_root(path.target)
    time, weights = path.nodes(np.arange(span + 1.0), 8)
    forcing = weights * path.parents(time) * births_to_parents(rates, past, time)

    def right_side(point: float, next_transform: float) -> float:
        if path.by_cohort:
            link = (1 - path.target) * rates.transform(point)
        else:
            link = path.gap * exp(path.rate * path.years) * rates.transform(point + path.rate)
        return float(forcing @ np.exp(-point * time)) + link * next_transform

    transform = 0.0
    for rung in range(ceil(2.5 / path.rate) + 2 if path.rate else 0, 0, -1):
        point = growth + rung * path.rate
        transform = right_side(point, transform) / (1 - path.target * rates.transform(point))
    return right_side(growth, transform) / (path.target * rates.transform(growth, 1))


def births_to_parents(rates: Maternity, past: PastBirths, time: Floats) -> Floats:
    """At today's rates. The integral is split at whole ages, both then and at the start."""
    whole = np.arange(len(rates.daughters) + 1.0)
    edges = np.stack(np.broadcast_arrays(whole, whole + (-time % 1)[:, np.newaxis]), axis=-1)
    ago, weights = gauss(edges.reshape(len(time), -1)[:, :-1], 4)
    return (weights * past(ago) * rates.net(ago + time[:, np.newaxis])).sum(axis=1)


def by_renewal(
    rates: Maternity, path: Path, past: PastBirths, years: int = 0
) -> tuple[float, Floats, Floats]:
    """Step the renewal equation until it has settled. Also gives births and females by year."""
    fertile = len(rates.daughters) * _STEPS
    horizon = max(years, ceil(path.years + 800 + (14 / path.rate if path.rate else 0)))
    grid = np.arange(horizon * _STEPS + 1) / _STEPS
    # Mother and child are each born anywhere in a step, so lags have triangular weights.
    age, weights = gauss(grid[: fertile + 1], 3)
    cell, mass = (age * _STEPS).astype(int), weights * rates.net(age)
    late = mass * (age * _STEPS - cell)
    kernel = np.bincount(cell, mass - late, fertile + 1) + np.bincount(cell + 1, late, fertile + 1)
    ago, weights = gauss(np.arange(len(rates.hazards) * _STEPS + 1) / _STEPS, 3)
    earlier = (weights * past(ago)).reshape(-1, 3).sum(axis=1)[::-1]

    period, count = path.means(grid), len(grid) - 1
    own = path.descendants(grid[:-1] + 0.5 / _STEPS) if path.by_cohort else np.ones(count)
    births = period * np.append(
        np.convolve(earlier[-fertile:], kernel)[fertile:], np.zeros(count - fertile)
    )
    mothers, lags = np.zeros(fertile + count), kernel[:0:-1].copy()
    shared = np.ones(count) if path.by_cohort else period
    for step in range(count):
        births[step] += shared[step] * (lags @ mothers[step : step + fertile])
        mothers[fertile + step] = own[step] * births[step]

    # Discount at the scheme's own growth rate, or its small error would add up over centuries.
    lag = np.arange(fertile + 1) / _STEPS
    growth = optimize.brentq(
        lambda rate: path.target * kernel @ np.exp(-rate * lag) - 1, -3, 3, xtol=1e-15
    )
    discounted = (births * np.exp(-growth * (grid[:-1] + 0.5 / _STEPS)))[-2 * fertile :]
    # Weighing the last generations by the births they have yet to bear removes any waves left.
    to_come = np.cumsum((kernel * np.exp(-growth * lag))[::-1])[:-1]
    limit = _STEPS * float(np.average(discounted[-fertile:], weights=to_come))
    alive = rates.survival((np.arange(len(earlier)) + 0.5) / _STEPS)
    females = signal.convolve(
        np.append(earlier, births[: years * _STEPS]), alive, "valid", "direct"
    )[::_STEPS]
    return limit, births[: years * _STEPS].reshape(years, _STEPS).sum(axis=1), females
