"""Follow each line from its entry, add its immigrants, and tally what it does."""

from typing import NamedTuple

import numpy as np

from natality.arrays import Array, Floats
from natality.jit import inline, kernel, sequence
from natality.model.counting.tally import INTERVALS, ORDERS, PARITIES, Tally
from natality.model.lines.course import no_exits, note_stocks, take_step
from natality.model.lines.moves import mix_in
from natality.model.lines.state import (
    DEATHS,
    EMIGRANTS,
    MOVED,
    Grid,
    Line,
    Profile,
    Scratch,
    longest_stay,
    new_line,
    new_profile,
    new_scratch,
    on_grid,
    start_line,
)
from natality.model.schedules.schedules import Schedules

_CELLS_PER_CALL = 64
"""Few enough for Ctrl-C to be heard."""


class Track(NamedTuple):
    """A line, with the regime that it lives under."""

    grid: Grid
    line: Line
    scratch: Scratch
    profile: Profile


class _System(NamedTuple):
    """A cell holds the people born within two steps. Its line is born at the cell's middle."""

    open_last_age: bool
    share_a_past: bool
    """Whether founders and immigrants do, so that one line serves both."""
    exits: Floats
    """By sex, kind, group, year and age."""
    no_exits: Floats
    founders: Floats
    arrivals: Floats
    """By source, sex, year and age: half of a line's in one step."""
    arrives_as: Array
    """By source; the last row changes nothing."""
    waiting: Floats
    """By source: those who are yet to be added to the line."""
    shares: Floats
    inheritance: Floats
    newborn: Floats
    """By cell, sex and the mother's group."""
    sizes: Floats


def tracks_of(schedules: Schedules, steps: int) -> list[Track]:
    """For the present, for the founders' past, and for the immigrants'."""
    regimes = schedules.present, schedules.past, schedules.origin
    grids = [on_grid(regime, steps, longest_stay(*regimes)) for regime in regimes]
    # A time since birth that matters in one regime must be kept in all.
    keeps, reads = (
        np.any([g.keeps_waits for g in grids], axis=0),
        any(g.moves_read_waits for g in grids),
    )
    longest = (schedules.layout.ages + schedules.layout.years) * steps
    return [
        Track(
            grid._replace(keeps_waits=keeps, moves_read_waits=reads),
            new_line(grid),
            new_scratch(grid),
            new_profile(grid, longest),
        )
        for grid in grids
    ]


def exits_of(schedules: Schedules) -> Floats:
    return np.ascontiguousarray(
        np.moveaxis(np.array([schedules.mortality, schedules.emigration]), 2, 0)
    )


def solve_lines(schedules: Schedules, steps: int, parts: int) -> Floats:
    """One packed tally for all, or one for each group."""
    layout, groups = schedules.layout, len(schedules.combinations)
    packed, (here, past, origin) = layout.zeros(parts), tracks_of(schedules, steps)
    system = _System(
        layout.open_last_age,
        schedules.origin is schedules.past,
        exits_of(schedules),
        no_exits(),
        schedules.founders * 2 / steps,
        np.ascontiguousarray([each.people for each in schedules.arrivals]) / steps**2,
        np.ascontiguousarray(np.vstack([schedules.arrives_as, np.arange(groups)])),
        np.zeros(len(schedules.arrivals)),
        np.ascontiguousarray(schedules.group_shares),
        np.ascontiguousarray(schedules.inheritance),
        np.zeros((layout.years * steps // 2, 2, groups)),
        np.zeros(groups),
    )
    tally = layout.view(packed)
    origin = past if system.share_a_past else origin
    end, chunk = layout.years * steps // 2, max(1, _CELLS_PER_CALL // groups)
    for first in range(-layout.ages * steps // 2, end, chunk):
        _add_cells(system, here, past, origin, first, min(first + chunk, end), tally)
        for track in (here, past, origin):
            schedules.own.check(track.scratch.fault)
    return packed


@kernel
def _add_cells(
    system: _System, here: Track, past: Track, origin: Track, first: int, last: int, tally: Tally
) -> None:
    """Mothers' cells must come before their children's."""
    steps = here.grid.steps
    for cell in range(first, last):
        born = 2 * cell + 1
        for sex in range(len(system.founders)):
            for group in range(len(system.sizes)):
                system.sizes[group] = 0.0
                for mothers in range(len(system.sizes) if cell >= 0 else 0):
                    system.sizes[group] += (
                        system.newborn[cell, sex, mothers] * system.inheritance[mothers, group]
                    )
            start_line(here.line, system.sizes)
            start_line(origin.line, system.shares)
            abroad = cell - cell
            if cell < 0 and system.founders[sex, -born // steps] > 0:
                start_line(past.line, system.shares)
                _catch_up(system, past, born, cell - cell, -born, sex)
                mix_in(
                    here.grid,
                    here.line,
                    past.line,
                    system.founders[sex, -born // steps],
                    system.arrives_as[-1],
                    -born,
                )
                abroad = -born * system.share_a_past
            _follow(system, here, origin, born, abroad, sex, tally)


@inline
def _catch_up(system: _System, track: Track, born: int, first: int, last: int, sex: int) -> None:
    """With no moves, nothing happens to men or to old women."""
    grid, line, scratch, profile = track
    if not len(grid.lists.becomes):
        last = 0 if sex else min(last, line.mass.shape[3])
    for step in range(first, last):
        take_step(grid, line, system.no_exits, born, step, sex, scratch, profile)


@sequence
def _follow(
    system: _System, here: Track, origin: Track, born: int, abroad: int, sex: int, tally: Tally
) -> None:
    """Half of a step's immigrants come before it, and half after."""
    grid, line, scratch, profile = here
    steps, fertile, (years, ages) = grid.steps, line.mass.shape[3], system.exits.shape[3:]
    exits = system.exits[sex]
    for step in range(max(0, -born), years * steps - born + 1):
        year, age = (born + step) // steps, step // steps
        is_new_year, completes = (born + step) % steps == 0, sex == 0 and step == fertile
        ends = step == ages * steps and not system.open_last_age
        if is_new_year or completes or ends:
            abroad = _admit(system, here, origin, born, abroad, step, sex)
            note_stocks(grid, line, step, profile)
            _add_stocks(
                profile, step, sex, year, min(age, ages - 1), is_new_year, completes, ends, tally
            )
        if ends or year == years:
            return
        for source in range(len(system.waiting) if age < ages else 0):
            system.waiting[source] += system.arrivals[source, sex, year, age]
        abroad = _admit(system, here, origin, born, abroad, step, sex)
        take_step(grid, line, exits, born, step, sex, scratch, profile)
        for source in range(len(system.waiting) if age < ages else 0):
            system.waiting[source] += system.arrivals[source, sex, year, age]
        _add_flows(profile, step, sex, year, 2 * system.waiting.sum(), tally)
        if sex == 0 and step < fertile:
            _add_births(profile, steps, step, year, system.newborn[(born + step) // 2], tally)


@inline
def _admit(
    system: _System, here: Track, origin: Track, born: int, abroad: int, step: int, sex: int
) -> int:
    """Returns the step that the line abroad has reached."""
    for source in range(len(system.waiting)):
        if system.waiting[source] > 0:
            _catch_up(system, origin, born, abroad, step, sex)
            mix_in(
                here.grid,
                here.line,
                origin.line,
                system.waiting[source],
                system.arrives_as[source],
                step,
            )
            system.waiting[source], abroad = 0.0, step
    return abroad


@inline
def _share(by_group: Floats, part: int, parts: int) -> float:
    """Where each group has a tally, it gets its share of what is known only for all."""
    if parts == 1:
        return 1.0
    return by_group[part] / by_group.sum() if by_group[part] > 0 else 0.0


@inline
def _add_stocks(
    profile: Profile,
    step: int,
    sex: int,
    year: int,
    age: int,
    is_new_year: bool,
    completes: bool,
    ends: bool,
    tally: Tally,
) -> None:
    alive, parts = profile.alive[step], len(tally.girls)
    for group in range(len(alive)):
        part = min(group, parts - 1)
        if ends:
            tally.deaths[part, sex, year] += alive[group]
        if is_new_year:
            tally.population[part, sex, year, age] += alive[group]
            if sex == 0:
                tally.groups[part, year, group] += alive[group]
            elif len(alive) > 1:
                tally.male_groups[part, year, group] += alive[group]
    for part in range(0 if sex else parts):
        share = _share(alive, part, parts)
        for parity in range(PARITIES):
            if is_new_year:
                tally.parity[part, year, parity] += share * profile.parity[step, parity]
            if completes:
                tally.completed[part, year, parity] += share * profile.parity[step, parity]
        if completes:
            tally.children_sum[part, year] += share * profile.children[step]


@inline
def _add_flows(
    profile: Profile, step: int, sex: int, year: int, immigrants: float, tally: Tally
) -> None:
    for part in range(len(tally.girls)):
        share = _share(profile.exposure[step], part, len(tally.girls))
        tally.deaths[part, sex, year] += share * profile.events[step, DEATHS]
        tally.emigrants[part, sex, year] += share * profile.events[step, EMIGRANTS]
        tally.moves[part, sex, year] += share * profile.events[step, MOVED]
        tally.immigrants[part, sex, year] += share * immigrants


@inline
def _add_births(
    profile: Profile, steps: int, step: int, year: int, newborn: Floats, tally: Tally
) -> None:
    age, births, parts = step // steps, profile.births[step], len(tally.girls)
    for group in range(len(births)):
        part, girls = min(group, parts - 1), profile.girls[step, group]
        newborn[0, group] += girls
        newborn[1, group] += births[group] - girls
        tally.exposure[part, year, age] += profile.exposure[step, group] / steps
        tally.births_by_age[part, year, age] += births[group]
        tally.girls[part, year] += girls
        tally.age_sum[part, year] += births[group] * (step + 0.5) / steps
        tally.group_births[part, year, group] += births[group] * (len(births) > 1)
    for part in range(parts if births.sum() > 0 else 0):
        share = _share(births, part, parts)
        tally.interval_sum[part, year] += share * profile.interval_sum[step]
        tally.first_age_sum[part, year] += share * profile.orders[step, 0] * (step + 0.5) / steps
        for parity in range(PARITIES):
            tally.births_by_order[part, year, parity] += share * profile.orders[step, parity]
            tally.orders[part, year, age, min(parity, ORDERS - 1)] += (
                share * profile.orders[step, parity]
            )
        for interval in range(INTERVALS):
            tally.intervals[part, year, interval] += share * profile.intervals[step, interval]
