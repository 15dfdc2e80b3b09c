"""A scenario's own rules, ready to be called."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from natality.arrays import Array, Floats
from natality.errors import InputError
from natality.model.rules.own import OwnRule
from natality.model.schedules.own_call import CALL
from natality.model.schedules.own_compiler import (
    TRIAL_WOMEN,
    Compiled,
    Scope,
    compile_and_try,
    woman_of,
)


@dataclass(frozen=True)
class OwnRules:
    """A scenario's own rules. It can be sent to another process, which compiles for itself."""

    rules: tuple[OwnRule, ...]
    groups: tuple[str, ...]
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

    @cached_property
    def compiled(self) -> list[Compiled]:
        def scope(rule: OwnRule) -> Scope:
            begins, ends = np.clip(np.subtract(rule.period, self.start), 0, self.years).tolist()
            return Scope(self.groups, self.start, (begins, ends), self.ages, rule.group)

        return [compile_and_try(rule, scope(rule)) for rule in self.rules]

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "compiled"}

    def functions(self) -> list[Any]:
        return [each.function for each in self.compiled]

    def surprises(self) -> Iterator[str]:
        for rule, compiled in zip(self.rules, self.compiled, strict=True):
            if compiled.is_idle:
                yield (
                    f"The own rule {rule.name} may do nothing: it gave 1 for each of "
                    f"{TRIAL_WOMEN:,} trial women. Years and ages are exact, so test them with "
                    f"< and >, not ==. The groups are: {', '.join(self.groups)}."
                )

    def calls(self) -> Array:
        """The table that `own_factor` reads. Its addresses hold in this process only."""
        return np.array(
            [
                (
                    function.address,
                    rule.bound,
                    rule.period[0] - self.start,
                    rule.period[1] - self.start,
                    -1 if rule.group is None else self.groups.index(rule.group),
                )
                for rule, function in zip(self.rules, self.functions(), strict=True)
            ],
            dtype=CALL,
        )

    def bounds(self) -> Floats:
        """A bound on the product of the rules, by group and year."""
        bounds = np.ones((len(self.groups), self.years))
        year = self.start + np.arange(self.years)
        for rule in self.rules:
            touched = (rule.period[0] < year + 1) & (year < rule.period[1])
            for group, name in enumerate(self.groups):
                if rule.group in (None, name):
                    bounds[group, touched] *= max(rule.bound or 1, 1)
        return np.maximum(bounds, self.least_bound)

    def factor(self, *state: float) -> float:
        """The product of the rules in force, for callers in Python; see `own_factor`."""
        product = 1.0
        for number, (rule, function) in enumerate(
            zip(self.rules, self.functions(), strict=True), 1
        ):
            in_period = rule.period[0] <= self.start + state[0] < rule.period[1]
            if in_period and rule.group in (None, self.groups[int(state[5])]):
                factor = function.ctypes(*state)
                if not 0 <= factor <= rule.bound:
                    self.check(np.array([number, factor, *state]))
                product *= factor
        return product

    def check(self, fault: Floats) -> None:
        """Raise the fault that a kernel noted, if any."""
        number, factor, *state = fault.tolist()
        if number:
            raise self.rules[int(number) - 1].fault(
                woman_of(state, self.groups, self.start), factor
            )
