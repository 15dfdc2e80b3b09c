"""The base of all settings: immutable, strictly typed, and plain-spoken when given bad values."""

from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, InstanceOf, ValidationError

from natality.distributions import Distribution, extract
from natality.errors import InputError, at, unknown


def _not_nan(value: float) -> float:
    if value != value:
        raise ValueError("should be a number")
    return value


Real = Annotated[float, Field(strict=True), AfterValidator(_not_nan)]
Finite = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Share = Annotated[Finite, Field(ge=0, le=1)]
Whole = Annotated[int, Field(strict=True)]
Flag = Annotated[bool, Field(strict=True)]
Text = Annotated[str, Field(strict=True, max_length=2000)]


_NAMES = {"where", "to", "since_move"}
"""Tables by trait, which look like distributions but are none."""

# Hidden from type checkers, which would otherwise refuse positional arguments and lists.
_Model: Any = BaseModel


class Strict(_Model):
    """A trailing underscore, as in `from_`, is dropped in files and messages."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True)
    positional: ClassVar[str | None] = None
    """The field that may be given without its name."""
    uncertain: Annotated[
        tuple[tuple[str, InstanceOf[Distribution]], ...], Field(exclude=True, repr=False)
    ] = ()
    """Distributions by key. The keys themselves hold the medians."""
    takes_distributions: ClassVar[bool] = False

    def __init__(self, /, *args: Any, **keys: Any) -> None:
        if args:
            if len(args) > 1 or self.positional is None or self.positional in keys:
                raise TypeError(f"{type(self).__name__} needs these arguments by keyword")
            keys[self.positional] = args[0]
        fields = {name.removesuffix("_"): name for name in type(self).model_fields}
        for key in keys:
            if key.removesuffix("_") not in fields:
                raise unknown("key", key, [name for name in fields if name != "uncertain"])
        values = {
            fields[key.removesuffix("_")]: (
                value.tolist() if isinstance(value, np.generic | np.ndarray) else value
            )
            for key, value in keys.items()
        }
        found = dict(values.pop("uncertain", ()))
        for key in [key for key in values if self.takes_distributions and key not in _NAMES]:
            with at(key.removesuffix("_")):
                values[key] = extract(values[key], key.removesuffix("_"), found)
        values["uncertain"] = tuple(sorted(found.items()))
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(_explain(error)) from None

    def replace(self, **changes: Any) -> Self:
        """A copy with these fields changed, checked like a new one."""
        changed = {key.removesuffix("_") for key in changes}
        kept = [pair for pair in self.uncertain if pair[0].split(".")[0] not in changed]
        given = {key: value for key, value in self if key in self.model_fields_set}
        return type(self)(**{**given, "uncertain": kept, **changes})


def _explain(error: ValidationError) -> str:
    # A union reports once per member; a complaint about the value beats one about its type.
    problems = error.errors()
    same_key = [problem for problem in problems if problem["loc"][:1] == problems[0]["loc"][:1]]
    problem = min(same_key, key=lambda problem: problem["type"].endswith("_type"))
    cause = problem["msg"].removeprefix("Value error, ").removeprefix("Input ").rstrip(".")
    if not problem["loc"]:
        return f"{cause}."
    if problem["type"] == "literal_error" and any(p["type"] == "int_type" for p in same_key):
        cause = cause.replace("should be", "should be a whole number or")
    key = str(problem["loc"][0]).removesuffix("_")
    if problem["type"] == "missing":
        return (
            f"{key!r} is missing." if len(problem["loc"]) == 1 else f"{key!r} has too few values."
        )
    cause = cause.replace("valid tuple", "list").replace("valid integer", "whole number")
    return f"{key} = {repr(problem['input'])[:80]}: {cause[0].lower()}{cause[1:]}."
