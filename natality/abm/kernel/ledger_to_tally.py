"""Turn a shard's ledger of events into a tally of yearly stocks and flows."""

from natality.abm.kernel.lanes import index
from natality.abm.kernel.ledger import ONE, TICKS, Ledger
from natality.abm.kernel.memory import Tables
from natality.arrays import Array, Floats
from natality.jit import helper, sequence
from natality.model.counting.tally import INTERVALS, PARITIES, Tally

_SUM = ONE - 1


@sequence
def close_books(tables: Tables, tally: Tally, ledger: Ledger) -> None:
    """The tally must start as zeros."""
    cohorts, cells = tables.ages + tables.years + 1, tables.years * tables.ages
    for sex in range(tables.sexes):
        entries, deaths = ledger.entries[sex * cohorts :], ledger.deaths[sex * cells :]
        _close_population(tally.population[sex], tally.deaths[sex], entries, deaths)
    _close_births(tables.years, tables.fertile_ages, tally, ledger)
    _close_parity(tables.years, tables.ages, tally, ledger)
    _close_exposure(tables.years, tables.ages, tables.fertile_ages, tally, ledger)


@helper
def _close_population(people: Floats, totals: Floats, entries: Array, deaths: Array) -> None:
    ages = people.shape[1]
    for age in range(ages):
        people[0, age] = entries[ages - age] // ONE
    for year in range(len(totals)):
        now, then, dying = people[year], people[year + 1], deaths[year * ages :]
        then[0], dead = entries[ages + year + 1] // ONE - dying[0], dying[0]
        for age in range(ages - 1):
            then[age + 1] = now[age] - index(dying[age + 1])
            dead += dying[age + 1]
        then[ages - 1] += now[ages - 1]
        totals[year] = dead


@helper
def _close_births(years: int, fertile: int, tally: Tally, ledger: Ledger) -> None:
    for year in range(years):
        by_age, by_interval = (
            ledger.births_by_age[year * fertile :],
            ledger.births_by_interval[year * (fertile + 1) :],
        )
        ages = intervals = 0
        for whole in range(fertile):
            births, later_births = by_age[whole] // ONE, by_interval[whole] // ONE
            tally.births_by_age[year, whole] = births
            tally.intervals[year, min(whole, INTERVALS - 1)] += later_births
            ages += births * whole * TICKS + (by_age[whole] & _SUM)
            intervals += later_births * whole * TICKS + (by_interval[whole] & _SUM)
        tally.age_sum[year], tally.interval_sum[year] = ages / TICKS, intervals / TICKS


@helper
def _close_parity(years: int, ages: int, tally: Tally, ledger: Ledger) -> None:
    for parity in range(PARITIES):
        tally.parity[0, parity] = ledger.founders_by_parity[parity]
    for year in range(years):
        tally.girls[year] = arrivals = ledger.entries[ages + year + 1] // ONE
        for parity in range(PARITIES):
            cell = year * PARITIES + parity
            tally.births_by_order[year, parity] = ledger.births_by_order[cell]
            tally.completed[year, parity] = ledger.completed[cell] // ONE
            tally.children_sum[year] += ledger.completed[cell] & _SUM
            leavers = ledger.births_by_order[cell] * (parity < PARITIES - 1)
            change = arrivals - leavers - ledger.deaths_by_parity[cell]
            tally.parity[year + 1, parity], arrivals = tally.parity[year, parity] + change, leavers
    groups = tally.groups.shape[1]
    for year in range(years + 1):
        for parity in range(PARITIES if groups == 1 else 0):
            tally.groups[year, 0] += tally.parity[year, parity]
        for group in range(groups if groups > 1 else 0):
            before = tally.groups[year - 1, group] if year else 0.0
            tally.groups[year, group] = before + ledger.group_changes[year * groups + group]


@helper
def _close_exposure(years: int, ages: int, fertile: int, tally: Tally, ledger: Ledger) -> None:
    """Of a full year, a woman lives her lead at her next age and the rest at her present one."""
    entries = ledger.entries
    for year in range(years):
        newborn = ages + year + 1
        for age in range(fertile):
            ticks = (entries[index(newborn - age)] & _SUM) - (
                entries[index(newborn - age - 1)] & _SUM
            )
            ticks -= ledger.unlived[index(year * fertile + age)]
            tally.exposure[year, age] = tally.population[0, year, age] + ticks / TICKS
        for age in range(fertile + 1):
            entries[index(newborn - age)] -= ledger.lost_leads[index(year * (fertile + 1) + age)]
