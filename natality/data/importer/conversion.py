"""From series as printed to counts and hazards by single year of age."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

import numpy as np

from natality.arrays import Array, Floats
from natality.data.dataset import MAX_BIRTH_RATE, MAX_DEATH_RATE, years_lived
from natality.data.graduation import split, split_fertility, split_mortality
from natality.data.reader.series import Series
from natality.errors import InputError

SCALES = {"per_1": 1.0, "per_1000": 1e-3, "per_100000": 1e-5}
"""The units that a rate's size can reveal. Others count only where a heading states them."""
_STATED_SCALES = SCALES | {"per_100": 1e-2, "per_10000": 1e-4, "per_1000000": 1e-6}
RATE_UNITS = ("per_1", "per_100", "per_1000", "per_100000")
"""Those that a user may state."""
_COUNTED_IN = {"thousands": 1e3, "ten_thousands": 1e4, "millions": 1e6}
_CLOSABLE_FROM, _ZERO_IS_NOISE_FROM = 60, 90
_PLAUSIBLE_LIFE, _PLAUSIBLE_TFR = (12, 100), (0.3, 12)


def _require_values(series: Series, what: str, below: float = inf) -> None:
    for index in np.flatnonzero(np.isnan(series.values) & (series.edges[:-1] < below)).tolist():
        raise InputError(
            f"{series.places[index]}: the {what} at age {series.label(index)} is missing."
        )


def _require_at_most(series: Series, values: Floats, limit: float, what: str) -> None:
    for index in np.flatnonzero(values > limit).tolist():
        raise InputError(
            f"{series.places[index]}: the {what} at age {series.label(index)} is "
            f"{values[index]:g}, "
            f"above the limit of {limit:g}."
        )


def counts(series: Series) -> Floats:
    """In persons, with those of unknown age shared out in proportion."""
    known = np.nansum(series.values)
    return (
        series.values
        * _COUNTED_IN.get(str(series.unit), 1)
        * (1 + series.unknown_age / (known or 1))
    )


def population(series: Series, notes: list[str]) -> Floats:
    """By single age from 0; the last entry is everyone of that age or older."""
    _require_values(series, "count", below=100)
    if series.edges[0]:
        raise InputError(
            f"{series.places[0]}: the population's ages start at {series.edges[0]:g}, not at 0."
        )
    if series.edges[-2] < _CLOSABLE_FROM:
        raise InputError(
            f"{series.places[-1]}: the population ends with age "
            f"{series.label(len(series.values) - 1)}; "
            f"its last group must start at {_CLOSABLE_FROM} or later. Is the file cut short?"
        )
    if np.isnan(series.values).any():
        notes.append("Missing counts at ages over 100 are taken as 0.")
    if series.unknown_age:
        notes.append("People of unknown age are shared out over all ages.")
    if series.edges[-1] < inf:
        notes.append(
            f"The population's last age, {series.label(len(series.values) - 1)}, is taken to "
            "include all older people."
        )
    people = np.nan_to_num(counts(series))
    return np.append(split(series.edges[:-1].astype(int), people[:-1]), people[-1])


def per_exposure(events: Series, exposure: Series | Floats, last_is_open: bool) -> Series:
    """Counts of events over a series of exposures, or over a population by single age."""
    if isinstance(exposure, Series):
        if not np.array_equal(events.edges, exposure.edges):
            raise InputError(
                f"{events.places[0]}: the events and the exposures have different ages."
            )
        return _divided(events, counts(events), counts(exposure))
    edges, values = events.edges.copy(), counts(events)
    if last_is_open and edges[-1] >= len(exposure):
        # Events beyond the start of the population's open group join one group that it covers.
        last = np.searchsorted(edges[:-1], len(exposure) - 1, "right") - 1
        edges, values = (
            np.append(edges[: last + 1], inf),
            np.append(values[:last], np.nansum(values[last:])),
        )
    below = np.append(0, exposure.cumsum())[np.minimum(edges, len(exposure)).astype(int)]
    return _divided(replace(events, edges=edges), values, np.diff(below))


def _divided(events: Series, top: Floats, bottom: Floats) -> Series:
    rates = np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom > 0)
    return replace(events, measure="rate", unit="per_1", values=rates)


def _scale(series: Series, plausible: list[str], role: str, found: str) -> str:
    if series.unit in _STATED_SCALES:
        return str(series.unit)
    whole = np.all(np.nan_to_num(series.values) % 1 == 0)
    if len(plausible) != 1 or (series.measure is None and whole):
        raise InputError(
            f"{series.places[0]}: the unit of these values is not stated, and {found}. Give "
            f"--{role}-unit: {', '.join(RATE_UNITS)}{', qx' * (role == 'mortality')} or count."
        )
    return plausible[0]


def mortality(series: Series, notes: list[str]) -> tuple[Floats, float | None]:
    """Hazards by single age as far as they are usable, and the rate of all older if it is known."""
    _require_values(series, "death rate", below=_CLOSABLE_FROM)
    low, high = series.edges[:-1], series.edges[1:]
    if low[0] or high[-1] <= _CLOSABLE_FROM or (high[-1] == inf and low[-1] < _CLOSABLE_FROM):
        raise InputError(
            f"{series.places[0]}: death rates must cover the ages from 0 to at least "
            f"{_CLOSABLE_FROM}."
        )
    if series.measure is None and series.unit is None and series.values[-1] in (1, 1000):
        raise InputError(
            f"{series.places[-1]}: a last value of {series.values[-1]:g} suggests "
            "probabilities, but "
            "no heading says so. Give --mortality-unit qx, or per_1 for rates."
        )
    unusable = (
        np.isnan(series.values)
        | ((series.values == 0) & (low >= _ZERO_IS_NOISE_FROM))
        | (high == inf)
    )
    usable = int(np.append(unusable, True).argmax())
    edges = series.edges[: usable + 1].astype(int)

    def life(scale: float) -> float:
        return years_lived(np.repeat(series.values[:usable] * scale, np.diff(edges)), False).sum()

    ceiling = min(_PLAUSIBLE_LIFE[1], 0.99 * edges[-1])
    plausible = [
        unit for unit, scale in SCALES.items() if _PLAUSIBLE_LIFE[0] < life(scale) < ceiling
    ]
    if series.measure == "qx" and np.nanmax(series.values) <= 1:
        plausible = ["per_1"]
    unit = _scale(series, plausible, "mortality", "their size does not settle it")
    values = series.values * _STATED_SCALES[unit]
    kind = "probabilities (qx)" if series.measure == "qx" else "death rates"
    notes.append(f"Mortality is read as {kind} {unit.replace('_', ' ')}.")
    if series.measure == "qx":
        _require_at_most(series, values, 1, "probability of dying")
        usable = int(np.append(values[:usable] == 1, True).argmax())
        return split(edges[: usable + 1], -np.log1p(-values[:usable])), None
    _require_at_most(series, values[:usable], MAX_DEATH_RATE, "death rate")
    is_rest = usable == len(values) - 1 and high[-1] == inf and 0 < values[-1] <= MAX_DEATH_RATE
    return split_mortality(edges, values[:usable]), float(values[-1]) if is_rest else None


def closed_fertile_ages(series: Series) -> Series:
    """An open first or last age is as wide as the other groups: one year, or five."""
    edges = series.edges.copy()
    width = 5 if (np.diff(edges) == 5).any() else 1
    if edges[-1] == inf:
        edges[-1] = edges[-2] + width
    if edges[0] == 0 and edges[1] >= 10:
        edges[0] = edges[1] - width
    return replace(series, edges=edges)


def fertility(orders: Sequence[Series], ages: int, notes: list[str]) -> Floats:
    """Rates by age and order, from the series of all births (order 0), of each order, or both."""
    by_order = {series.order: series for series in orders}
    lead = by_order.get(0, orders[0])
    wanted = list(range(1, max(by_order) + 1))
    if set(wanted) - set(by_order):
        raise InputError(
            f"{lead.places[0]}: birth order {min(set(wanted) - set(by_order))} is missing."
        )
    core = (lead.edges[:-1] >= 15) & (lead.edges[:-1] < 45)
    _require_values(replace(lead, values=np.where(core, lead.values, 0)), "birth rate")
    if lead.edges[0] > 20 or lead.edges[-1] < 40:
        raise InputError(
            f"{lead.places[0]}: birth rates must cover at least the ages 20 to 39. Is the file "
            "cut short?"
        )
    if any(np.isnan(series.values).any() for series in orders):
        notes.append(
            "Blank birth rates at the edge of the fertile ages, or for one order, are taken as 0."
        )
    rates = {order: _single_ages(series, ages) for order, series in by_order.items()}
    parts = np.array([rates[order] for order in wanted]).reshape(-1, ages)
    total = rates.get(0, parts.sum(axis=0))
    plausible = [
        unit
        for unit, scale in SCALES.items()
        if _PLAUSIBLE_TFR[0] < total.sum() * scale < _PLAUSIBLE_TFR[1]
    ]
    if abs(np.nansum(lead.values) - 100) < 0.1:
        plausible = []
    unit = _scale(lead, plausible, "fertility", "they could be counts or percentages")
    notes.append(
        f"Fertility is read as births {unit.replace('_', ' ')} "
        f"wom{'an' if unit == 'per_1' else 'en'}."
    )
    _require_at_most(lead, lead.values * _STATED_SCALES[unit], MAX_BIRTH_RATE, "birth rate")
    return _add_up_to(parts, total, lead, notes).T * _STATED_SCALES[unit]


def _single_ages(series: Series, ages: int) -> Floats:
    edges: Array = series.edges.astype(int)
    rates = np.append(np.zeros(edges[0]), split_fertility(edges, np.nan_to_num(series.values)))
    if rates[ages - 1 :].any():
        raise InputError(f"{series.places[-1]}: there are births at age {ages - 1} or above.")
    return np.pad(rates[:ages], (0, max(ages - len(rates), 0)))


def _add_up_to(parts: Floats, total: Floats, lead: Series, notes: list[str]) -> Floats:
    """Make the orders add up to the total at every age, which rounding spoils."""
    if not len(parts):
        return total[np.newaxis]
    share = parts.sum() / total.sum() if total.any() else 1
    if share > 1.02:
        raise InputError(f"{lead.places[0]}: the birth orders add up to {share:.0%} of all births.")
    if share < 0.98:
        notes.append(
            f"The {1 - share:.0%} of births that have no order are taken as order "
            f"{len(parts) + 1} and later."
        )
        parts = np.vstack([parts, np.maximum(total - parts.sum(axis=0), 0)])
    parts[0] += (parts.sum(axis=0) == 0) * total
    return parts * np.divide(total, parts.sum(axis=0), out=np.zeros(len(total)), where=total > 0)
