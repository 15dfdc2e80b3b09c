"""Rules that change the yearly rates: total fertility, mortality and the share of girls."""

from collections.abc import Mapping
from math import inf
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from natality.arrays import Floats
from natality.data.dataset import SEXES
from natality.errors import InputError
from natality.model.rules.base import (
    BirthOrder,
    Factor,
    Rates,
    Rule,
    Span,
    require_whole,
    span_in_words,
)
from natality.model.rules.boxes import Box
from natality.strict import Finite, Flag, Share, Whole

Path = float | tuple[tuple[int, float], ...]
"""One value for all years, or (year, value) points in order."""


def _points(path: Any) -> Any:
    if isinstance(path, Mapping):
        if not all(str(year).isdecimal() for year in path):
            raise ValueError("should be a number, or whole years with values: { 2020 = 1.7 }")
        path = sorted((int(year), value) for year, value in path.items())
    if isinstance(path, list | tuple):
        years = [point[0] for point in path if isinstance(point, list | tuple) and point]
        if not years or any(not isinstance(y, int) for y in years) or years != sorted(set(years)):
            raise ValueError("should have at least one year, and each year once, in order")
    return path


_Births = Annotated[Finite, Field(ge=0, le=20)]
_Level = Annotated[Factor, Field(gt=0)]


class PathRule(Rule):
    """A value for each calendar year.

    A path starts at its first point, is linear between points, and keeps its last value.
    """

    @model_validator(mode="after")
    def _years_are_whole(self) -> Self:
        require_whole("this rule sets yearly rates, so 'from' and 'until'", self.period)
        return self

    def reach(self, path: Path, rates: Rates) -> tuple[slice, slice, Floats]:
        """The groups and the years that the rule changes, and its value in those years."""
        points = np.array(path if isinstance(path, tuple) else [(-1e9, path)])
        first = max(self.period[0], points[0, 0])
        years = slice(*np.searchsorted(rates.years, [first, self.period[1]]))
        groups = slice(None)
        if self.group is not None:
            groups = slice(rates.groups.index(self.group), rates.groups.index(self.group) + 1)
        return groups, years, np.interp(rates.years[years], points[:, 0], points[:, 1])


class TotalFertility(PathRule):
    """Rescale the birth rates so that, with no other rule, total fertility is `tfr`."""

    type: ClassVar[str] = "total_fertility"
    positional: ClassVar[str] = "tfr"
    tfr: Annotated[_Births | tuple[tuple[Whole, _Births], ...], BeforeValidator(_points)]

    def adjust(self, rates: Rates) -> None:
        groups, years, wanted = self.reach(self.tfr, rates)
        _set_total_fertility(rates.fertility[groups, years], wanted)

    def says(self) -> str:
        return f"Total fertility, before other rules, is {_path_in_words(self.tfr)}"


class LogisticFertility(PathRule):
    """Total fertility on the logistic path of Liu and Xu (2022), from the year `from_`.

    It is ceiling / (1 + (ceiling / initial − 1) exp(−gamma t / 10)) after t years.
    """

    type: ClassVar[str] = "logistic_fertility"
    positional: ClassVar[str] = "gamma"
    gamma: Annotated[Finite, Field(ge=0, le=100)]
    initial: Annotated[_Births, Field(gt=0)] = 1.7
    ceiling: Annotated[_Births, Field(gt=0)] = 3.0

    def adjust(self, rates: Rates) -> None:
        groups, years, _ = self.reach(0.0, rates)
        since = rates.years[years] - (rates.years[0] if self.from_ is None else self.from_)
        gap = (self.ceiling / self.initial - 1) * np.exp(-self.gamma * since / 10)
        _set_total_fertility(rates.fertility[groups, years], self.ceiling / (1 + gap))

    def says(self) -> str:
        return (
            f"Total fertility, before other rules, moves from {self.initial:g} towards "
            f"{self.ceiling:g} on a logistic path with γ = {self.gamma:g}"
        )


def _set_total_fertility(fertility: Floats, wanted: Floats) -> None:
    """Rescale rates by (group, year, age, order) in place to a total for each year."""
    totals = fertility.sum(axis=(2, 3), keepdims=True)
    wanted = wanted.reshape(-1, 1, 1)
    if np.any((totals == 0) & (wanted > 0)):
        raise InputError("total fertility cannot be raised in a year that has no births.")
    fertility *= wanted / np.where(totals > 0, totals, 1)


class Mortality(PathRule):
    """Multiply the death rates by `factor`, at the whole ages in [low, high) and for one sex."""

    type: ClassVar[str] = "mortality"
    positional: ClassVar[str] = "factor"
    factor: Annotated[_Level | tuple[tuple[Whole, _Level], ...], BeforeValidator(_points)]
    age: Span | None = None
    sex: Literal["females", "males"] | None = None

    @model_validator(mode="after")
    def _ages_are_whole(self) -> Self:
        require_whole("the ends of 'age'", self.age or ())
        return self

    def adjust(self, rates: Rates) -> None:
        groups, years, factor = self.reach(self.factor, rates)
        ages = slice(*(int(min(edge, 1000)) for edge in self.age or (0, inf)))
        for sex in range(rates.mortality.shape[1]):
            if self.sex in (None, SEXES[sex]):
                rates.mortality[groups, sex, years, ages] *= factor[:, np.newaxis]

    def says(self) -> str:
        ages = f" at ages {span_in_words(self.age)}" if self.age else ""
        whose = f" of {self.sex}" if self.sex else ""
        return f"Death rates{whose}{ages} are multiplied by {_path_in_words(self.factor)}"


class FemaleShare(PathRule):
    """Set the chance that a child of `birth_order` or later is a girl. Later rules win.

    With `has_son`, only for mothers who have, or have not, borne a son.
    """

    type: ClassVar[str] = "female_share"
    positional: ClassVar[str] = "share"
    share: Annotated[Share | tuple[tuple[Whole, Share], ...], BeforeValidator(_points)]
    birth_order: BirthOrder = 1
    has_son: Flag | None = None

    def needs(self) -> Box:
        return Box(1, parity=(self.birth_order - 1, inf), has_son=self.has_son)

    def adjust(self, rates: Rates) -> None:
        groups, years, share = self.reach(self.share, rates)
        sons = slice(None) if self.has_son is None else int(self.has_son)
        rates.female_share[groups, sons, self.birth_order - 1 :, years] = share

    def says(self) -> str:
        order = f" of order {self.birth_order} or later" if self.birth_order > 1 else ""
        mothers = {None: "", True: " to mothers of a son", False: " to women with no son"}
        births = f"births{order}{mothers[self.has_son]}"
        return f"The share of girls among {births} is {_path_in_words(self.share)}"


def _path_in_words(path: Path) -> str:
    if not isinstance(path, tuple):
        return f"{path:g}"
    points = [f"{value:.4g} in {year}" for year, value in path]
    if len(points) > 6:
        points = [*points[:2], f"{len(points) - 3} more points", points[-1]]
    return ", then ".join(points)
