"""Policies and behaviour that multiply the birth hazard."""

from collections.abc import Iterator
from itertools import pairwise
from math import ceil, inf
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from natality.model.rules.base import (
    MAX_PARITY,
    BirthOrder,
    Children,
    Context,
    Factor,
    Rule,
    Span,
    WholeSpan,
    Years,
    require_whole,
    span_in_words,
)
from natality.model.rules.boxes import EVERYTHING, Box
from natality.strict import Finite, Flag, Share


class Ban(Rule):
    leak: Share = 0.0
    """The share of the hazard that remains where births are banned."""

    def bans(self) -> str:
        raise NotImplementedError

    def says(self) -> str:
        leak = f" ({100 * self.leak:.4g}% of the hazard leaks through)" if self.leak else ""
        return self.bans() + leak


class Delay(Ban):
    """No birth within `years` of the last one. `inf` is the strict one-child policy."""

    type: ClassVar[str] = "delay"
    positional: ClassVar[str] = "years"
    years: Years

    def boxes(self, context: Context) -> Iterator[Box]:
        yield Box(self.leak, since_birth=(0, self.years))

    def bans(self) -> str:
        if self.years == inf:
            return "No birth after the first"
        return f"At least {self.years:g} years between births"


class MinAge(Ban):
    """No birth of `birth_order` or later to a woman younger than `age`."""

    type: ClassVar[str] = "min_age"
    positional: ClassVar[str] = "age"
    age: Annotated[Finite, Field(ge=0)]
    birth_order: BirthOrder = 1

    def boxes(self, context: Context) -> Iterator[Box]:
        yield Box(self.leak, age=(0, self.age), parity=(self.birth_order - 1, inf))

    def bans(self) -> str:
        order = f" of order {self.birth_order} or later" if self.birth_order > 1 else ""
        return f"No birth{order} before age {self.age:g}"


class MaxChildren(Ban):
    """No birth to a woman who has borne `children`.

    She may have one more while any condition in `one_more_if` holds. "no_son": all her children
    are girls. "only_child": her mother has so far borne no other child.
    """

    type: ClassVar[str] = "max_children"
    positional: ClassVar[str] = "children"
    children: Children
    one_more_if: tuple[Literal["no_son", "only_child"], ...] = ()

    def boxes(self, context: Context) -> Iterator[Box]:
        if not self.one_more_if:
            yield Box(self.leak, parity=(self.children, inf))
            return
        yield Box(self.leak, parity=(self.children + 1, inf))
        yield Box(
            self.leak,
            parity=(self.children, self.children + 1),
            has_son=True if "no_son" in self.one_more_if else None,
            only_child=False if "only_child" in self.one_more_if else None,
        )

    def bans(self) -> str:
        words = {"no_son": "has no son", "only_child": "is an only child"}
        conditions = " or ".join(words[condition] for condition in self.one_more_if)
        more = f", or one more for a woman who {conditions}" if conditions else ""
        return f"At most {self.children} child{'ren' * (self.children != 1)}{more}"


class StopAfterSon(Ban):
    """No birth to a woman who has borne a son and at least `min_children` in all."""

    type: ClassVar[str] = "stop_after_son"
    min_children: BirthOrder = 1

    def boxes(self, context: Context) -> Iterator[Box]:
        yield Box(self.leak, parity=(self.min_children, inf), has_son=True)

    def bans(self) -> str:
        least = f" and {self.min_children} children in all" if self.min_children > 1 else ""
        return f"No birth after a son{least}"


class Scale(Rule):
    """Multiply the hazard by `factor` inside a box. Each interval is [low, high).

    `since_birth` leaves out the childless. `cohort` is the woman's own year of birth.
    """

    type: ClassVar[str] = "scale"
    positional: ClassVar[str] = "factor"
    factor: Factor
    age: Span | None = None
    parity: Span | None = None
    since_birth: Span | None = None
    cohort: WholeSpan | None = None
    has_son: Flag | None = None

    @model_validator(mode="after")
    def _counts_are_whole(self) -> Self:
        require_whole(
            "the ends of 'parity' and 'cohort'", (self.parity or ()) + (self.cohort or ())
        )
        if any(MAX_PARITY < edge < inf for edge in self.parity or ()):
            raise ValueError(f"the ends of 'parity' must be at most {MAX_PARITY}, or inf")
        return self

    def boxes(self, context: Context) -> Iterator[Box]:
        yield Box(
            self.factor,
            age=self.age or EVERYTHING,
            parity=self.parity or EVERYTHING,
            since_birth=self.since_birth,
            cohort=self.cohort or EVERYTHING,
            has_son=self.has_son,
        )

    def says(self) -> str:
        spans = {
            "age": self.age,
            "parity": self.parity,
            "years since the last birth": self.since_birth,
            "year of birth": self.cohort,
        }
        where = [f"{name} {span_in_words(span)}" for name, span in spans.items() if span]
        if self.has_son is not None:
            where.append("a son" if self.has_son else "no son")
        women = f" for women with {' and '.join(where)}" if where else ""
        return f"The birth hazard is multiplied by {self.factor:g}{women}"


class Recovery(Rule):
    """After the natural delay, the hazard climbs from 0 to its full level over `years`.

    The climb is linear, in equal steps of at most a month.
    """

    type: ClassVar[str] = "recovery"
    positional: ClassVar[str] = "years"
    years: Annotated[Finite, Field(gt=0, le=20)]

    def boxes(self, context: Context) -> Iterator[Box]:
        steps = ceil(12 * self.years)
        edges = [context.natural_delay + self.years * step / steps for step in range(steps + 1)]
        for step, interval in enumerate(pairwise(edges)):
            yield Box((step + 0.5) / steps, since_birth=interval)

    def says(self) -> str:
        return f"Fertility recovers over {self.years:g} years after the natural delay"


class Response(Rule):
    """Women make up for a delay δ (Wang, Dessalles and Chou 2022, section 3.4).

    With m = min(δ − natural delay, `max_years`), the hazard is multiplied by 1 + `catch_up` m
    for `window` years once the delay is over, and by 1 + `head_start` m for childless women
    while age + δ < `before_age`. δ is the longest delay in force for that woman at that time.
    """

    type: ClassVar[str] = "response"
    catch_up: Annotated[Finite, Field(ge=0, le=5)] = 0.1
    head_start: Annotated[Finite, Field(ge=0, le=5)] = 0.05
    max_years: Annotated[Finite, Field(ge=0, le=50)] = 10.0
    window: Annotated[Finite, Field(ge=0)] = 1.0
    before_age: Annotated[Finite, Field(ge=0)] = 40.0

    def boxes(self, context: Context) -> Iterator[Box]:
        for group in context.groups:
            delays = [r for r in context.rules if isinstance(r, Delay) and r.group in (None, group)]
            for year in pairwise(sorted({edge for rule in delays for edge in rule.period})):
                in_force = [r.years for r in delays if r.period[0] <= year[0] < r.period[1]]
                delay = max([context.natural_delay, *in_force])
                extra = min(delay - context.natural_delay, self.max_years)
                if extra > 0:
                    after, young = (delay, delay + self.window), (0, self.before_age - delay)
                    yield Box(1 + self.catch_up * extra, year, since_birth=after, group=group)
                    yield Box(1 + self.head_start * extra, year, young, (0, 1), group=group)

    def says(self) -> str:
        return (
            f"Women respond to a delay: each year of it beyond the natural one (up to "
            f"{self.max_years:g}) raises the hazard by {100 * self.catch_up:g}% for "
            f"{self.window:g} year{'s' * (self.window != 1)} after it ends, and by "
            f"{100 * self.head_start:g}% for childless women who would be free again before age "
            f"{self.before_age:g}"
        )
