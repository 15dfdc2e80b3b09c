"""Turn the data's net counts into arrivals, and into hazards of leaving.

A negative count becomes the hazard that removes so many from the projection with no rules. That
projection needs only ages, since with no rules women have the data's birth rates.
"""

from math import exp

import numpy as np

from natality.arrays import Floats
from natality.jit import helper, kernel

MAX_EMIGRATION = 3.0
"""Per year."""
_STEPS = 8


def leaving_hazards(
    people: Floats, mortality: Floats, fertility: Floats, girls: Floats, net: Floats, is_open: bool
) -> tuple[Floats, float]:
    """Hazards by sex, year and age, and the share of the emigrants who are not there to leave."""
    hazards, lost = np.zeros(net.shape), 0.0
    if (net < 0).any():
        fertility = np.pad(fertility, [(0, 0), (0, net.shape[2] - fertility.shape[1])])
        people, mortality, fertility, girls, net = (
            np.array(each, float, order="C") for each in (people, mortality, fertility, girls, net)
        )
        lost = (
            _project(people, mortality, fertility, girls, net, is_open, hazards)
            / -net[net < 0].sum()
        )
    return hazards, lost


@kernel
def _project(
    people: Floats,
    mortality: Floats,
    fertility: Floats,
    girls: Floats,
    net: Floats,
    is_open: bool,
    hazards: Floats,
) -> float:
    """People are in cells of one step of age, and each step moves them on by one."""
    sexes, years, ages = net.shape
    now, after = np.zeros((sexes, (ages + 1) * _STEPS)), np.zeros((sexes, (ages + 1) * _STEPS))
    exposure, lost = np.zeros((sexes, ages)), 0.0
    for sex in range(sexes):
        for cell in range(ages * _STEPS):
            now[sex, cell] = people[sex, cell // _STEPS] / _STEPS
    for year in range(years):
        for attempt in range(30):
            change = 0.0
            for sex in range(sexes):
                for cell in range(now.shape[1]):
                    after[sex, cell] = now[sex, cell]
            _one_year(
                after,
                year,
                mortality,
                hazards,
                fertility[year],
                girls[year],
                net,
                is_open,
                exposure,
            )
            for sex in range(sexes):
                for age in range(ages):
                    wanted = min(
                        max(-net[sex, year, age], 0.0) / max(exposure[sex, age], 1e-300),
                        MAX_EMIGRATION,
                    )
                    change = max(change, abs(wanted - hazards[sex, year, age]))
                    hazards[sex, year, age] = wanted
            if change < 1e-7 and attempt:
                break
        for sex in range(sexes):
            for age in range(ages):
                lost += max(-net[sex, year, age] - MAX_EMIGRATION * exposure[sex, age], 0.0)
        now, after = after, now
    return lost


@helper
def _one_year(
    people: Floats,
    year: int,
    mortality: Floats,
    hazards: Floats,
    fertility: Floats,
    girls: float,
    net: Floats,
    is_open: bool,
    exposure: Floats,
) -> None:
    """A cell spends half of each step at its own age, and half at the next cell's."""
    sexes, ages = exposure.shape
    half, last = 0.5 / _STEPS, ages * _STEPS
    exposure[:] = 0.0
    for _ in range(_STEPS):
        births = 0.0
        for sex in range(sexes):
            for part in range(2):
                for age in range(ages + 1):
                    held = min(age, ages - 1)
                    staying = exp(
                        -(mortality[sex, year, held] + hazards[sex, year, held]) * half / 2
                    )
                    arriving = max(net[sex, year, held], 0.0) * half / _STEPS * (age < ages)
                    for cell in range(age * _STEPS, min((age + 1) * _STEPS, last + 1)):
                        middle = people[sex, cell] * staying + arriving / 2
                        exposure[sex, held] += middle * half
                        births += middle * half * fertility[held] * (sex == 0)
                        people[sex, cell] = (middle + arriving / 2) * staying
                if part == 0:
                    people[sex, last] = (people[sex, last] + people[sex, last - 1]) * is_open
                    for cell in range(last - 1, 0, -1):
                        people[sex, cell] = people[sex, cell - 1]
                    # A step's births are about twice those of its first half.
                    newborn = 2 * births if sex == 0 else births
                    people[sex, 0] = newborn * (girls if sex == 0 else 1 - girls)
