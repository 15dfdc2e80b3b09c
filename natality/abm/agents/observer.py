"""Counting. The observer is told of each event, and changes no life."""

from collections import Counter, defaultdict
from functools import cached_property
from math import floor, inf
from operator import attrgetter
from typing import Any

import numpy as np

from natality.abm.agents.woman import Person, Woman
from natality.abm.shards import LIFE
from natality.arrays import Array
from natality.data.dataset import FEMALE
from natality.model.counting.tally import INTERVALS, PARITIES, Tally
from natality.model.rules.feedback import Census
from natality.model.schedules.schedules import Schedules


class Observer:
    def __init__(self, schedules: Schedules, keep_lives: bool) -> None:
        self.schedules, self.layout = schedules, schedules.layout
        self.packed = self.layout.zeros()
        self.year, self.woman_years = 0, 0.0
        self._departed: list[Person] | None = [] if keep_lives else None
        self.in_step = False
        self.living: dict[Any, None] = {}
        self._women: dict[Any, None] = {}
        self._cohorts: dict[int, dict[Any, None]] = defaultdict(dict)
        """The living women by year of birth."""
        self._sizes = np.zeros((2, self.layout.years + self.layout.ages + 1))
        """The living by sex, and by `_cohort`."""
        self._birthdays = np.zeros(self._sizes.shape[1])
        """By `_cohort`: the sum of the living women's times from new year to birthday."""

    @cached_property
    def tally(self) -> Tally:
        return self.layout.view(self.packed)

    def __getstate__(self) -> dict[str, Any]:
        """A copied tally would no longer share the memory of `packed`."""
        return {key: value for key, value in vars(self).items() if key != "tally"}

    def birth(self, mother: Woman, time: float, is_girl: bool) -> None:
        """Just before it is added to her history."""
        tally, year, age = self.tally, self.year, time - mother.born
        tally.births_by_age[year, floor(age)] += 1
        tally.births_by_order[year, min(mother.parity, PARITIES - 1)] += 1
        tally.age_sum[year] += age
        tally.girls[year] += is_girl
        if mother.parity:
            interval = mother.time_since_birth(time)
            tally.intervals[year, min(floor(interval), INTERVALS - 1)] += 1
            tally.interval_sum[year] += interval

    def _cohort(self, birth_year: int) -> int:
        """The youngest come first, so that a slice runs by age."""
        return min(self.layout.years - birth_year, self._sizes.shape[1] - 1)

    def entry(self, person: Person) -> None:
        cohort, self.living[person] = self._cohort(person.birth_year), None
        self._sizes[person.sex, cohort] += 1
        if person.sex == FEMALE:
            self._women[person] = self._cohorts[person.birth_year][person] = None
            self._birthdays[cohort] += person.born - person.birth_year

    def exit(self, person: Any) -> None:
        """By death, or because a subclass removes someone."""
        if person not in self.living:
            return
        cohort = self._cohort(person.birth_year)
        del self.living[person]
        self._sizes[person.sex, cohort] -= 1
        if person.sex != FEMALE:
            return
        del self._women[person], self._cohorts[person.birth_year][person]
        self._birthdays[cohort] -= person.born - person.birth_year
        year, too_old = self.year, self.layout.fertile_ages
        turns, left = year - person.birth_year, min(person.died, year + 1)
        if self.in_step and turns <= too_old:
            birthday = person.born + turns
            for age, lived in ((turns - 1, min(birthday, left) - year), (turns, left - birthday)):
                if 0 <= age < too_old and lived > 0:
                    self.tally.exposure[year, age] += lived
            if turns == too_old and birthday <= left:
                self._complete(person)

    def _complete(self, woman: Woman) -> None:
        """She has reached the end of the fertile ages."""
        self.tally.completed[self.year, min(woman.parity, PARITIES - 1)] += 1
        self.tally.children_sum[self.year] += woman.parity

    def death(self, person: Person) -> None:
        self.tally.deaths[person.sex, self.year] += 1
        if person.sex == FEMALE:
            self.woman_years += person.died - max(person.born, 0)
        if self._departed is not None:
            self._departed.append(person)

    def year_ends(self) -> None:
        """Each survivor has lived at one age until her birthday, and at the next since."""
        year, too_old = self.year, self.layout.fertile_ages
        fertile = slice(self._cohort(year), self._cohort(year) + too_old + 1)
        women = self._sizes[FEMALE, fertile]
        # An empty cohort's sum may be left with a rounding error.
        before = self._birthdays[fertile] * (women > 0)
        self.tally.exposure[year] += (women - before)[:-1] + before[1:]
        for woman in self._cohorts[year - too_old]:
            self._complete(woman)
        self.year, self.in_step = year + 1, False

    def new_year(self) -> None:
        """Count the stocks. Parities and groups are read afresh, as a subclass may change them."""
        tally, year, women = self.tally, self.year, self._women
        by_age, ages = self._sizes[: self.layout.sexes, self._cohort(year - 1) :], self.layout.ages
        tally.population[:, year] = by_age[:, :ages]
        tally.population[:, year, -1] = by_age[:, ages - 1 :].sum(axis=1)
        histories = map(attrgetter("birth_times"), women)
        for parity, count in Counter(map(len, histories)).items():
            tally.parity[year, min(parity, PARITIES - 1)] += count
        if len(self.layout.group_names) == 1:
            tally.groups[year] = len(women)
        else:
            groups = np.fromiter(map(attrgetter("group"), women), int)
            tally.groups[year] = np.bincount(groups, minlength=tally.groups.shape[1])
        if year == self.layout.years:
            self.woman_years += sum(year - max(woman.born, 0) for woman in women)

    def census(self, weight: float) -> Census:
        """What feedback reads at this new year, if each agent stands for `weight`."""
        born, parity, group = (
            np.fromiter(map(attrgetter(name), self._women), kind)
            for name, kind in (("born", float), ("parity", int), ("group", int))
        )
        age = self.year - born
        rates = self.schedules.fertility[:, 0].sum(axis=2)
        young = age < self.layout.fertile_ages
        cells = group[young], age[young].astype(int)
        usual = rates.cumsum(axis=1)[cells] - (1 - age[young] % 1) * rates[cells]
        sums = np.zeros((3, *rates.shape))
        np.add.at(sums[0], cells, 1)
        np.add.at(sums[1], cells, parity[young])
        np.add.at(sums[2], cells, usual)
        year, groups = self.layout.start + self.year, self.layout.group_names
        return Census(year, groups, weight * self.tally.groups[self.year], *(weight * sums))

    def lives(self) -> Array:
        records = []
        for person in [] if self._departed is None else [*self._departed, *self.living]:
            births = getattr(person, "birth_times", [])
            past = [time for time in births if time < 0]
            keys = (int.from_bytes(key[:8]) for key in (person.key, person.mother_key or b""))
            times = (person.born, person.died, max(past, default=-inf))
            kind = (person.group, person.birth_order, person.sex)
            records.append((*keys, *times, len(past), len(births), *kind))
        return np.array(records, LIFE)
