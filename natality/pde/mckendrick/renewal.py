"""Weigh cohorts by their size and survival, and add them to the tally and to later cohorts."""

from math import exp
from typing import NamedTuple

from natality.arrays import Floats
from natality.jit import helper, kernel, sequence
from natality.model.counting.tally import INTERVALS, ORDERS, PARITIES, Tally
from natality.pde.mckendrick.cohort import Profile


class Population(NamedTuple):
    """A cell holds the people born within two steps. Its line is born at the cell's middle."""

    steps: int
    open_last_age: bool
    mortality: Floats
    inheritance: Floats
    sizes: Floats
    """By cell, sex and group: founders at the start, and the others at birth."""
    founder_cells: int


@kernel
def add_cells(
    population: Population, first: int, last: int, profile: Profile, tallies: Tally
) -> None:
    """Add consecutive cells that share a profile. Cells from 0 on must come in order.

    The first axis of `tallies` has one entry for each group, or one for all.
    """
    for cell in range(first, last):
        born = 2 * cell + 1
        sizes = population.sizes[cell + population.founder_cells]
        if cell >= 0:
            _add_own_births(population, born, profile, sizes)
        for group in range(sizes.shape[1]):
            part = min(group, len(tallies.girls) - 1)
            for sex in range(population.mortality.shape[1]):
                _add_line(population, born, group, sex, sizes[sex, group], profile, tallies, part)


@helper
def _add_own_births(population: Population, born: int, profile: Profile, sizes: Floats) -> None:
    """If newborns are fertile, as in a plain birth and death process, a cell adds to itself."""
    for group in range(sizes.shape[1]):
        if profile.births[group, 0].sum() > 0:
            hazard = population.mortality[group, 0, born // population.steps, 0]
            alive = exp(-hazard / population.steps / 2)
            girls = alive * profile.girls[group, 0]
            sizes[0, group] /= 1 - girls
            sizes[1, group] += sizes[0, group] * (alive * profile.births[group, 0].sum() - girls)


@sequence
def _add_line(
    population: Population,
    born: int,
    group: int,
    sex: int,
    alive: float,
    profile: Profile,
    tally: Tally,
    part: int,
) -> None:
    """Walk from one birthday or new year to the next; the death rate is constant between them."""
    steps, fertile_steps = population.steps, profile.girls.shape[1]
    years, ages = population.mortality.shape[2:]
    step = max(0, -born)
    while alive > 0:
        year, age = (born + step) // steps, min(step // steps, ages - 1)
        if (born + step) % steps == 0:
            tally.population[part, sex, year, age] += alive
            if sex and len(population.inheritance) > 1:
                tally.male_groups[part, year, group] += alive
            if sex == 0:
                tally.groups[part, year, group] += alive
                for parity in range(PARITIES):
                    tally.parity[part, year, parity] += (
                        alive * profile.parity[group, min(step, fertile_steps), parity]
                    )
        if year == years:
            return
        if sex == 0 and step == fertile_steps:
            tally.children_sum[part, year] += alive * profile.children[group]
            for parity in range(PARITIES):
                tally.completed[part, year, parity] += alive * profile.parity[group, step, parity]
        if step == ages * steps and not population.open_last_age:
            tally.deaths[part, sex, year] += alive
            return
        length = min(steps - step % steps, steps - (born + step) % steps)
        hazard = population.mortality[group, sex, year, age] / steps
        if sex == 0 and step < fertile_steps:
            _add_births(population, born, group, step, length, alive, hazard, profile, tally, part)
        survivors = alive * exp(-hazard * length)
        tally.deaths[part, sex, year] += alive - survivors
        alive, step = survivors, step + length


@helper
def _add_births(
    population: Population,
    born: int,
    group: int,
    first: int,
    length: int,
    alive: float,
    hazard: float,
    profile: Profile,
    tally: Tally,
    part: int,
) -> None:
    steps = population.steps
    year, age = (born + first) // steps, first // steps
    half_step = exp(-hazard / 2)
    women = alive * half_step
    for step in range(first, first + length):
        tally.exposure[part, year, age] += women / steps
        births, girls = (
            women * profile.births[group, step].sum(),
            women * profile.girls[group, step],
        )
        if births > 0:
            tally.births_by_age[part, year, age] += births
            tally.girls[part, year] += girls
            tally.age_sum[part, year] += births * (step + 0.5) / steps
            tally.interval_sum[part, year] += women * profile.interval_sum[group, step]
            for parity in range(PARITIES):
                of_order = women * profile.births[group, step, parity]
                tally.births_by_order[part, year, parity] += of_order
                tally.orders[part, year, age, min(parity, ORDERS - 1)] += of_order
            tally.first_age_sum[part, year] += (
                women * profile.births[group, step, 0] * (step + 0.5) / steps
            )
            tally.group_births[part, year, group] += births * (len(population.inheritance) > 1)
            for interval in range(INTERVALS):
                tally.intervals[part, year, interval] += (
                    women * profile.intervals[group, step, interval]
                )
            children = population.sizes[(born + step) // 2 + population.founder_cells]
            for theirs in range(children.shape[1] if step else 0):
                children[0, theirs] += girls * population.inheritance[group, theirs]
                children[1, theirs] += (births - girls) * population.inheritance[group, theirs]
        women *= half_step * half_step
