"""The model, as one life: she may die, and she may give birth.

Time is continuous, in years from the start of the run. A hazard is a rate per year, and each
event comes at its exact time. A population starts from founders, who are a sample of the real one.
A group, such as town or country, is for life. `_luck` gives a person's own random numbers, by
name, and `model.schedules` holds the scenario's rates.
"""

from math import floor, inf
from typing import Any

from natality.abm.agents.individual import Individual
from natality.abm.agents.timing import BirthClock, births_before_the_start
from natality.data.dataset import FEMALE, MALE


class Person(Individual):
    """Someone who only ages and dies, as males do. Births do not depend on males."""

    sex = MALE

    def draw_death(self) -> float:
        """`died`: the time of death of someone now alive, or infinity if it is after the run.

        The hazard depends on sex, group, calendar year and year of age, and never on births.
        Unless the data's last age is open, as 100+ is, life ends with that age.
        """
        hazard = self.model._death_hazard(self)
        died = hazard.first_event(self.born, self._luck.exponential("death"))
        return min(died, self.born + self.model._longest_life)

    def step(self) -> None:
        """Live through the model's current year."""
        if self.died < self.model.elapsed + 1:
            self.model.bury(self)


class Woman(Person):
    """A female of any age. To change her behaviour, override `birth_factor`."""

    sex = FEMALE
    max_birth_factor = 1.0

    def __init__(
        self, model: Any, key: bytes, born: float, group: int, mother: "Woman | None"
    ) -> None:
        super().__init__(model, key, born, group, mother)
        self.birth_times: list[float] = []
        self.has_son = False
        self._mothers_births = mother.birth_times if mother else None
        self._clock = BirthClock(self._luck, born)
        if mother is None:
            self._live_the_past()

    @property
    def parity(self) -> int:
        """The number of children that she has borne."""
        return len(self.birth_times)

    def time_since_birth(self, time: float) -> float:
        """Since her last child was born; infinite for the childless."""
        return time - self.birth_times[-1] if self.birth_times else inf

    def is_only_child(self, time: float) -> bool:
        """Whether her mother has borne no other child by then. A founder's is not known."""
        if self._mothers_births is None:
            return self._luck.uniform("only child") < self.model.schedules.scenario.only_child_share
        return len(self._mothers_births) == 1 or time < self._mothers_births[1]

    def step(self) -> None:
        """While she lives she gives birth at `_birth_hazard`. Then she may die."""
        while (time := self._clock.next_birth(self, self._birth_hazard)) is not None:
            self.give_birth(time)
        super().step()

    def _birth_hazard(self, time: float) -> float:
        # By group, calendar year, year of age and, if the data tell birth orders apart, parity.
        # It is calibrated so that, with no rules, women have the observed birth rates.
        base = self.model.base_hazard(self, floor(time - self.born), self.model.elapsed)
        # Zero within the natural delay after a birth, 2 years unless set. Each rule of the scenario
        # adds a factor, which may read the year, her age, cohort, group, parity, time since birth,
        # whether she has a son, and whether she is an only child. A ban has the factor 0.
        rules = self.model.rules_factor(self, time)
        return base * rules * self._checked_birth_factor(time)

    def birth_factor(self, time: float) -> float:
        """An extra factor on her birth hazard at an exact time, from 0 to `max_birth_factor`."""
        return 1.0

    def give_birth(self, time: float) -> None:
        """One child, who takes her group unless the scenario lets groups mix."""
        luck = self._luck.of("child", self.parity)
        is_girl = luck.uniform("sex") < self.model._female_share(self)
        self.model._observer.birth(self, time, is_girl)
        self.birth_times.append(time)
        self.has_son |= not is_girl
        if is_girl or self.model.schedules.scenario.males:
            child = self.model.add_person(FEMALE if is_girl else MALE, luck.key, time, self)
            child.step()

    def _live_the_past(self) -> None:
        """A founder has lived under the first year's base hazard and the natural delay alone."""
        girls = self.model.schedules.past_female_share
        for time in births_before_the_start(self, self._luck):
            self.birth_times.append(time)
            self.has_son |= self._luck.uniform("past sex", self.parity) >= girls
