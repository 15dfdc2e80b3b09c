"""Feedback: at each new year, a function of the society gives the ordinary rules for that year."""

from collections.abc import Iterator
from functools import cache
from math import ceil, log
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from natality.arrays import Floats
from natality.model.counting.quantities import divide
from natality.model.counting.society import Society
from natality.model.rules.base import MAX_FACTOR, Rule, Span, require_whole, span_in_words
from natality.model.rules.births import Delay, Scale
from natality.strict import Finite, Share, Whole


class Feedback(Rule):
    def respond(self, society: Society) -> Any:
        """The rules for the year that starts. It is asked in the years that touch its period."""
        raise NotImplementedError

    @property
    def is_active(self) -> bool:
        return True

    def at_rest(self) -> Iterator[Rule]:
        """The ordinary rules that this one equals when it is not active."""
        return iter(())


class Interaction(Feedback):
    strength: Annotated[Finite, Field(ge=0, le=10)]
    positional: ClassVar[str] = "strength"
    usual = (0, 0.5, 3)

    @property
    def is_active(self) -> bool:
        return self.strength > 0

    @property
    def _scope(self) -> dict[str, Any]:
        return {"from_": self.from_, "until": self.until, "group": self.group, "where": self.where}


class AgeFactors(Rule):
    """As many `Scale` rules as there are groups and whole ages, for a whole year."""

    positional: ClassVar[str] = "mean"
    factors: Any
    mean: float
    """Over the women of fertile age."""

    def says(self) -> str:
        return (
            f"The birth hazard is multiplied by a factor for each age, of {self.mean:.4g} on "
            "average"
        )


class PeerEffect(Interaction):
    """Women follow the family size of their peers: their own group, within `window` years of age.

    The hazard is multiplied by ((1 + m) / (1 + u)) ** strength, where m is the peers' mean
    number of children, and u is their `usual_parity`.
    """

    type: ClassVar[str] = "peer_effect"
    window: Annotated[Whole, Field(ge=0, le=50)] = 2

    def respond(self, society: Society) -> Iterator[Rule]:
        census, groups, ages = (
            society._census,
            society._combinations.groups,
            society._layout.fertile_ages,
        )
        women, peers = census.people[0, :, :ages], groups[:, np.newaxis] == groups
        actual, usual = (
            peers @ (women + each[:, :ages]) @ _near(ages, self.window)
            for each in (census.children, society._usual_children())
        )
        factors = np.minimum(divide(actual, usual, 1) ** self.strength, MAX_FACTOR)
        if self.period[0] <= society.year and society.year + 1 <= self.period[1]:
            mean = float(divide((factors * women).sum(), women.sum(), 1))
            yield AgeFactors.model_construct(factors=factors, mean=mean, **self._scope)
            return
        for number, name in enumerate(society._combinations.traits[0].values):
            for age, factor in enumerate(
                factors[groups == number][0] if self.group in (None, name) else ()
            ):
                yield Scale(
                    factor=factor, age=(float(age), age + 1.0), **self._scope | {"group": name}
                )

    def says(self) -> str:
        return (
            f"Fertility follows the family size of peers within {self.window} years of age, "
            f"with strength {self.strength:g}"
        )


@cache
def _near(ages: int, window: int) -> Floats:
    return (np.abs(np.arange(ages)[:, np.newaxis] - np.arange(ages)) <= window).astype(float)


class Crowding(Interaction):
    """After Easterlin, the hazard is multiplied by (R / R at the start) ** −strength.

    R is the females of the `young` ages over those of the `older` ages.
    """

    type: ClassVar[str] = "crowding"
    young: Span = (20.0, 35.0)
    older: Span = (35.0, 60.0)

    @model_validator(mode="after")
    def _ages_are_whole(self) -> Self:
        require_whole("the ends of 'young' and 'older'", (*self.young, *self.older))
        return self

    def respond(self, society: Society) -> Iterator[Rule]:
        young, older, young_then, older_then = (
            each.count(sex="females", age=ages)
            for each in (society, society._in(society._layout.start))
            for ages in (self.young, self.older)
        )
        # A small replicate may have nobody at some of these ages.
        top, bottom = older * young_then, young * older_then
        ratio = top / bottom if bottom else MAX_FACTOR if top else 1.0
        yield Scale(factor=min(min(ratio, 1e30) ** self.strength, MAX_FACTOR), **self._scope)

    def says(self) -> str:
        return (
            f"Fertility falls as females aged {span_in_words(self.young)} grow in number against "
            f"those aged {span_in_words(self.older)}, with strength {self.strength:g}"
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

    def respond(self, society: Society) -> Iterator[Rule]:
        since = society.year - ceil(max(self.period[0], society._layout.start))
        if since <= 0 or since % self.every:
            yield from society.previous or self.at_rest()
            return
        now, then = (
            max(each.count(sex="females", where=dict(self.conditions)), society._record.scale)
            for each in (society, society._in(society.year - self.every))
        )
        change = self.strength * 100 * (log(now / then) / self.every - self.target_growth)
        yield self._delay(min(max(society.previous[0].years + change, 0.0), self.max_years))

    def at_rest(self) -> Iterator[Rule]:
        yield self._delay(self.years)

    def _delay(self, years: float) -> Delay:
        return Delay(years=years, leak=self.leak, **self._scope)

    def says(self) -> str:
        return (
            f"A delay between births starts at {self.years:g} years; every {self.every} years it "
            f"grows by {self.strength:g} years per percentage point of growth above "
            f"{100 * self.target_growth:g}%, up to {self.max_years:g} years"
        )
