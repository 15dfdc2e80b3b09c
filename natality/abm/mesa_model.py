"""The population as a Mesa model. A step is a year; events inside it keep their exact times."""

from bisect import bisect_right
from itertools import count
from math import inf
from typing import Any

import mesa
import numpy as np

from natality.abm.agents import Person, Woman, derive, uniform
from natality.abm.records import LIFE, Shard
from natality.arrays import Array
from natality.data.dataset import FEMALE, MALE
from natality.errors import InputError
from natality.model.interactions import Census
from natality.model.scenario import Scenario
from natality.model.schedules import Schedules, resolve
from natality.model.tally import PARITIES

MAX_AGENTS = 3_000_000


class Population(mesa.Model):
    """`women` founders, the matching number of men, and their descendants.

    A subclass may set `woman_class`, extend `step`, and add `model_reporters`. One that defines
    `__init__` must pass its other keywords on, because ensembles choose the founders by `shard`.
    """

    woman_class: type[Woman] = Woman
    man_class: type[Person] = Person

    def __init__(
        self,
        scenario: Scenario | Schedules | None = None,
        women: int = 1000,
        rng: Any = None,
        *,
        shard: Shard | None = None,
        keep_lives: bool = False,
    ) -> None:
        super().__init__(rng=rng)
        if not isinstance(scenario, Schedules):
            scenario = resolve(scenario or Scenario())
        self.schedules, self.layout = scenario, scenario.layout
        self.packed = self.layout.zeros()
        self.tally = self.layout.view(self.packed)
        self.elapsed = 0
        self.woman_years = 0.0
        self.censuses: list[Census] = []
        self._departed: list[Person] | None = [] if keep_lives else None
        self._add_founders(shard or Shard(int(self.rng.integers(2**63)), 0, women))
        self.datacollector = mesa.DataCollector(model_reporters=self.model_reporters())
        self._start_year()

    @property
    def year(self) -> int:
        return self.layout.start + self.elapsed

    def model_reporters(self) -> dict[str, Any]:
        """What `datacollector` records at the start of each year, in simulated people."""
        return {
            "year": "year",
            "females": lambda model: int(model.tally.population[FEMALE, model.elapsed].sum()),
            "males": lambda model: int(model.tally.population[MALE:, model.elapsed].sum()),
            "births_so_far": lambda model: int(model.tally.births_by_order.sum()),
        }

    def step(self) -> None:
        if self.elapsed == self.layout.years:
            raise InputError(f"the scenario ends in {self.year}; give it more years to go on.")
        self.agents.do("step")
        self.elapsed += 1
        self.running = self.elapsed < self.layout.years
        self._start_year()

    def _add_founders(self, shard: Shard) -> None:
        """A systematic sample along the ages, unbiased at any size."""
        if not 1 <= shard.women <= MAX_AGENTS / 3:
            raise InputError(
                f"the Mesa model takes 1 to {MAX_AGENTS // 3:,} women, not {shard.women:,}."
            )
        root = derive(b"", shard.seed, shard.replicate)
        for sex, people in enumerate(self.schedules.founders):
            limits = np.append(0, people.cumsum()) / self.schedules.females
            offset = uniform(root, "offset", sex)
            for number in count(shard.first, shard.stride):
                position = (number + offset) / shard.women
                if position >= limits[-1]:
                    break
                age = bisect_right(limits, position) - 1
                within = float((position - limits[age]) / (limits[age + 1] - limits[age]))
                self.add_person(sex, derive(root, sex, number), -(age + within), None)

    def add_person(self, sex: int, key: bytes, born: float, mother: Woman | None) -> Person:
        if len(self.agents) >= MAX_AGENTS:
            raise InputError(f"the population explodes: over {MAX_AGENTS:,} agents in {self.year}.")
        chances = (
            self.schedules.inheritance[mother.group] if mother else self.schedules.group_shares
        )
        group = (
            bisect_right(chances.cumsum()[:-1], uniform(key, "group")) if len(chances) > 1 else 0
        )
        kind = self.woman_class if sex == FEMALE else self.man_class
        return kind(self, key, born, group, mother)

    def bury(self, person: Person) -> None:
        self.tally.deaths[person.sex, self.elapsed] += 1
        if person.sex == FEMALE:
            self.woman_years += person.died - max(person.born, 0)
        if self._departed is not None:
            self._departed.append(person)
        person.remove()

    def _start_year(self) -> None:
        """Count everyone, and let the interacting rules respond to what they see."""
        tally, year, people = self.tally, self.elapsed, list(self.agents)
        women = [person for person in people if person.sex == FEMALE]
        born = np.array([woman.born for woman in women], float)
        parity = np.array([woman.parity for woman in women], int)
        group = np.array([woman.group for woman in women], int)
        for sex, counts in enumerate(tally.population[:, year]):
            ages = [year - 1 - person.birth_year for person in people if person.sex == sex]
            np.add.at(counts, np.minimum(np.array(ages, int), self.layout.ages - 1), 1)
        np.add.at(tally.parity[year], np.minimum(parity, PARITIES - 1), 1)
        np.add.at(tally.groups[year], group, 1)
        if not self.running:
            self.woman_years += (year - np.maximum(born, 0)).sum()

        self.factors = self.schedules.factors
        if self.schedules.women_interact:
            self.censuses.append(self._census(year - born, parity, group))
            rules = self.schedules.interactions
            self.factors = self.schedules.factors_with(
                response for rule in rules for response in rule.respond(self.censuses)
            )
        values = self.factors.values
        self._largest = values.reshape(len(values), -1).max(axis=1).tolist()
        self._own_bounds = self.schedules.own.bounds()[:, min(year, self.layout.years - 1)].tolist()
        self.datacollector.collect(self)

    def _census(self, age: Array, parity: Array, group: Array) -> Census:
        rates = self.schedules.fertility[:, 0].sum(axis=2)
        young = age < self.layout.fertile_ages
        cells = group[young], age[young].astype(int)
        usual = rates.cumsum(axis=1)[cells] - (1 - age[young] % 1) * rates[cells]
        sums = np.zeros((3, *rates.shape))
        np.add.at(sums[0], cells, 1)
        np.add.at(sums[1], cells, parity[young])
        np.add.at(sums[2], cells, usual)
        return Census(self.year, self.layout.group_names, self.tally.groups[self.elapsed], *sums)

    def state_of(self, woman: Woman) -> int:
        return self.schedules.states.index(woman.group, woman.has_son, woman.parity)

    def base_hazard(self, woman: Woman, age: int, elapsed: int) -> float:
        hazards = self.schedules.base_hazard
        return hazards.item(woman.group, elapsed, age, min(woman.parity, hazards.shape[3] - 1))

    def largest_factor(self, woman: Woman) -> float:
        """A bound on `rules_factor` until her next birth or the new year."""
        return self._largest[self.state_of(woman)] * self._own_bounds[woman.group]

    def rules_factor(self, woman: Woman, time: float) -> float:
        """The product of every rule's factor at her exact state."""
        table, age, since_birth = self.factors, time - woman.born, woman.time_since_birth(time)
        factor = table.values.item(
            self.state_of(woman),
            int(self.schedules.asks_only_child and woman.is_only_child(time)),
            bisect_right(table.cohort, woman.born),
            bisect_right(table.time, time),
            bisect_right(table.age, age),
            bisect_right(table.since_birth, since_birth),
        )
        if factor and self.schedules.own:
            state = (time, age, woman.parity, since_birth, woman.has_son, woman.group)
            factor *= self.schedules.own.factor(*state)
        return factor

    def lives(self) -> Array:
        """A record of everyone who has lived, if the model was made with `keep_lives`."""
        records = []
        for person in [] if self._departed is None else [*self._departed, *self.agents]:
            births = getattr(person, "birth_times", [])
            past = [time for time in births if time < 0]
            keys = (int.from_bytes(key[:8]) for key in (person.key, person.mother_key or b""))
            times = (person.born, person.died, max(past, default=-inf))
            kind = (person.group, person.birth_order, person.sex)
            records.append((*keys, *times, len(past), len(births), *kind))
        return np.array(records, LIFE)
