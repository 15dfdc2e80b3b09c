"""The tables that every engine and the PDE fill, and the yearly quantities read from them."""

from dataclasses import dataclass, field
from functools import cached_property
from math import prod
from typing import NamedTuple

import numpy as np

from natality.arrays import Floats

PARITIES = 7
"""0 to 5, and 6 or more."""
ORDERS = 4
"""First to third births, and all later ones."""
INTERVALS = 21
"""Whole years from 0 to 19, and 20 or more."""


class Tally(NamedTuple):
    """Sums over people. Stocks are at the start of each year and at the end of the last."""

    population: Floats
    """Stock by sex, year and age. An open last age includes all later ones."""
    parity: Floats
    """Stock of females by year and parity."""
    groups: Floats
    """Stock of females by year and group."""
    deaths: Floats
    """By sex and year."""
    girls: Floats
    """Female births by year."""
    births_by_age: Floats
    """By year and the mother's age."""
    exposure: Floats
    """Woman-years by year and age, up to the last fertile age."""
    births_by_order: Floats
    """By year and the mother's parity before the birth."""
    intervals: Floats
    """Second and later births by year and time since the one before."""
    age_sum: Floats
    """The mothers' exact ages, summed over each year's births."""
    interval_sum: Floats
    """The exact intervals, summed over each year's second and later births."""
    completed: Floats
    """Women who reach the end of the fertile ages, by year and parity."""
    children_sum: Floats
    """The children ever borne by those women, by year."""
    orders: Floats
    """Births by year, the mother's age and their order."""
    first_age_sum: Floats
    """The mothers' exact ages, summed over each year's first births."""
    male_groups: Floats
    """Stock of males by year and group, if there are several."""
    group_births: Floats
    """By year and the mother's group, if there are several."""
    immigrants: Floats
    """By sex and year."""
    emigrants: Floats
    moves: Floats
    in_force: Floats
    """By year and feedback: whether it gave a rule, and its main number; times the founders."""


@dataclass(frozen=True)
class Layout:
    """Packs a tally into one vector, so that tallies add and scale as plain arrays."""

    start: int
    years: int
    sexes: int
    ages: int
    fertile_ages: int
    group_names: tuple[str, ...]
    open_last_age: bool
    life_expectancy: Floats = field(compare=False, repr=False)
    """At each year's death rates, by group, sex and year."""
    feedback_rules: int

    def tells_apart(self, age: float) -> bool:
        """Whether those under an age are counted apart from those over it."""
        return not self.open_last_age or age < self.ages

    @cached_property
    def _parts(self) -> list[tuple[slice, tuple[int, ...]]]:
        years = self.years
        shapes: dict[str, tuple[int, ...]] = {
            "population": (self.sexes, years + 1, self.ages),
            "parity": (years + 1, PARITIES),
            "groups": (years + 1, len(self.group_names)),
            "deaths": (self.sexes, years),
            "births_by_age": (years, self.fertile_ages),
            "exposure": (years, self.fertile_ages),
            "births_by_order": (years, PARITIES),
            "intervals": (years, INTERVALS),
            "completed": (years, PARITIES),
            "in_force": (years, self.feedback_rules, 2),
            "orders": (years, self.fertile_ages, ORDERS),
            "male_groups": (years + 1, len(self.group_names)),
            "group_births": (years, len(self.group_names)),
            **dict.fromkeys(["immigrants", "emigrants", "moves"], (self.sexes, years)),
        }
        parts, end = [], 0
        for name in Tally._fields:
            shape = shapes.get(name, (years,))
            parts.append((slice(end, end + prod(shape)), shape))
            end += prod(shape)
        return parts

    def zeros(self, *leading: int) -> Floats:
        return np.zeros((*leading, self._parts[-1][0].stop))

    def view(self, packed: Floats) -> Tally:
        """The tables inside `packed`, sharing its memory and its leading axes."""
        lead = packed.shape[:-1]
        return Tally(*(packed[..., part].reshape(lead + shape) for part, shape in self._parts))


def contiguous(tally: Tally) -> Tally:
    """The tables of several parts are copied, or a kernel would be compiled again for them."""
    return Tally(*map(np.ascontiguousarray, tally))


def packed_from(tally: Tally, packed: Floats, layout: Layout) -> Floats:
    for into, table in zip(layout.view(packed), tally, strict=True):
        into[...] = table
    return packed
