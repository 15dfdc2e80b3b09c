"""Arrange a scenario's schedules for the Numba kernel."""

import numpy as np

from natality.abm.kernel.memory import GUIDE, INVERSE, SEGMENTS, SLOPE, Envelopes, Tables
from natality.arrays import Array, Floats
from natality.jit import kernel
from natality.model.hazards.own_call import CALL
from natality.model.schedules.schedules import Schedules

_NEVER = 1e150
Bound = tuple[Floats, Floats | float]
"""Hazards by age, and the hazard after the last age."""


def build_tables(schedules: Schedules) -> Tables:
    """Of a plain scenario. All but `own_calls`, which each process fills in for itself."""
    layout, states, factors = schedules.layout, schedules.states, schedules.factors
    cohorts = np.arange(-layout.ages, layout.years + 1)
    cohort_bin = np.searchsorted(factors.cohort, cohorts - 1, "right")
    group, _, parity = np.unravel_index(np.arange(len(factors.values)), states.shape)
    order = np.minimum(parity, schedules.base_hazard.shape[3] - 1)
    keys = list(zip(group, order, map(np.ndarray.tobytes, factors.values), strict=True))
    distinct, kind = np.unique([keys.index(key) for key in keys], return_inverse=True)
    hazard = schedules.base_hazard[group[distinct], :, :, order[distinct]]
    births, waits = _birth_envelopes(
        schedules, hazard, distinct, group[distinct], cohorts, cohort_bin
    )
    waits = waits[kind]
    # The childless have no last birth to wait after, so any wait will do for them.
    waits[parity == 0] = waits[parity == 1]
    deaths = lifelong(schedules, schedules.mortality, np.inf)
    envelopes, (death_row, birth_row, past_row) = pack(
        layout.ages, deaths, (births, 0.0), (hazard[:, :1], 0.0)
    )
    return common_tables(schedules, envelopes, death_row.reshape(-1, len(cohorts)))._replace(
        birth_row=shrunk(birth_row[kind]),
        birth_wait=shrunk(waits),
        past_row=shrunk(past_row[kind]),
        thin_births=not _births_match_envelope(schedules),
        factors=factors.values,
        cohort_bin=cohort_bin.astype(np.uint32),
        time_edges=_padded(factors.time),
        age_edges=_padded(factors.age),
        since_birth_edges=_padded(factors.since_birth),
    )


def common_tables(schedules: Schedules, envelopes: Envelopes, death_row: Array) -> Tables:
    """With empty tables in place of those that only plain lives read."""
    layout, no_rows, no_edges = schedules.layout, np.zeros((1, 1), np.uint32), np.zeros(0)
    limits = np.cumsum(np.pad(schedules.founders, [(0, 0), (1, 0)]), axis=1)
    return Tables(
        years=layout.years,
        ages=layout.ages,
        first_fertile_age=int(np.argmax(schedules.base_hazard.any(axis=(0, 1, 3)))),
        fertile_ages=layout.fertile_ages,
        sexes=layout.sexes,
        sons=schedules.states.sons,
        parities=schedules.states.parities,
        envelopes=envelopes,
        death_row=shrunk(death_row),
        birth_row=no_rows,
        birth_wait=np.zeros((1, 1)),
        natural_delay=float(schedules.scenario.natural_delay),
        past_row=no_rows,
        thin_deaths=bool(np.ptp(schedules.mortality, axis=2).any()),
        thin_births=True,
        mortality=schedules.mortality,
        life_expectancy=np.ascontiguousarray(layout.life_expectancy),
        open_last_age=layout.open_last_age,
        base_hazard=schedules.base_hazard,
        factors=np.ones((1, 1 + schedules.asks_only_child, 1, 1, 1, 1)),
        cohort_bin=no_rows[0],
        time_edges=no_edges,
        age_edges=no_edges,
        since_birth_edges=no_edges,
        own_calls=np.zeros(0, CALL),
        female_share=shrunk(schedules.female_share),
        past_female_share=float(schedules.past_female_share),
        only_child_share=float(schedules.scenario.only_child_share),
        group_limits=np.cumsum([*schedules.inheritance, schedules.group_shares], axis=1),
        founder_limits=limits / limits[0, -1],
    )


def lifelong(schedules: Schedules, rates: Floats, at_the_end: float, first: int = 0) -> Bound:
    """By sex, group and cohort, on rates by group, sex, year and age from the time `first`.

    `at_the_end` is the hazard after a last age that is not open.
    """
    layout, rates = schedules.layout, rates.swapaxes(0, 1)
    cohorts = np.arange(-layout.ages, layout.years + 1) - first
    if not layout.open_last_age:
        return along_cohorts(rates, cohorts), at_the_end
    return along_cohorts(rates, cohorts), _later_maximum(rates[..., -1], cohorts + layout.ages - 1)


def _years_at(cohorts: Array, ages: int, years: int) -> list[Array]:
    """The two calendar years in which a cohort has each age, by (cohort, age)."""
    second = cohorts[:, np.newaxis] + np.arange(ages)
    return [np.clip(year, 0, years - 1) for year in (second - 1, second)]


def along_cohorts(rates: Floats, cohorts: Array) -> Floats:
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
    schedules: Schedules,
    hazard: Floats,
    states: Array,
    group: Array,
    cohorts: Array,
    cohort_bin: Array,
) -> tuple[Floats, Floats]:
    """Bounds by (state, cohort, age), and waits after a birth by (state, cohort)."""
    layout, factors = schedules.layout, schedules.factors
    values = factors.values[states].max(axis=1)
    starts = np.append(0, factors.since_birth)
    first_free = np.where(values > 0, starts, layout.ages).min(axis=-1)

    def on_squares(binned: Floats) -> Floats:
        by_age = _per_year(binned, factors.age, layout.fertile_ages, axis=2)
        return _per_year(by_age, factors.time, layout.years, axis=1)

    hazard = hazard * schedules.own.bounds()[group, :, np.newaxis]
    bounds = np.zeros((len(values), len(cohorts), layout.fertile_ages))
    waits = np.zeros(bounds.shape[:2])
    for index in np.unique(cohort_bin):
        these = cohort_bin == index
        bound = along_cohorts(hazard * on_squares(values[:, index].max(axis=-1)), cohorts[these])
        wait = -along_cohorts(on_squares(-first_free[:, index]), cohorts[these])
        bounds[:, these] = bound
        waits[:, these] = np.where(bound > 0, wait, layout.ages).min(axis=-1)
    return bounds, waits


def _births_match_envelope(schedules: Schedules) -> bool:
    """True if the hazard is zero for a fixed wait, and then depends on whole ages alone."""
    factors = schedules.factors
    if schedules.own or schedules.own.least_bound > 1 or schedules.asks_only_child:
        return False
    if len(factors.time) or (factors.age % 1).any():
        return False
    values = factors.values[:, 0, :, 0]
    free = np.maximum.accumulate(values.any(axis=2, keepdims=True), axis=3)
    steady = not np.ptp(schedules.base_hazard, axis=1).any()
    return steady and np.array_equal(values, values[..., -1:] * free)


def pack(ages: int, *kinds: Bound) -> tuple[Envelopes, list[Array]]:
    """Merge bounds into one table of distinct rows."""
    numbers: dict[bytes, int] = {}
    indices = []
    for hazards, tail in kinds:
        rows = np.zeros((*hazards.shape[:-1], ages + 1))
        rows[..., : hazards.shape[-1]], rows[..., ages] = hazards, tail
        found = [
            numbers.setdefault(row.tobytes(), len(numbers)) for row in rows.reshape(-1, ages + 1)
        ]
        indices.append(np.array(found, np.uint32).reshape(rows.shape[:-1]))
    return _envelopes(np.frombuffer(b"".join(numbers)).reshape(-1, ages + 1)), indices


def _envelopes(rates: Floats) -> Envelopes:
    cells, guides = len(rates) * SEGMENTS, len(rates) * (GUIDE + 1)
    envelopes = Envelopes(
        np.zeros(cells, SLOPE), np.zeros(cells, INVERSE), np.empty(guides, np.uint8)
    )
    _fill(rates, *envelopes)
    return envelopes


@kernel
def _fill(rates: Floats, slopes: Array, inverses: Array, guide: Array) -> None:
    rows, last = rates.shape[0], rates.shape[1] - 1
    for row in range(rows):
        total = lower = 0.0
        for age in range(last):
            total += rates[row, age]
        scale, cell = (GUIDE - 0.5) / max(total, 1e-100), np.uint64(row * (GUIDE + 1))
        for age in range(last + 1):
            rate, line, inverse = (
                rates[row, age],
                slopes[row * SEGMENTS + age],
                inverses[row * SEGMENTS + age],
            )
            upper = lower + rate * scale if age < last else np.inf
            # A table that ends life has an infinite hazard there: no wait, and no rejection.
            line.hazard, line.scale = 0.0 if rate == np.inf else rate, scale
            line.slope = line.hazard * scale
            line.intercept = lower - line.slope * age
            inverse.lower, inverse.upper, inverse.age = lower, upper, age
            inverse.years_per_cell = 1 / max(rate * scale, 1 / _NEVER)
            end = np.uint64(row * (GUIDE + 1) + np.ceil(min(upper, GUIDE + 1.0)))
            for position in range(cell, end):
                guide[position] = age
            lower, cell = upper, end


def shrunk(table: Array) -> Array:
    return np.ascontiguousarray(table if np.ptp(table) else table[:1, :1]).copy()


def _padded(edges: Floats) -> Floats:
    size = (1 << len(edges).bit_length()) - 1
    return np.append(edges, np.full(size - len(edges), np.nan))
