"""Check one count or rate."""

import math

from natality.data.files.numbers import parse_number
from natality.errors import InputError


def checked_value(
    cell: str,
    decimal: str,
    subject: str,
    limit: float,
    unit: float = 1.0,
    remedy: str = "",
    signed: bool = False,
) -> float:
    """The cell's number times `unit`, from 0 to `limit`. `subject` opens the error message."""
    value = parse_number(cell, decimal)
    if value is None:
        raise InputError(f"{subject} is {cell!r}, which is not a number.")
    if math.isnan(value):
        raise InputError(f"{subject} is missing.")
    if value < 0 and not signed:
        raise InputError(f"{subject} is negative ({cell}).")
    if abs(value) * unit > limit:
        raise InputError(
            f"{subject} is {value * unit:g}, above the limit of {limit:g}. {remedy}".strip()
        )
    return value * unit
