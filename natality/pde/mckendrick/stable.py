"""The stable population that the last year's rates and rules lead to."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from natality.arrays import Floats
from natality.data.dataset import years_lived
from natality.model.counting.quantities import divide
from natality.model.schedules.schedules import Schedules
from natality.pde.mckendrick import hazards as grids
from natality.pde.mckendrick.closed import steady_profile
from natality.pde.mckendrick.cohort import Profile, follow, new_cohort, new_profile
from natality.pde.mckendrick.factors import new_scratch
from natality.pde.mckendrick.open_system.steady import Steady
from natality.pde.mckendrick.solver import extrapolate, require_fixed_rules

_STEPS = 32
IGNORES_IMMIGRATION = (
    "Stable results and momentum ignore immigration. They count emigration as a loss, like death."
)


@dataclass(frozen=True)
class Stable:
    """Where nobody gives birth the growth rate is −inf, and there are no distributions (NaN)."""

    growth_rate: float
    """λ of the females, a continuous rate per year: the root of the Euler-Lotka equation, unless
    the open last age empties more slowly than that."""
    growth_rate_error: float
    births_per_woman: float
    """Ignoring mortality."""
    net_reproduction_rate: float
    ages: Floats
    """Shares of all the people followed, by sex and age."""
    parity: Floats
    """Shares of females."""
    intervals: Floats
    """Shares of second and later births."""
    notes: tuple[str, ...] = ()


def stable_population(schedules: Schedules) -> Stable:
    require_fixed_rules(schedules)
    rough, coarse, fine = (_on_grid(schedules, _steps(schedules) // part) for part in (4, 2, 1))
    growth = error = -np.inf
    if np.isfinite(fine.growth_rate + coarse.growth_rate + rough.growth_rate):
        growth = (4 * fine.growth_rate - coarse.growth_rate) / 3
        error = abs(growth - (4 * coarse.growth_rate - rough.growth_rate) / 3)
    stable = Stable(
        growth,
        max(error, 0.0),
        float(extrapolate(np.array(coarse.births_per_woman), np.array(fine.births_per_woman))),
        float(
            extrapolate(
                np.array(coarse.net_reproduction_rate), np.array(fine.net_reproduction_rate)
            )
        ),
        extrapolate(coarse.ages, fine.ages),
        extrapolate(coarse.parity, fine.parity),
        extrapolate(coarse.intervals, fine.intervals),
    )
    stable = _with_lasting_open_age(schedules, stable)
    return replace(stable, notes=(*stable.notes, *migration_notes(schedules)))


def migration_notes(schedules: Schedules) -> list[str]:
    return [IGNORES_IMMIGRATION] * bool(schedules.has_immigration or schedules.emigration.any())


def _steps(schedules: Schedules) -> int:
    return _STEPS if schedules.has_plain_lives else _STEPS // 2


def _with_lasting_open_age(schedules: Schedules, stable: Stable) -> Stable:
    """Where the open last age empties more slowly than births fall, it takes over in the end."""
    hazards = np.where(
        schedules.group_shares[:, np.newaxis] > 0, schedules.exits[..., -1, -1], np.inf
    )
    slowest, lotka = hazards.min(axis=0), stable.growth_rate
    is_open = schedules.dataset.open_last_age
    if not (
        is_open and np.isfinite(lotka) and (lotka < -slowest.min() or np.isnan(stable.ages).any())
    ):
        return stable
    ages = np.zeros_like(stable.ages)
    ages[:, -1] = slowest == slowest.min()
    note = (
        f"In the long run births fall by {-lotka:.5f} a year, but the open last age dies at only "
        f"{slowest.min():.5f}. So the stable population is all in that age"
    )
    stable = replace(stable, ages=ages / ages.sum())
    if lotka > -slowest[0]:
        return replace(stable, notes=(f"{note}, and male. The growth rate is that of females.",))
    if schedules.has_plain_lives:
        parity = steady_profile(schedules, grids.present(schedules, _STEPS)).parity[
            hazards[:, 0].argmin(), -1
        ]
    else:
        parity = Steady(schedules, _steps(schedules)).females.parity[-1]
    return replace(
        stable,
        growth_rate=-float(slowest[0]),
        growth_rate_error=0.0,
        parity=parity if schedules.has_plain_lives else parity / parity.sum(),
        notes=(f"{note}, and the growth rate is the one at which its females die out.",),
    )


def female_survival(schedules: Schedules, steps: int) -> tuple[Floats, Floats]:
    """The middle of each step of the fertile ages, and the last year's survival to it by group."""
    hazards = (
        schedules.exits[:, 0, -1, : schedules.layout.fertile_ages].repeat(steps, axis=1) / steps
    )
    return (np.arange(hazards.shape[1]) + 0.5) / steps, np.exp(hazards / 2 - hazards.cumsum(axis=1))


def _dominant(schedules: Schedules, daughters: Floats) -> tuple[float, Floats]:
    """The largest eigenvalue of the next-generation matrix, and the groups' shares of births."""
    present = schedules.group_shares > 0
    values, vectors = np.linalg.eig(schedules.inheritance.T * daughters * present)
    largest = values.real.max()
    # Groups that never mix and grow alike keep their founders' shares.
    tied = vectors[:, values.real >= largest * (1 - 1e-12)].real
    shares = np.abs(tied @ np.linalg.lstsq(tied, schedules.group_shares)[0])
    return float(largest), shares / shares.sum()


def _on_grid(schedules: Schedules, steps: int) -> Stable:
    if not schedules.has_plain_lives:
        steady = Steady(schedules, steps)
        with np.errstate(all="ignore"):
            return Stable(
                steady.growth, 0, steady.births_per_woman(), steady.reproduction, *steady.shares()
            )
    profile = steady_profile(schedules, grids.present(schedules, steps))
    age, survival = female_survival(schedules, steps)
    maternity = profile.girls * survival
    reproduction, shares = _dominant(schedules, maternity.sum(axis=1))
    growth = -np.inf
    if reproduction > 0:
        # The mean age of childbearing lies between the first and last fertile ages.
        fertile = maternity.any(axis=0)
        ends = np.log(reproduction) / age[fertile][[0, -1]]

        def log_discounted(rate: float) -> float:
            exponent = -rate * age[fertile]
            daughters = maternity[:, fertile] @ np.exp(exponent - exponent.max())
            return np.log(_dominant(schedules, daughters)[0]) + exponent.max()

        growth = optimize.brentq(log_discounted, ends.min() - 1e-6, ends.max() + 1e-6, xtol=1e-14)
        shares = _dominant(schedules, maternity @ np.exp(-growth * age))[1]
    completed = float(shares @ profile.children)
    with np.errstate(all="ignore"):
        rate = growth if reproduction > 0 else np.nan
        weights = shares[:, np.newaxis] * survival * np.exp(-rate * age)
        return Stable(
            growth, 0, completed, reproduction, *_shares(schedules, profile, weights, shares, rate)
        )


def _shares(
    schedules: Schedules, profile: Profile, weights: Floats, groups: Floats, growth: float
) -> tuple[Floats, Floats, Floats]:
    """By age, parity and interval. `weights` is the women's density per unit of female births."""
    boys = (weights * (profile.births.sum(axis=2) - profile.girls)).sum(
        axis=1
    ) @ schedules.inheritance
    is_open, fertile_ages = schedules.dataset.open_last_age, schedules.layout.fertile_ages
    people = np.array(
        [
            [
                born * years_lived(rates + growth, is_open)
                for born, rates in zip(births, mortality, strict=True)
            ]
            for births, mortality in zip(
                (groups, boys), schedules.exits[:, :, -1].swapaxes(0, 1), strict=False
            )
        ]
    )
    # A negative count is of an open last age that takes over; see `_with_lasting_open_age`.
    diverges = (people < 0).any(axis=(1, 2))
    steps = weights.shape[1] // fertile_ages
    in_step = (profile.parity[:, 1:] + profile.parity[:, :-1]) / 2
    parity = np.einsum("gs,gsp->p", weights, in_step) / steps
    parity += people[0, :, fertile_ages:].sum(axis=1) @ profile.parity[:, -1]
    intervals = np.einsum("gs,gsi->i", weights, profile.intervals)
    return (
        people.sum(axis=1) / (np.nan if diverges.any() else people.sum()),
        parity / parity.sum(),
        divide(intervals, intervals.sum()),
    )


@dataclass(frozen=True)
class EffectiveRates:
    """Of all females by single year of age, in the stable mix of groups."""

    lived: Floats
    """The years that a newborn girl lives at each age."""
    births: Floats
    """Of both sexes, per woman-year."""
    daughters: Floats
    last_survival: float
    """The chance of staying a year in the last age; 0 if it is closed."""


def _group_shares(schedules: Schedules, profile: Profile, steps: int) -> Floats:
    """Of stable births."""
    age, survival = female_survival(schedules, steps)
    growth = _on_grid(schedules, steps).growth_rate if len(survival) > 1 else -np.inf
    if not np.isfinite(growth):
        return schedules.group_shares
    return _dominant(schedules, (profile.girls * survival) @ np.exp(-growth * age))[1]


def effective_rates(schedules: Schedules) -> EffectiveRates:
    require_fixed_rules(schedules)
    coarse, fine = (
        _effective_on_grid(schedules, steps)
        for steps in (_steps(schedules) // 2, _steps(schedules))
    )
    births, daughters = (
        extrapolate(coarse.births, fine.births),
        extrapolate(coarse.daughters, fine.daughters),
    )
    lived = fine.lived if schedules.has_plain_lives else extrapolate(coarse.lived, fine.lived)
    return EffectiveRates(lived, births, daughters, fine.last_survival)


def _effective_on_grid(schedules: Schedules, steps: int) -> EffectiveRates:
    layout, is_open = schedules.layout, schedules.dataset.open_last_age
    if not schedules.has_plain_lives:
        steady = Steady(schedules, steps)
        line, lived = steady.females, steady.lived(steady.females, 0, 0.0)
        births, girls = (
            each[:-1].reshape(layout.ages, -1).sum(axis=1) for each in (line.births, line.girls)
        )
        staying = divide(
            line.alive[-1] @ np.exp(-schedules.exits[:, 0, -1, -1]), line.alive[-1].sum(), 0
        )
        return EffectiveRates(
            lived, divide(births, lived, 0), divide(girls, lived, 0), is_open * float(staying)
        )
    profile = steady_profile(schedules, grids.present(schedules, steps))
    groups, mortality = _group_shares(schedules, profile, steps), schedules.exits[:, 0, -1]
    lived = groups @ [years_lived(rates, is_open) for rates in mortality]
    women = groups[:, np.newaxis] * female_survival(schedules, steps)[1]

    def rate(births: Floats) -> Floats:
        by_age = (women * births).sum(axis=0).reshape(-1, steps).sum(axis=1)
        return divide(np.pad(by_age, (0, layout.ages - layout.fertile_ages)), lived, 0)

    stays = float(is_open * groups @ np.exp(-mortality[:, -1]))
    return EffectiveRates(lived, rate(profile.births.sum(axis=2)), rate(profile.girls), stays)


def time_since_birth(schedules: Schedules, steps: int = 16) -> Floats:
    """Stable shares of the women at the middle of each year of age, up to the last fertile one.

    By age and whole years since the last birth; the last column holds the childless.
    """
    if not schedules.has_plain_lives:
        return Steady(schedules, steps // 2).time_since_birth()
    hazards, ages = grids.present(schedules, steps), schedules.layout.fertile_ages
    profile, scratch = new_profile(hazards), new_scratch(hazards)
    survival = female_survival(schedules, steps)[1]
    groups = _group_shares(schedules, steady_profile(schedules, hazards), steps)
    table = np.zeros((ages, ages + 1))
    for group, share in enumerate(groups):
        cohort, lived = new_cohort(hazards), 0
        for whole, step in enumerate(range(steps // 2, ages * steps, steps)):
            follow(
                hazards,
                group,
                schedules.layout.years * steps,
                lived,
                step,
                cohort,
                profile,
                scratch,
            )
            lived, weight = step, share * survival[group, step]
            mothers = cohort.mass[1:, -step:].sum(axis=0)
            table[whole, :-1] += weight * np.bincount(np.arange(step) // steps, mothers, ages)
            table[whole, -1] += weight * cohort.mass[0, 0]
    return table / table.sum(axis=1, keepdims=True)
