"""Counting. The observer is told of each event, and changes no life."""

from collections import Counter, defaultdict
from functools import cached_property
from math import floor, inf
from operator import attrgetter
from typing import Any

import numpy as np

from natality.abm.agents.woman import Person, Woman
from natality.abm.shards import LIFE, MOVE_ROW
from natality.arrays import Array
from natality.data.dataset import FEMALE
from natality.model.counting.society import Census
from natality.model.counting.tally import INTERVALS, ORDERS, PARITIES, Tally
from natality.model.schedules.schedules import Schedules


class Observer:
    def __init__(self, schedules: Schedules, keep_lives: bool) -> None:
        self.schedules, self.layout = schedules, schedules.layout
        self.packed = self.layout.zeros()
        self.year, self.woman_years = 0, 0.0
        self._departed: list[Person] | None = [] if keep_lives else None
        self._moves: list[tuple[Any, ...]] = []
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
        tally.orders[year, floor(age), min(mother.parity, ORDERS - 1)] += 1
        tally.age_sum[year] += age
        if len(self.layout.group_names) > 1:
            tally.group_births[year, mother.group] += 1
        tally.girls[year] += is_girl
        if mother.parity:
            interval = mother.time_since_birth(time)
            tally.intervals[year, min(floor(interval), INTERVALS - 1)] += 1
            tally.interval_sum[year] += interval
        else:
            tally.first_age_sum[year] += age

    def move(self, person: Any, time: float, group: int) -> None:
        self.tally.moves[person.sex, self.year] += 1
        if self._departed is not None:
            row = int.from_bytes(person.key[:8]), 0, time, 0, 0, 0, 0, 0, group, person.group
            self._moves.append((*row, MOVE_ROW, 0))

    def arrival(self, person: Person) -> None:
        """She is counted as if here since the new year, so take off her time abroad."""
        self.tally.immigrants[person.sex, self.year] += 1
        if person.sex == FEMALE:
            self._add_exposure(person, person._entered, -1)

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
        """By death or emigration, or because a subclass removes someone."""
        if person not in self.living:
            return
        cohort = self._cohort(person.birth_year)
        del self.living[person]
        self._sizes[person.sex, cohort] -= 1
        if person.sex != FEMALE:
            return
        del self._women[person], self._cohorts[person.birth_year][person]
        self._birthdays[cohort] -= person.born - person.birth_year
        if self.in_step:
            self._add_exposure(person, min(person.died, person._emigrates, self.year + 1), 1)

    def _add_exposure(self, woman: Any, until: float, sign: int) -> None:
        """Her time from the new year on, and her reaching the end of the fertile ages in it."""
        year, too_old = self.year, self.layout.fertile_ages
        turns = year - woman.birth_year
        birthday = woman.born + turns
        for age, lived in ((turns - 1, min(birthday, until) - year), (turns, until - birthday)):
            if 0 <= age < too_old and lived > 0:
                self.tally.exposure[year, age] += sign * lived
        if turns == too_old and birthday <= until:
            self._complete(woman, sign)

    def _complete(self, woman: Woman, sign: int = 1) -> None:
        self.tally.completed[self.year, min(woman.parity, PARITIES - 1)] += sign
        self.tally.children_sum[self.year] += sign * woman.parity

    def death(self, person: Person) -> None:
        self.tally.deaths[person.sex, self.year] += 1
        self._depart(person, person.died)

    def emigration(self, person: Person) -> None:
        self.tally.emigrants[person.sex, self.year] += 1
        self._depart(person, person._emigrates)

    def _depart(self, person: Person, time: float) -> None:
        if person.sex == FEMALE:
            self.woman_years += time - person._entered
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
            groups = np.fromiter(map(attrgetter("group"), self.living), int)
            tally.male_groups[year] = (
                np.bincount(groups, minlength=tally.groups.shape[1]) - tally.groups[year]
            )
        if year == self.layout.years:
            self.woman_years += sum(year - woman._entered for woman in women)

    def fill(self, census: Census) -> None:
        """What feedback reads at this new year."""
        born, sex, group = (
            np.fromiter(map(attrgetter(name), self.living), kind)
            for name, kind in (("born", float), ("sex", int), ("group", int))
        )
        whole, fraction = np.divmod(self.year - born, 1)
        age, is_woman = np.minimum(whole.astype(int), self.layout.ages - 1), sex == FEMALE
        parity = np.fromiter(map(len, map(attrgetter("birth_times"), self._women)), int)
        cells = group[is_woman], age[is_woman]
        np.add.at(census.people, (sex, group, age), 1)
        np.add.at(census.women, (*cells, np.minimum(parity, PARITIES - 1)), 1)
        np.add.at(census.children, cells, parity)
        np.add.at(census.fractions, cells, fraction[is_woman])

    def lives(self) -> Array:
        records = []
        for person in [] if self._departed is None else [*self._departed, *self.living]:
            births = getattr(person, "birth_times", [])
            past = [time for time in births if time < person._entered]
            keys = (int.from_bytes(key[:8]) for key in (person.key, person.mother_key or b""))
            arrived = person._entered if person._entered > max(person.born, 0) else -inf
            times = (
                person.born,
                min(person.died, person._emigrates),
                max(past, default=-inf),
                arrived,
            )
            kind = (
                person._group_at_entry if self._moves else person.group,
                person.birth_order,
                person.sex,
            )
            records.append(
                (*keys, *times, len(past), len(births), *kind, person._emigrates < person.died)
            )
        return np.array(records + self._moves, LIFE)
