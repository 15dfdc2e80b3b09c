"""The search for an event's exact time.

An event comes when the hazard lived through adds up to an exponential draw. The data's hazards
are constant between a birthday and a new year, so that sum needs no time step.
"""

from array import array
from collections.abc import Callable, Iterator
from math import ceil, floor, inf
from typing import Any

import numpy as np

from natality.abm.agents.luck import Luck
from natality.arrays import Floats


class CohortHazard:
    """Rates by (year, age), as those born in one year meet them.

    Each year has two stretches, before and after the birthday. Their lengths differ from person
    to person, so the hazards of each kind are summed on their own.
    """

    def __init__(self, rates: Floats, birth_year: int) -> None:
        self.first = max(2 * birth_year + 1, 0)
        years, is_after = np.divmod(np.arange(self.first, 2 * len(rates)), 2)
        ages = np.minimum(years - birth_year - 1 + is_after, rates.shape[1] - 1)
        hazards = rates[years, ages]
        self.hazards = array("d", hazards.tobytes())
        self.before = array("d", np.cumsum(hazards * (1 - is_after)).tobytes())
        self.after = array("d", np.cumsum(hazards * is_after).tobytes())

    def first_event(self, born: float, exponential: float) -> float:
        """Infinite if it comes after the run."""
        last, lived = self._stretch(born % 1, exponential, 0)
        if last == len(self.hazards):
            return inf
        year, is_after = divmod(self.first + last, 2)
        return year + (1 if is_after else born % 1) - (lived - exponential) / self.hazards[last]

    def next_event(self, born: float, time: float, exponential: float) -> float:
        """The first one after `time`."""
        birthday, (year, part) = born % 1, divmod(time, 1)
        is_after = part >= birthday
        now = max(2 * int(year) + is_after - self.first, 0)
        if now >= len(self.hazards):
            return inf
        so_far = (
            self._lived(birthday, now) - ((1 if is_after else birthday) - part) * self.hazards[now]
        )
        return max(self.first_event(born, so_far + exponential), time)

    def skip(self, born: float, time: float, hazard: float) -> tuple[float, float]:
        """The last new year before `hazard` from `time` on is used up, and what is left then.

        If there is no new year before that, the time and the hazard stay as they are.
        """
        birthday, (year, part) = born % 1, divmod(time, 1)
        is_after = part >= birthday
        now = 2 * int(year) + is_after - self.first
        if now >= len(self.hazards):
            return inf, hazard
        ahead = (1 if is_after else birthday) - part
        goal = hazard + self._lived(birthday, now) - ahead * self.hazards[now]
        year = (self.first + self._stretch(birthday, goal, now)[0]) // 2
        if year <= time:
            return time, hazard
        return year, goal - self._lived(birthday, 2 * year - self.first - 1)

    def _lived(self, birthday: float, stretch: int) -> float:
        """Up to the end of a stretch."""
        return birthday * self.before[stretch] + (1 - birthday) * self.after[stretch]

    def _stretch(self, birthday: float, goal: float, low: int) -> tuple[int, float]:
        """The first one by whose end the hazard lived through reaches `goal`, and that hazard."""
        before, after, rest = self.before, self.after, 1 - birthday
        high, reached = len(before), inf
        while low < high:
            middle = (low + high) >> 1
            if (lived := birthday * before[middle] + rest * after[middle]) < goal:
                low = middle + 1
            else:
                high, reached = middle, lived
        return low, reached


class BirthClock:
    """Candidates come at a bound on her hazard, and each stands with the chance hazard / bound."""

    __slots__ = ("attempt", "luck", "time", "to_candidate")

    def __init__(self, luck: Luck, born: float) -> None:
        self.luck, self.time, self.attempt = luck, born, 0
        self.to_candidate = 0.0

    def next_birth(self, woman: Any, hazard: Callable[[float], float]) -> float | None:
        """Within the model's current year, and before she dies, emigrates or may move."""
        model = woman.model
        year, too_old = model.elapsed, model.layout.fertile_ages
        turns, stop = year - woman.birth_year, min(woman.died, woman._interrupted)
        if turns > too_old:
            woman._idle_until = stop
            return None
        time = max(self.time, year, model._free_from(woman))
        if time < year + 1 and turns >= model._first_fertile_age:
            largest = model.largest_factor(woman) * woman.max_birth_factor
            for age, end in ((turns - 1, woman.born + turns), (turns, year + 1)):
                if time < end and age < too_old:
                    bound = largest * model.base_hazard(woman, age, year)
                    if bound and self._search(woman, hazard, bound, time, min(end, stop)):
                        return self.time
                    time = end
        if stop < year + 1:
            self.time = max(self.time, stop)
        elif model._foreseeable:
            self._skip_idle_years(woman, max(time, year + 1))
        return None

    def restart(self, time: float) -> None:
        """Her hazard has changed, so the candidate that was drawn is void."""
        self.time, self.attempt = time, self.attempt + (self.to_candidate != 0)
        self.to_candidate = 0.0

    def _search(
        self, woman: Any, hazard: Callable[[float], float], bound: float, time: float, end: float
    ) -> bool:
        """Whether a candidate stands between `time` and `end`; the clock then stops at it."""
        while (wait := (self.to_candidate or self._draw(woman)) / bound) <= end - time:
            time, self.to_candidate = time + wait, 0.0
            if bound * self.luck.uniform("stands", woman.parity, self.attempt) < hazard(time):
                self.time, self.attempt = time, 0
                return True
            self.attempt += 1
        self.to_candidate -= bound * max(end - time, 0)
        return False

    def _draw(self, woman: Any) -> float:
        """The bound's hazard that she must live through before the next candidate."""
        self.to_candidate = self.luck.exponential("birth", woman.parity, self.attempt)
        return self.to_candidate

    def _skip_idle_years(self, woman: Any, time: float) -> None:
        base, largest = woman.model._foreseen_bound(woman)
        self.time = inf
        if largest and time < woman.died:
            left = (self.to_candidate or self._draw(woman)) / largest
            self.time, left = base.skip(woman.born, time, left)
            self.to_candidate = left * largest
        woman._idle_until = min(self.time, woman.died, woman._interrupted)


def births_before_the_start(woman: Any, luck: Luck) -> Iterator[float]:
    """In an assumed past with no rules. The caller adds each to her history at once."""
    model = woman.model
    age, stop = float(model._first_fertile_age), min(-woman.born, model.layout.fertile_ages)
    left = luck.exponential("past", 0)
    while age < stop:
        for whole in range(floor(age), ceil(stop)):
            hazard, reach = model.base_hazard(woman, whole, 0), whole + 1
            if hazard * (reach - age) >= left:
                break
            age, left = reach, left - hazard * (reach - age)
        if age >= stop or (age := age + left / hazard) >= stop:
            return
        yield woman.born + age
        age += model.schedules.scenario.natural_delay
        left = luck.exponential("past", woman.parity)
