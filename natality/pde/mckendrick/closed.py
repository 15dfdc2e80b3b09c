"""A closed population under plain rules: mortality factors out, and steady cohorts are alike."""

import numpy as np

from natality.arrays import Array, Floats
from natality.jit import helper, kernel
from natality.model.counting.tally import Tally, contiguous, packed_from
from natality.model.schedules.schedules import Schedules
from natality.pde.mckendrick import hazards as grids
from natality.pde.mckendrick.cohort import Cohort, Profile, follow, new_cohort, new_profile
from natality.pde.mckendrick.factors import Scratch, new_scratch
from natality.pde.mckendrick.renewal import Population, add_cells

_WORK_PER_CALL = 2**14
"""Cells × steps a year squared: few enough for Ctrl-C to be heard."""


def solve_closed(schedules: Schedules, steps: int, parts: int) -> Floats:
    layout = schedules.layout
    packed = layout.zeros(parts)
    tally, population = contiguous(layout.view(packed)), _population(schedules, steps)
    hazards, before = grids.present(schedules, steps), grids.past(schedules, steps)
    profile, scratch, past_scratch = new_profile(hazards), new_scratch(hazards), new_scratch(before)
    newborn, cohort = new_cohort(hazards), new_cohort(hazards)
    histories = Cohort(*(np.repeat([part], len(hazards.base), axis=0) for part in newborn))
    births = Cohort(*(part.copy() for part in histories))
    fertile_cells, end = layout.fertile_ages * steps // 2, layout.years * steps // 2

    def add_own_lines(cells: Array, starts: Cohort) -> None:
        size = max(1, _WORK_PER_CALL // steps**2 // len(hazards.base))
        for first in range(0, len(cells), size):
            _add_own_lines(
                population,
                hazards,
                before,
                cells[first : first + size],
                starts,
                cohort,
                profile,
                scratch,
                past_scratch,
                tally,
            )
            schedules.own.check(scratch.fault)

    # Cohorts that reach their first fertile age after the last change all live alike.
    first_fertile = np.argmax(schedules.base_hazard.any(axis=(0, 1, 3)))
    settled = max([grids.steady_from(schedules) - first_fertile, *schedules.factors.cohort])
    first_steady = int(np.ceil(min(settled, layout.years) * steps / 2))
    steady = steady_profile(schedules, hazards) if first_steady < end else profile

    youngest = min(first_steady, 0) - 1
    for group in range(len(hazards.base)):
        history = Cohort(*(part[group] for part in histories))
        follow(before, group, 0, 0, max(-2 * youngest - 3, 0), history, profile, past_scratch)
    add_own_lines(np.arange(youngest, -fertile_cells - 2, -1), histories)
    add_cells(population, -population.founder_cells, -fertile_cells, profile, tally)
    add_own_lines(np.arange(first_steady), births)
    add_cells(population, first_steady, end, steady, tally)
    return packed_from(tally, packed, layout)


@kernel
def _add_own_lines(
    population: Population,
    hazards: grids.Hazards,
    before: grids.Hazards,
    cells: Array,
    starts: Cohort,
    cohort: Cohort,
    profile: Profile,
    scratch: Scratch,
    past_scratch: Scratch,
    tally: Tally,
) -> None:
    """Founders go from the youngest to the oldest, so that one past cohort serves them all."""
    fertile, end = cohort.mass.shape[1], hazards.base.shape[1] * hazards.steps
    for cell in cells:
        born = 2 * cell + 1
        first = min(max(0, -born), fertile)
        for group in range(len(hazards.base)):
            start = Cohort(starts.mass[group], starts.earliest[group], starts.totals[group])
            if cell < 0:
                follow(
                    before,
                    group,
                    born - born,
                    max(-born - 2, 0),
                    first,
                    start,
                    profile,
                    past_scratch,
                )
            if first < fertile:
                _copy(start, cohort)
                follow(
                    hazards, group, born, first, min(fertile, end - born), cohort, profile, scratch
                )
        if first < fertile:
            add_cells(population, cell, cell + 1, profile, tally)


@helper
def _copy(source: Cohort, into: Cohort) -> None:
    for state in range(len(source.mass)):
        into.earliest[state], into.totals[state] = source.earliest[state], source.totals[state]
        for cell in range(source.mass.shape[1]):
            into.mass[state, cell] = source.mass[state, cell]
    into.totals[-1] = source.totals[-1]


def _population(schedules: Schedules, steps: int) -> Population:
    layout, cells_a_year = schedules.layout, steps // 2
    founder_cells = layout.ages * cells_a_year
    sizes = np.zeros((founder_cells + layout.years * cells_a_year, 2, len(layout.group_names)))
    oldest_first = np.repeat(schedules.founders.T[::-1], cells_a_year, axis=0) / cells_a_year
    sizes[:founder_cells, : layout.sexes] = oldest_first[..., np.newaxis] * schedules.group_shares
    return Population(
        steps,
        schedules.dataset.open_last_age,
        schedules.mortality,
        schedules.inheritance,
        sizes,
        founder_cells,
    )


def steady_profile(schedules: Schedules, hazards: grids.Hazards) -> Profile:
    """The lives of girls born when the rates and rules of the last year hold for good."""
    profile, scratch = new_profile(hazards), new_scratch(hazards)
    born = schedules.layout.years * hazards.steps
    for group in range(len(hazards.base)):
        follow(
            hazards, group, born, 0, profile.girls.shape[1], new_cohort(hazards), profile, scratch
        )
    schedules.own.check(scratch.fault)
    return profile
