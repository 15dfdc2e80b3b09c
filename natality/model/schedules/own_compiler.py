"""Compile users' own rules for one run."""

import re
import threading
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import nan
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError

from natality.arrays import Array, Floats
from natality.errors import InputError
from natality.model.rules.own import OWN_PARITY_LIMIT, OwnRule, WomanState
from natality.model.schedules.own_call import ARGUMENTS, CALL

# Keyed by run, so that a worker process compiles once for all of a run's tasks and never reuses
# code for another run, in which the function or its globals may have changed.
_compiled: dict[str, list[Any]] = {}
_lock = threading.Lock()
_TRIAL_WOMEN = 5000


@dataclass(frozen=True)
class OwnRules:
    """A scenario's own rules. It can be sent to another process, which compiles for itself."""

    rules: tuple[OwnRule, ...]
    groups: tuple[str, ...]
    start: int
    years: int
    least_bound: float = 1.0
    """Scenarios draw the same candidate births only if they draw them from the same bound."""
    run: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __post_init__(self) -> None:
        for rule in self.rules:
            if rule.function is None or rule.bound is None:
                raise InputError(
                    f"the own rule {rule.name!r} has no function. A scenario never runs code: "
                    "name the file that defines the rule with --rules FILE.py."
                )

    def __bool__(self) -> bool:
        return bool(self.rules)

    def functions(self) -> list[Any]:
        if not self.rules:
            return []
        with _lock:
            if self.run not in _compiled:
                _compiled[self.run] = list(map(self._compile_and_try, self.rules))
            return _compiled[self.run]

    def _compile_and_try(self, rule: OwnRule) -> Any:
        function = _compile(rule, self.groups, self.start)
        first, second = (self._trial(rule, function) for _ in range(2))
        if not np.array_equal(first, second, equal_nan=True):
            raise InputError(
                f"the rule {rule.name!r} gives different factors for the same woman, so no run "
                "could be repeated. In place of random numbers, return the chance itself; for "
                "women who always or never comply, use groups."
            )
        return function

    def _trial(self, rule: OwnRule, function: Any) -> Floats:
        """The rule's factors for made-up women in its scope, who are the same at each call."""
        begins, ends = np.clip(np.subtract(rule.period, self.start), 0, self.years)
        random, size = np.random.default_rng(0), _TRIAL_WOMEN * int(begins < ends)
        groups = [n for n, name in enumerate(self.groups) if rule.group in (None, name)]
        age, parity = random.uniform(14, 50, size), random.geometric(0.3, size) - 1
        women = np.column_stack(
            [
                random.uniform(begins, ends, size),
                age,
                parity,
                np.where(parity, (age - 13) * random.random(size) ** 2, np.inf),
                random.random(size) > 0.5**parity,
                random.choice(groups, size),
            ]
        )
        return np.array([function.ctypes(*woman) for woman in women.tolist()])

    def surprises(self) -> Iterator[str]:
        for rule, function in zip(self.rules, self.functions(), strict=True):
            if set(self._trial(rule, function)) == {1}:
                yield (
                    f"The own rule {rule.name} may do nothing: it gave 1 for each of "
                    f"{_TRIAL_WOMEN:,} trial women. Years and ages are exact, so test them with "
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
        number, factor, time, age, parity, since, son, group = fault.tolist()
        if number:
            parity = min(int(parity), OWN_PARITY_LIMIT)
            woman = WomanState(
                self.start + time, age, parity, since, son > 0, self.groups[int(group)]
            )
            raise self.rules[int(number) - 1].fault(woman, factor)


def _compile(rule: OwnRule, groups: tuple[str, ...], start: int) -> Any:
    assert rule.function is not None
    function = numba.njit(rule.function, error_model="numpy", boundscheck=True)

    def call(
        time: float, age: float, parity: float, since: float, son: float, group: float
    ) -> float:
        children = min(int(parity), OWN_PARITY_LIMIT)
        try:
            return function(
                WomanState(start + time, age, children, since, son > 0, groups[int(group)])
            )
        except Exception:
            return nan

    try:
        function.compile((numba.typeof(WomanState(0.0, 0.0, 0, 0.0, False, "")),))
        returned = function.nopython_signatures[0].return_type
        if not isinstance(returned, numba.types.Float | numba.types.Integer | numba.types.Boolean):
            raise InputError(
                f"the rule {rule.name!r} must return a number on every path, but returns "
                f"{returned}."
            )
        return numba.cfunc(numba.float64(*[numba.float64] * ARGUMENTS))(call)
    except (NumbaError, TypeError) as error:
        lines = re.sub(r"\x1b\[\d*m", "", str(error)).splitlines()
        cause = next((line for line in lines if line.strip() and "Failed in" not in line), "")
        place = next((line.strip(" :") for line in lines if line.startswith('File "')), "")
        raise InputError(
            f"the rule {rule.name!r} cannot be compiled: {cause.strip()} {place}\n"
            f"A rule takes one woman and may use her {', '.join(WomanState._fields)}; "
            "arithmetic, math and NumPy; other functions marked with @numba.njit; and global "
            "numbers, tuples and NumPy arrays, but no global list or dict."
        ) from None
