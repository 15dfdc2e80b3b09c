"""The form that birth rules come down to: a factor on the hazard inside a box of states."""

from dataclasses import dataclass
from math import inf

Interval = tuple[float, float]
"""Closed on the left, open on the right."""
EVERYTHING: Interval = (-inf, inf)


@dataclass(frozen=True)
class Box:
    """A factor for the women inside every interval and equal to every value that is not None."""

    factor: float
    year: Interval = EVERYTHING
    age: Interval = EVERYTHING
    parity: Interval = EVERYTHING
    since_birth: Interval | None = None
    """Any interval leaves out the childless."""
    cohort: Interval = EVERYTHING
    """The woman's own year of birth; the edges are whole years."""
    group: str | None = None
    has_son: bool | None = None
    only_child: bool | None = None
