"""Arrange a scenario's schedules for the Numba kernel."""

import numpy as np

from natality.abm.records import GUIDE, SEGMENT, SEGMENTS, Envelopes, Tables
from natality.arrays import Array, Floats
from natality.model.own_call import CALL
from natality.model.schedules import Schedules

_NEVER = 1e300


def build_tables(schedules: Schedules) -> Tables:
    """All but `own_calls`, which each process fills in for itself."""
    layout, states, factors = schedules.layout, schedules.states, schedules.factors
    cohorts = np.arange(-layout.ages, layout.years + 1)
    cohort_bin = np.searchsorted(factors.cohort, cohorts - 1, "right")
    group, _, parity = np.unravel_index(np.arange(len(factors.values)), states.shape)
    order = np.minimum(parity, schedules.base_hazard.shape[3] - 1)
    hazard = schedules.base_hazard[group, :, :, order]

    deaths = _along_cohorts(schedules.mortality.swapaxes(0, 1), cohorts)
    tail: Floats | float = np.inf
    if schedules.dataset.open_last_age:
        tail = _later_maximum(
            schedules.mortality.swapaxes(0, 1)[..., -1], cohorts + layout.ages - 1
        )
    births, waits = _birth_envelopes(schedules, hazard, group, cohorts, cohort_bin)
    envelopes, (death_row, birth_row, past_row) = _pack(
        layout.ages,
        (deaths, tail, 0.0),
        (births, 0.0, waits),
        (hazard[:, 0], 0.0, schedules.scenario.natural_delay),
    )
    limits = np.cumsum(np.pad(schedules.founders, [(0, 0), (1, 0)]), axis=1)
    return Tables(
        years=layout.years,
        ages=layout.ages,
        first_fertile_age=int(np.argmax(schedules.base_hazard.any(axis=(0, 1, 3)))),
        fertile_ages=layout.fertile_ages,
        sexes=layout.sexes,
        sons=states.sons,
        parities=states.parities,
        envelopes=envelopes,
        death_row=death_row,
        birth_row=birth_row,
        past_row=past_row,
        thin_deaths=bool(np.ptp(schedules.mortality, axis=2).any()),
        thin_births=not _births_match_envelope(schedules),
        mortality=schedules.mortality,
        base_hazard=schedules.base_hazard,
        factors=factors.values,
        cohort_bin=cohort_bin.astype(np.uint32),
        time_edges=_padded(factors.time),
        age_edges=_padded(factors.age),
        since_birth_edges=_padded(factors.since_birth),
        own_calls=np.zeros(0, CALL),
        female_share=schedules.female_share,
        past_female_share=float(schedules.past_female_share),
        only_child_share=float(schedules.scenario.only_child_share),
        group_limits=np.cumsum([*schedules.inheritance, schedules.group_shares], axis=1),
        founder_limits=limits / limits[0, -1],
    )


def _years_at(cohorts: Array, ages: int, years: int) -> list[Array]:
    """The two calendar years in which a cohort has each age, by (cohort, age)."""
    second = cohorts[:, np.newaxis] + np.arange(ages)
    return [np.clip(year, 0, years - 1) for year in (second - 1, second)]


def _along_cohorts(rates: Floats, cohorts: Array) -> Floats:
    """From (..., year, age) to the largest rate that each cohort meets at each age."""
    years, ages = rates.shape[-2:]
    first, second = (rates[..., year, np.arange(ages)] for year in _years_at(cohorts, ages, years))
    return np.maximum(first, second)


def _later_maximum(rates: Floats, years: Array) -> Floats:
    later = np.maximum.accumulate(rates[..., ::-1], axis=-1)[..., ::-1]
    return later[..., np.clip(years, 0, rates.shape[-1] - 1)]


def _per_year(values: Floats, edges: Floats, years: int, axis: int) -> Floats:
    """The largest value among the bins that overlap each whole year along `axis`."""
    first = np.searchsorted(edges, np.arange(years), "right")
    last = np.searchsorted(edges, np.arange(years) + 1, "left")
    result = values.take(first, axis)
    for step in range(1, (last - first).max() + 1):
        result = np.maximum(result, values.take(np.minimum(first + step, last), axis))
    return result


def _birth_envelopes(
    schedules: Schedules, hazard: Floats, group: Array, cohorts: Array, cohort_bin: Array
) -> tuple[Floats, Floats]:
    """Bounds by (state, cohort, age), and waits after a birth by (state, cohort)."""
    layout, factors = schedules.layout, schedules.factors
    values = factors.values.max(axis=1)
    starts = np.append(0, factors.since_birth)
    first_free = np.where(values > 0, starts, layout.ages).min(axis=-1)

    def on_squares(binned: Floats) -> Floats:
        by_age = _per_year(binned, factors.age, layout.fertile_ages, axis=2)
        return _per_year(by_age, factors.time, layout.years, axis=1)

    hazard = hazard * schedules.own.bounds(layout.years)[group, :, np.newaxis]
    bounds = np.zeros((len(values), len(cohorts), layout.fertile_ages))
    waits = np.zeros(bounds.shape[:2])
    for index in np.unique(cohort_bin):
        these = cohort_bin == index
        bound = _along_cohorts(hazard * on_squares(values[:, index].max(axis=-1)), cohorts[these])
        wait = -_along_cohorts(on_squares(-first_free[:, index]), cohorts[these])
        bounds[:, these] = bound
        waits[:, these] = np.where(bound > 0, wait, layout.ages).min(axis=-1)
    return bounds, waits


def _births_match_envelope(schedules: Schedules) -> bool:
    """True if the hazard is zero for a fixed wait, and then depends on whole ages alone."""
    factors = schedules.factors
    if schedules.own or schedules.asks_only_child or len(factors.time) or (factors.age % 1).any():
        return False
    values = factors.values[:, 0, :, 0]
    free = np.maximum.accumulate(values.any(axis=2, keepdims=True), axis=3)
    steady = not np.ptp(schedules.base_hazard, axis=1).any()
    return steady and np.array_equal(values, values[..., -1:] * free)


def _pack(
    ages: int, *kinds: tuple[Floats, Floats | float, Floats | float]
) -> tuple[Envelopes, list[Array]]:
    """Merge (hazards by age, hazard after the last age, wait) into one table of distinct rows."""
    numbers: dict[bytes, int] = {}
    indices = []
    for hazards, tail, wait in kinds:
        rows = np.zeros((*hazards.shape[:-1], ages + 2))
        rows[..., : hazards.shape[-1]], rows[..., ages], rows[..., ages + 1] = hazards, tail, wait
        found = [
            numbers.setdefault(row.tobytes(), len(numbers)) for row in rows.reshape(-1, ages + 2)
        ]
        indices.append(np.array(found, np.uint32).reshape(rows.shape[:-1]))
    rows = np.frombuffer(b"".join(numbers)).reshape(-1, ages + 2)
    rates = rows[:, :-1]
    segments = np.zeros((len(rows), SEGMENTS), SEGMENT)
    cumulative, used = segments["cumulative"], segments[:, : ages + 1]
    cumulative[:, 1 : ages + 1], cumulative[:, ages + 1 :] = (
        np.cumsum(rates[:, :-1], axis=1),
        np.inf,
    )
    # A table that ends life has an infinite hazard there: no wait, and no chance of rejection.
    used["hazard"] = np.where(np.isinf(rates), 0, rates)
    used["mean_wait"], used["age"] = 1 / np.maximum(rates, 1 / _NEVER), np.arange(ages + 1)
    scale = (GUIDE - 0.5) / np.maximum(cumulative[:, ages], 1e-200)
    # Starting a hair low keeps the guide at or below the answer despite rounding.
    marks = np.maximum(np.arange(GUIDE + 1) - 1e-6, 0)
    guide = [
        np.searchsorted(row, marks / each, "right") - 1
        for row, each in zip(cumulative, scale, strict=True)
    ]
    return Envelopes(
        segments.ravel(), np.array(guide, np.uint8).ravel(), scale, rows[:, -1].copy()
    ), indices


def _padded(edges: Floats) -> Floats:
    size = (1 << len(edges).bit_length()) - 1
    return np.append(edges, np.full(size - len(edges), np.nan))
