"""Calibrate a scenario's birth rates, and say what could not be met."""

import numpy as np

from natality.arrays import Floats
from natality.errors import InputError
from natality.model.calibration import calibrate
from natality.model.rule import Rates


def base_hazard(rates: Rates, natural_delay: float, source: str) -> tuple[Floats, list[str]]:
    """β0 by group, year, age and order, and notes for the user."""
    hazards = []
    for name, fertility in zip(rates.groups, rates.fertility, strict=True):
        hazard, short = calibrate(fertility, natural_delay, carry=False)
        if short.any():
            year, age, _ = np.argwhere(short)[0]
            whose = f" in the group {name}" if len(rates.groups) > 1 else ""
            raise InputError(
                f"{source}: the birth rate of {fertility[year, age].sum():.3f} at age {age} in "
                f"{rates.years[year]:.0f}{whose} cannot be met with a natural delay of "
                f"{natural_delay:g} years: too few women are free to give birth. Set a shorter "
                f"one, such as natural_delay = {_workable_delay(rates, natural_delay):g}."
            )
        hazards.append(hazard)
    return np.array(hazards), []


def _workable_delay(rates: Rates, too_long: float) -> float:
    """The longest whole number of quarter years that meets every rate."""
    for delay in np.arange(np.ceil(4 * too_long) - 1, 0, -1) / 4:
        if not any(calibrate(group, delay, carry=False)[1].any() for group in rates.fertility):
            return float(delay)
    return 0.0
