"""What every rule has: a period, a group, and a way to act on the model.

A birth rule yields `boxes`, a rate rule can `adjust` the rates, and feedback turns into such rules.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from math import inf
from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, Field, model_validator

from natality.arrays import Floats
from natality.model.rules.boxes import Box, Interval
from natality.strict import Finite, Real, Strict, Text, Whole

MAX_PARITY = 20
MAX_FACTOR = 100


def _ordered(interval: Interval) -> Interval:
    if not interval[0] < interval[1]:
        raise ValueError("is [low, high), so low must be below high")
    return interval


Years = Annotated[Real, Field(ge=0)]
Span = Annotated[tuple[Years, Years], AfterValidator(_ordered)]
WholeSpan = Annotated[tuple[Real, Real], AfterValidator(_ordered)]
Factor = Annotated[Finite, Field(ge=0, le=MAX_FACTOR)]
Children = Annotated[Whole, Field(ge=0, le=MAX_PARITY)]
BirthOrder = Annotated[Whole, Field(ge=1, le=MAX_PARITY)]


@dataclass(frozen=True)
class Context:
    """What a rule may know of the scenario around it."""

    natural_delay: float
    groups: tuple[str, ...]
    rules: tuple["Rule", ...]


@dataclass(frozen=True)
class Rates:
    """Yearly rates before calibration, for rules to change in place."""

    years: Floats
    groups: tuple[str, ...]
    fertility: Floats
    """By group, year, age and birth order."""
    mortality: Floats
    """By group, sex, year and age."""
    female_share: Floats
    """By the mother's group, whether she has a son, her parity, and year."""


class Rule(Strict):
    """In force from the year `from_` up to but not including `until`, for one group or all."""

    type: ClassVar[str]
    """The rule's name in a scenario file."""

    takes_distributions: ClassVar[bool] = True

    from_: Finite | None = None
    until: Real | None = None
    group: Text | None = None

    @model_validator(mode="after")
    def _period_is_not_empty(self) -> Self:
        if self.period[0] >= self.period[1]:
            raise ValueError(f"'until' ({self.until:g}) must come after 'from'")
        return self

    @property
    def period(self) -> Interval:
        return (
            -inf if self.from_ is None else self.from_,
            inf if self.until is None else self.until,
        )

    def boxes(self, context: Context) -> Iterable[Box]:
        """The rule's factors on the birth hazard, before its period and group are applied."""
        return ()

    def adjust(self, rates: Rates) -> None:
        """Change the yearly rates."""

    def needs(self) -> Box:
        """A box with the states that the rule tells apart other than through `boxes`."""
        return Box(1)

    def says(self) -> str:
        """The rule in words, without its period and group."""
        raise NotImplementedError

    def __str__(self) -> str:
        words = self.says()
        if self.group is not None:
            words += f", in the group {self.group}"
        if self.from_ is not None:
            words += f", from {self.from_:g}"
        if self.until is not None:
            words += f"{',' * (self.from_ is None)} until {self.until:g}"
        return words + "." + uncertain_in_words(self)

    def __repr_args__(self) -> Iterator[tuple[str, object]]:
        fields = type(self).model_fields
        return ((name, value) for name, value in self if value != fields[name].default)


def uncertain_in_words(item: Strict) -> str:
    return "".join(f" Here {key} is the median of: {law}." for key, law in item.uncertain)


def all_boxes(context: Context) -> list[Box]:
    """The natural delay and every rule's boxes, each cut to its rule's period and group."""
    boxes = [Box(0, since_birth=(0, context.natural_delay))]
    for rule in context.rules:
        for box in rule.boxes(context):
            year = (max(box.year[0], rule.period[0]), min(box.year[1], rule.period[1]))
            if year[0] < year[1] and len({box.group, rule.group} - {None}) <= 1:
                boxes.append(replace(box, year=year, group=box.group or rule.group))
    return boxes


def require_whole(what: str, values: Iterable[float | None]) -> None:
    if any(value is not None and abs(value) != inf and value % 1 for value in values):
        raise ValueError(f"{what} must be whole numbers")


def span_in_words(interval: Interval) -> str:
    low, high = interval
    if high == inf:
        return f"{low:g} or more"
    return f"under {high:g}" if low == -inf else f"{low:g} to under {high:g}"
