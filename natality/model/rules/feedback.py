"""Rules through which women affect each other. Only the Mesa engine can run them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from natality.arrays import Floats
from natality.model.rules.base import MAX_FACTOR, Rule
from natality.model.rules.births import Delay, Scale
from natality.strict import Finite, Share, Whole


@dataclass(frozen=True)
class Census:
    """The simulated population at the start of a year."""

    year: int
    groups: tuple[str, ...]
    females: Floats
    """By group."""
    women: Floats
    """By group and age, up to the last fertile age."""
    children: Floats
    """The children that those women have borne."""
    usual_children: Floats
    """What they would have borne at the birth rates of their past, and then of the first year."""


class Interaction(Rule):
    """Each year it looks at the censuses so far, and turns into ordinary rules for that year."""

    strength: Annotated[Finite, Field(ge=0, le=10)]
    positional: ClassVar[str] = "strength"

    def respond(self, censuses: Sequence[Census]) -> Iterator[Rule]:
        """The rules in force in the year of the last census."""
        raise NotImplementedError

    def at_rest(self) -> Iterator[Rule]:
        """The ordinary rules that this one equals when its strength is zero."""
        return iter(())


class PeerEffect(Interaction):
    """Women follow the family size of their peers: their own group, within `window` years of age.

    The hazard is multiplied by ((1 + m) / (1 + u)) ** strength, where m is the peers' mean
    number of children, and u is what it would be at the first year's birth rates.
    """

    type: ClassVar[str] = "peer_effect"
    window: Annotated[Whole, Field(ge=0, le=50)] = 2

    def respond(self, censuses: Sequence[Census]) -> Iterator[Rule]:
        census = censuses[-1]
        ages = np.arange(census.women.shape[1])
        near = np.abs(ages[:, np.newaxis] - ages) <= self.window
        actual = (census.women + census.children) @ near
        usual = (census.women + census.usual_children) @ near
        for group, age in zip(*np.nonzero(usual), strict=True):
            if self.group in (None, census.groups[group]):
                factor = (actual[group, age] / usual[group, age]) ** self.strength
                yield Scale(
                    factor=min(factor, MAX_FACTOR),
                    age=(float(age), float(age + 1)),
                    from_=self.from_,
                    until=self.until,
                    group=census.groups[group],
                    where=self.where,
                )

    def says(self) -> str:
        return (
            f"Fertility follows the family size of peers within {self.window} years of age, "
            f"with strength {self.strength:g}"
        )


class AdaptiveDelay(Interaction):
    """A government revises the delay between births every `every` years.

    The delay starts at `years`. Each review adds `strength` years for each percentage point by
    which the females' yearly growth since the last review exceeded `target_growth`.
    """

    type: ClassVar[str] = "adaptive_delay"
    years: Annotated[Finite, Field(ge=0)] = 2.0
    target_growth: Annotated[Finite, Field(ge=-0.2, le=0.2)] = 0.0
    every: Annotated[Whole, Field(ge=1)] = 5
    max_years: Annotated[Finite, Field(ge=0)] = 15.0
    leak: Share = 0.0

    @model_validator(mode="after")
    def _starts_within_its_limit(self) -> Self:
        if self.years > self.max_years:
            raise ValueError("'years' must be at most 'max_years'")
        return self

    def respond(self, censuses: Sequence[Census]) -> Iterator[Rule]:
        groups = [self.group in (None, name) for name in censuses[0].groups]
        watched = [c.females[groups].sum() for c in censuses if c.year >= self.period[0]]
        reviews = np.maximum(watched[:: self.every], 1)
        delay = self.years
        for growth in np.diff(np.log(reviews)) / self.every:
            delay += self.strength * 100 * (growth - self.target_growth)
            delay = min(max(delay, 0.0), self.max_years)
        yield self._delay(delay)

    def at_rest(self) -> Iterator[Rule]:
        yield self._delay(self.years)

    def _delay(self, years: float) -> Delay:
        return Delay(
            years=years,
            leak=self.leak,
            from_=self.from_,
            until=self.until,
            group=self.group,
            where=self.where,
        )

    def says(self) -> str:
        return (
            f"A delay between births starts at {self.years:g} years; every {self.every} years it "
            f"grows by {self.strength:g} years per percentage point of growth above "
            f"{100 * self.target_growth:g}%, up to {self.max_years:g} years"
        )
