"""A scenario's own rules, ready to be called."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from natality.arrays import Array, Floats
from natality.errors import InputError
from natality.model.hazards.own_call import CALL
from natality.model.hazards.own_compiler import (
    TRIAL_WOMEN,
    Compiled,
    Fields,
    Scope,
    compile_and_try,
    woman_of,
)
from natality.model.rules.boxes import Interval
from natality.model.rules.own import OwnRule
from natality.model.traits import Combinations


@dataclass(frozen=True)
class OwnRules:
    """A scenario's own rules. It can be sent to another process, which compiles for itself."""

    rules: tuple[OwnRule, ...]
    combinations: Combinations
    start: int
    years: int
    ages: tuple[int, int]
    """The fertile ones."""
    least_bound: float = 1.0
    """Scenarios draw the same candidate births only if they draw them from the same bound."""

    def __post_init__(self) -> None:
        for rule in self.rules:
            if rule.function is None or rule.bound is None:
                raise InputError(
                    f"the own rule {rule.name!r} has no function. A scenario never runs code: "
                    "name the file that defines the rule with --rules FILE.py."
                )

    def __bool__(self) -> bool:
        return bool(self.rules)

    @property
    def _fields(self) -> Fields:
        return Fields(tuple(t.name for t in self.combinations.traits), self.combinations.values)

    @cached_property
    def _of_births(self) -> list[tuple[int, Interval, tuple[int, ...]]]:
        """Each birth rule's number, its time in force from the start, and its groups."""
        return [
            (
                number,
                (rule.in_force[0] - self.start, rule.in_force[1] - self.start),
                self.combinations.meeting(rule.conditions),
            )
            for number, rule in enumerate(self.rules)
            if not rule.to
        ]

    @cached_property
    def compiled(self) -> list[Compiled]:
        def scope(rule: OwnRule) -> Scope:
            begins, ends = np.clip(np.subtract(rule.period, self.start), 0, self.years).tolist()
            ages = (0, 100) if rule.to else self.ages
            among = self.combinations.meeting(rule.conditions)
            return Scope(self._fields, self.start, (begins, ends), ages, among)

        return [compile_and_try(rule, scope(rule)) for rule in self.rules]

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "compiled"}

    def functions(self) -> list[Any]:
        return [each.function for each in self.compiled]

    def surprises(self) -> Iterator[str]:
        for rule, compiled in zip(self.rules, self.compiled, strict=True):
            if compiled.is_idle and not rule.to:
                yield (
                    f"The own rule {rule.name} may do nothing: it gave 1 for each of "
                    f"{TRIAL_WOMEN:,} trial women. Years and ages are exact, so test them with "
                    "< and >, not ==. The groups are: "
                    f"{', '.join(self.combinations.traits[0].values)}."
                )

    def calls(self) -> Array:
        """The table that `own_factor` reads. Its addresses hold in this process only."""
        return np.array(
            [
                (
                    self.compiled[number].function.address,
                    self.rules[number].bound,
                    *times,
                    group,
                    number,
                )
                for number, times, among in self._of_births
                for group in ([-1] if len(among) == len(self.combinations) else among)
            ],
            dtype=CALL,
        )

    def bounds(self) -> Floats:
        """A bound on the product of the birth rules, by group and year."""
        bounds, year = np.ones((len(self.combinations), self.years)), np.arange(self.years)
        for number, (begins, ends), among in self._of_births:
            touched = (begins < year + 1) & (year < ends)
            bounds[np.ix_(np.array(among, int), touched)] *= max(self.rules[number].bound or 1, 1)
        return np.maximum(bounds, self.least_bound)

    def factor(self, *state: float) -> float:
        """The product of the birth rules in force, for callers in Python; see `own_factor`."""
        product = 1.0
        for number, (begins, ends), among in self._of_births:
            if begins <= state[0] < ends and state[5] in among:
                product *= self.value(number, state)
        return product

    def value(self, number: int, state: Sequence[float]) -> float:
        value = self.compiled[number].function.ctypes(*state)
        if not 0 <= value <= self.rules[number].bound:
            self.check(np.array([number + 1, value, *state]))
        return value

    def check(self, fault: Floats) -> None:
        """Raise the fault that a kernel noted, if any."""
        number, factor, *state = fault.tolist()
        if number:
            raise self.rules[int(number) - 1].fault(
                woman_of(state, self._fields, self.start), factor
            )
