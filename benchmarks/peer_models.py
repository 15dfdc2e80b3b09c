"""The benchmark's model in neworder and in Starsim, each in its own idiom.

Both take yearly steps, as their users do. To be fair to them, they get the calibrated hazards,
read at mid-step; a delay that ends within a step frees the rest of it; and births fall at
mid-step on average. They tally females only, which is less work than natality does.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from common import DELAY, YEARS
from numpy.typing import NDArray

Floats = NDArray[np.float64]
GIRLS = 0.48


@dataclass
class Inputs:
    age_shares: Floats
    births: Floats
    deaths: Floats
    waits: Floats
    """By age: cumulative shares by whole years since the last birth, with the childless last."""

    def founders(self, women: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Their ages, and the time since their last birth."""
        whole = np.searchsorted(self.age_shares.cumsum(), (np.arange(women) + 0.5) / women)
        luck, since = rng.random(women), np.full(women, np.inf)
        for age, shares in enumerate(self.waits):
            years = np.searchsorted(shares[:-1], luck[whole == age])
            since[whole == age] = np.where(
                years < len(shares) - 1, years + rng.random(len(years)), np.inf
            )
        return whole + rng.random(women), since

    def chance_of_birth(
        self, age: Floats, since: Floats, factor: Floats | float = 1.0, delay: float = DELAY
    ) -> Floats:
        free = np.clip(since + 1 - delay, 0, 1)
        return -np.expm1(-self.births[(age + 0.5).astype(int)] * free * factor)

    def chance_of_death(self, age: Floats) -> Floats:
        return -np.expm1(-self.deaths[(age + 0.5).astype(int)])

    @property
    def girls_at_new_year(self) -> float:
        return GIRLS * float(np.exp(-self.deaths[0] / 2))


def _young_over_older(age: Floats) -> float:
    return np.count_nonzero((age >= 20) & (age < 35)) / np.count_nonzero((age >= 35) & (age < 60))


def in_neworder(inputs: Inputs, women: int, seed: int, case: str = "plain") -> list[int]:
    """The `case` may also be "town", as in examples/urbanisation.toml, or "crowding"."""
    import neworder

    class Population(neworder.Model):
        def __init__(self) -> None:
            super().__init__(neworder.LinearTimeline(0, YEARS, YEARS), lambda: seed)
            age, since = inputs.founders(women, np.random.default_rng(seed))
            self.women = pd.DataFrame({"age": age, "since": since})
            self.females, self.first_ratio = [women], _young_over_older(age)
            if case == "town":
                self.women["town"] = self.mc.hazard(0.2, women) == 1

        def chance_of_birth(self, age: Floats, since: Floats) -> Floats:
            if case == "crowding":
                factor = (_young_over_older(age) / self.first_ratio) ** -0.5
                return inputs.chance_of_birth(age, since, factor)
            if case == "plain":
                return inputs.chance_of_birth(age, since)
            before = self.women["town"].to_numpy()
            moves = self.mc.hazard(-np.expm1(-0.02) * ((age >= 14.5) & (age < 39.5))) == 1
            self.women["town"] = after = before | moves
            capped = 0.5 * (before + 1.0 * after) * (since < np.inf)
            return inputs.chance_of_birth(age, since, 1 - 0.9 * capped, delay=2)

        def step(self) -> None:
            age, since = self.women["age"].to_numpy(), self.women["since"].to_numpy()
            mothers = self.mc.hazard(self.chance_of_birth(age, since)) == 1
            alive = self.mc.hazard(inputs.chance_of_death(age)) == 0
            are_girls = self.mc.hazard(inputs.girls_at_new_year, int(mothers.sum())) == 1
            self.women["age"] += 1
            self.women["since"] = np.where(mothers, 0.5, since + 1)
            newborns = pd.DataFrame({"age": self.mc.ustream(int(are_girls.sum())), "since": np.inf})
            if case == "town":
                newborns["town"] = self.women["town"].to_numpy()[mothers][are_girls]
            self.women = pd.concat([self.women[alive], newborns], ignore_index=True)
            self.females.append(len(self.women))

    model = Population()
    neworder.run(model)
    return model.females


def in_starsim(inputs: Inputs, women: int, seed: int) -> list[int]:
    import starsim as ss

    class Vital(ss.Demographics):
        def __init__(self) -> None:
            super().__init__()
            self.define_states(ss.FloatArr("since", default=np.inf))
            self.define_pars(
                birth=ss.bernoulli(p=0),
                death=ss.bernoulli(p=0),
                girl=ss.bernoulli(p=inputs.girls_at_new_year),
                when=ss.random(),
            )
            self.females: list[int] = []

        def init_post(self) -> None:
            super().init_post()
            self.sim.people.age[:], self.since[:] = inputs.founders(
                women, np.random.default_rng(seed)
            )

        def step(self) -> None:
            people = self.sim.people
            everyone, age = people.auids, people.age.values
            self.females.append(len(everyone))
            self.pars.birth.set(p=inputs.chance_of_birth(age, self.since.values))
            self.pars.death.set(p=inputs.chance_of_death(age))
            mothers = self.pars.birth.filter(everyone)
            people.request_death(self.pars.death.filter(everyone))
            self.since[everyone] += 1
            self.since[mothers] = 0.5
            girls = people.grow(len(self.pars.girl.filter(mothers)))
            # Starsim ages everyone at the end of the step.
            people.age[girls] = self.pars.when.rvs(girls) - 1

    sim = ss.Sim(
        n_agents=women,
        start=1981,
        stop=1981 + YEARS,
        dt=1,
        demographics=Vital(),
        use_aging=True,
        rand_seed=seed,
        verbose=0,
    )
    return sim.run().demographics[0].females
