"""Compile users' own rules for one run."""

import re
import threading
import uuid
from dataclasses import dataclass, field
from math import nan
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError

from natality.arrays import Array, Floats
from natality.errors import InputError
from natality.model.own_call import ARGUMENTS, CALL
from natality.model.own_rules import OWN_PARITY_LIMIT, OwnRule, WomanState

# Keyed by run, so that a worker process compiles once for all of a run's tasks and never reuses
# code for another run, in which the function or its globals may have changed.
_compiled: dict[str, list[Any]] = {}
_lock = threading.Lock()


@dataclass(frozen=True)
class OwnRules:
    """A scenario's own rules. It can be sent to another process, which compiles for itself."""

    rules: tuple[OwnRule, ...]
    groups: tuple[str, ...]
    start: int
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
                _compiled[self.run] = [_compile(r, self.groups, self.start) for r in self.rules]
            return _compiled[self.run]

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

    def bounds(self, years: int) -> Floats:
        """The largest product of the rules, by group and year."""
        bounds = np.ones((len(self.groups), years))
        year = self.start + np.arange(years)
        for rule in self.rules:
            touched = (rule.period[0] < year + 1) & (year < rule.period[1])
            for group, name in enumerate(self.groups):
                if rule.group in (None, name):
                    bounds[group, touched] *= max(rule.bound or 1, 1)
        return bounds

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
            "arithmetic, math and NumPy; and other functions marked with @numba.njit."
        ) from None
