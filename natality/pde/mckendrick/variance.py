"""The exact variance of the female population, which is a branching process."""

from dataclasses import dataclass

import numpy as np

from natality.arrays import Floats
from natality.model.schedules.schedules import Schedules
from natality.pde.mckendrick import hazards as grids
from natality.pde.mckendrick.backward import follow_back
from natality.pde.mckendrick.cohort import follow, new_cohort, new_profile
from natality.pde.mckendrick.factors import new_scratch
from natality.pde.mckendrick.solver import require_counterpart

_OFFSETS = 64


@dataclass(frozen=True)
class Moments:
    """Of the females at one time in the family of one founder, whose age is given."""

    mean: float
    variance: float
    variance_error: float
    means_by_age: Floats
    """In equal cells of age."""

    def of_replicate(self, schedules: Schedules, women: int) -> float:
        """The variance of a replicate. Its founders are a systematic sample, whose one random
        offset adds a little that matters only for a few women."""
        if women > 10_000:
            return women * self.variance
        shares = np.repeat(
            schedules.founders[0], len(self.means_by_age) // schedules.layout.ages
        ).cumsum()
        positions = (np.arange(women * _OFFSETS) + 0.5) / (women * _OFFSETS) * shares[-1]
        totals = (
            self.means_by_age[shares.searchsorted(positions)].reshape(women, _OFFSETS).sum(axis=0)
        )
        return women * self.variance + float(totals.var())


def family_moments(schedules: Schedules, years: int, steps: int = 8) -> Moments:
    """At `years` after the start, extrapolated from two grids."""
    require_counterpart(schedules)
    (coarse, _), (fine, by_age) = (_on_grid(schedules, years, each) for each in (steps // 2, steps))
    mean, variance = np.maximum(fine + (fine - coarse) / 3, 0)
    return Moments(float(mean), float(variance), float(abs(fine - coarse)[1] / 3), by_age)


def _survival(
    schedules: Schedules, group: int, steps: int, born: int, first: int, last: int
) -> float:
    step, ages = np.arange(first, last), schedules.layout.ages
    if last > ages * steps and not schedules.dataset.open_last_age:
        return 0.0
    hazards = schedules.mortality[
        group, 0, (born + step) // steps, np.minimum(step // steps, ages - 1)
    ]
    return float(np.exp(-hazards.sum() / steps))


def _on_grid(schedules: Schedules, years: int, steps: int) -> tuple[Floats, Floats]:
    hazards, before, layout = (
        grids.present(schedules, steps),
        grids.past(schedules, steps),
        schedules.layout,
    )
    groups, end, fertile = (
        range(len(layout.group_names)),
        years * steps,
        layout.fertile_ages * steps,
    )
    scratch, past_scratch, profile = new_scratch(hazards), new_scratch(before), new_profile(before)
    histories, ones = [new_cohort(before) for _ in groups], np.ones(fertile)
    first_fertile = steps * int(np.argmax(schedules.base_hazard.any(axis=(0, 1, 3))))
    daughters = np.ones((len(groups), end // 2 + 2, 2))

    def moments(group: int, born: int) -> Floats:
        first = max(0, -born)
        last = max(first, min(fertile, end - born))
        table = np.full(
            (2, *histories[0].mass.shape),
            _survival(schedules, group, steps, born, last, end - born),
        )
        deaths = schedules.mortality[group, 0]
        follow_back(
            hazards,
            group,
            born,
            first,
            last,
            first_fertile,
            deaths,
            daughters[group],
            table,
            ones,
            scratch,
        )
        return table

    for cell in range(end // 2 - 1, -1, -1):
        # If newborns are fertile, a cell's first step needs its own value, which is iterated.
        daughters[:, cell] = daughters[:, cell + 1]
        for _ in range(1 if first_fertile else 4):
            found = [moments(group, 2 * cell + 1)[:, 0, 0] for group in groups]
            daughters[:, cell] = schedules.inheritance @ found

    founders, lived = np.zeros((layout.ages * steps // 2, 2)), 0
    for index, age in enumerate(range(1, layout.ages * steps, 2)):
        for group, history in enumerate(histories):
            if age < fertile:
                follow(before, group, 0, lived, age, history, profile, past_scratch)
                family = (moments(group, -age) * history.mass).sum(axis=(1, 2))
            else:
                family = _survival(schedules, group, steps, -age, age, end + age)
            founders[index] += schedules.group_shares[group] * family
        lived = age
    weights = np.repeat(schedules.founders[0], steps // 2)
    by_age = np.array([founders[:, 0], founders[:, 1] - founders[:, 0] ** 2])
    return by_age @ weights / weights.sum(), by_age[0]
