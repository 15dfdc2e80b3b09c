"""The people of the Mesa model: the model's definition, written one life at a time."""

import hashlib
from math import floor, inf, log
from typing import TYPE_CHECKING

import mesa
import numpy as np

from natality.data.dataset import FEMALE, MALE
from natality.errors import InputError
from natality.model.tally import INTERVALS, PARITIES

if TYPE_CHECKING:
    from natality.abm.mesa_model import Population


def derive(key: bytes, *label: object) -> bytes:
    """A new 128-bit key for each label."""
    return hashlib.blake2b(repr(label).encode(), key=key, digest_size=16).digest()


def uniform(key: bytes, *label: object) -> float:
    """The same number, strictly between 0 and 1, for the same key and label."""
    return (int.from_bytes(derive(key, *label)[:6]) + 0.5) / 2**48


class Person(mesa.Agent):
    """Someone who only ages and dies, as males do. Times are in years from the start of the run.

    An event comes when the hazard lived through adds up to an exponential draw. Hazards are
    constant between a birthday and a new year, so that time is found exactly.
    """

    model: "Population"
    sex = MALE

    def __init__(
        self, model: "Population", key: bytes, born: float, group: int, mother: "Woman | None"
    ) -> None:
        super().__init__(model)
        self.key, self.born, self.group = key, born, group
        self.mother_key = mother.key if mother else None
        self.birth_order = mother.parity if mother else 0
        self.birth_year = floor(born)
        self.died = self.draw_death()

    @property
    def age(self) -> float:
        """At the start of the model's current year."""
        return self.model.elapsed - self.born

    def draw_death(self) -> float:
        """The time of death, or infinity if it comes after the run."""
        model, birthday = self.model, self.born - self.birth_year
        halves = np.arange(max(2 * self.birth_year + 1, 0), 2 * model.layout.years)
        years, after_birthday = np.divmod(halves, 2)
        ages = np.minimum(years - self.birth_year - 1 + after_birthday, model.layout.ages - 1)
        hazards = model.schedules.mortality[self.group, self.sex, years, ages]
        lived = np.cumsum(hazards * np.where(after_birthday, 1 - birthday, birthday))
        fatal = -log(uniform(self.key, "death"))
        last = lived.searchsorted(fatal)
        died = inf
        if last < len(lived):
            end = years[last] + (1 if after_birthday[last] else birthday)
            died = float(end - (lived[last] - fatal) / hazards[last])
        if model.schedules.dataset.open_last_age:
            return died
        return min(died, self.born + model.layout.ages)

    def step(self) -> None:
        """Live through the model's current year."""
        if self.died < self.model.elapsed + 1:
            self.model.bury(self)


class Woman(Person):
    """To change her behaviour, override `birth_factor` and `max_birth_factor`."""

    sex = FEMALE
    max_birth_factor = 1.0

    def __init__(
        self, model: "Population", key: bytes, born: float, group: int, mother: "Woman | None"
    ) -> None:
        super().__init__(model, key, born, group, mother)
        self.birth_times: list[float] = []
        self.has_son = False
        self._mothers_births = mother.birth_times if mother else None
        self._attempt = 0
        self._hazard_to_candidate = -log(uniform(key, "birth", 0, 0))
        if mother is None:
            self._live_the_past()

    @property
    def parity(self) -> int:
        return len(self.birth_times)

    def time_since_birth(self, time: float) -> float:
        """Infinite for the childless."""
        return time - self.birth_times[-1] if self.birth_times else inf

    def is_only_child(self, time: float) -> bool:
        """Whether her mother has borne no other child by then. Mothers step before daughters."""
        if self._mothers_births is None:
            return uniform(self.key, "only child") < self.model.schedules.scenario.only_child_share
        return len(self._mothers_births) == 1 or time < self._mothers_births[1]

    def birth_factor(self, time: float) -> float:
        """An extra factor on her birth hazard at an exact time, from 0 to `max_birth_factor`."""
        return 1.0

    def step(self) -> None:
        model, year = self.model, self.model.elapsed
        turns, too_old = year - self.birth_year, model.layout.fertile_ages
        if turns <= too_old:
            birthday = self.born + turns
            if turns > 0:
                self._live(year, min(birthday, self.died), turns - 1)
            if birthday <= self.died and turns < too_old:
                self._live(birthday, min(year + 1, self.died), turns)
            elif birthday <= self.died:
                model.tally.completed[year, min(self.parity, PARITIES - 1)] += 1
                model.tally.children_sum[year] += self.parity
        super().step()

    def _live(self, begin: float, end: float, age: int) -> None:
        """Candidates come at a bound on the hazard, and stand with chance (hazard / bound)."""
        model = self.model
        model.tally.exposure[model.elapsed, age] += end - begin
        time = begin
        while base := model.base_hazard(self, age, model.elapsed):
            largest = model.largest_factor(self) * self.max_birth_factor
            if base * largest * (end - time) < self._hazard_to_candidate:
                self._hazard_to_candidate -= base * largest * (end - time)
                return
            time += self._hazard_to_candidate / (base * largest)
            if largest * uniform(self.key, "stands", self.parity, self._attempt) < self._factor(
                time
            ):
                self.give_birth(time)
                self._attempt = 0
            else:
                self._attempt += 1
            self._hazard_to_candidate = -log(uniform(self.key, "birth", self.parity, self._attempt))

    def _factor(self, time: float) -> float:
        extra = self.birth_factor(time)
        if not 0 <= extra <= self.max_birth_factor:
            raise InputError(
                f"{type(self).__name__}.birth_factor returned {extra!r}, outside 0 to "
                f"max_birth_factor = {self.max_birth_factor:g}, for a woman of age "
                f"{time - self.born:.2f} and parity {self.parity} in {self.model.year}."
            )
        return extra * self.model.rules_factor(self, time)

    def give_birth(self, time: float) -> None:
        model, year, age = self.model, self.model.elapsed, time - self.born
        key = derive(self.key, "child", self.parity)
        is_girl = uniform(key, "sex") < model.schedules.female_share[model.state_of(self), year]
        model.tally.births_by_age[year, floor(age)] += 1
        model.tally.births_by_order[year, min(self.parity, PARITIES - 1)] += 1
        model.tally.age_sum[year] += age
        model.tally.girls[year] += is_girl
        if self.parity:
            model.tally.intervals[year, min(floor(self.time_since_birth(time)), INTERVALS - 1)] += 1
            model.tally.interval_sum[year] += self.time_since_birth(time)
        self.birth_times.append(time)
        self.has_son |= not is_girl
        if is_girl or model.layout.sexes == 2:
            model.add_person(FEMALE if is_girl else MALE, key, time, self).step()

    def _live_the_past(self) -> None:
        """A founder's births before the start: the first year's hazard and the natural delay."""
        schedules = self.model.schedules
        age, stop = 0.0, min(-self.born, self.model.layout.fertile_ages)
        to_birth = -log(uniform(self.key, "past", 0))
        while age < stop:
            hazard, reach = self.model.base_hazard(self, floor(age), 0), min(floor(age) + 1, stop)
            if hazard * (reach - age) < to_birth:
                age, to_birth = reach, to_birth - hazard * (reach - age)
                continue
            age += to_birth / hazard
            self.birth_times.append(self.born + age)
            self.has_son |= (
                uniform(self.key, "past sex", self.parity) >= schedules.past_female_share
            )
            age += schedules.scenario.natural_delay
            to_birth = -log(uniform(self.key, "past", self.parity))
