"""The data's rates for each year of a run, after the rate rules."""

import numpy as np

from natality.arrays import Array, Floats
from natality.data.dataset import Dataset
from natality.model.rules.base import Rates
from natality.model.rules.random_paths import RandomPath
from natality.model.scenario import Scenario
from natality.model.schedules.factor_table import States


def yearly_rates(scenario: Scenario, dataset: Dataset, start: int, states: States) -> Rates:
    years = start + np.arange(scenario.years)

    def by_year(table: Array, copies: tuple[int, ...]) -> Floats:
        rows = table[np.clip(years - dataset.year, 0, len(table) - 1)]
        return np.broadcast_to(rows, copies + rows.shape).copy()

    groups = (len(states.groups),)
    fertile_ages = 1 + int(np.flatnonzero(dataset.fertility.any(axis=(0, 2))).max(initial=0))
    mortality = by_year(dataset.mortality[:, : 1 + scenario.males], groups)
    share, fertility = scenario.female_share_at_birth, dataset.fertility[:, :fertile_ages]
    if not scenario.by_birth_order:
        fertility = fertility.sum(axis=2, keepdims=True)
    rates = Rates(
        years=years.astype(float),
        groups=states.groups,
        fertility=by_year(fertility, groups),
        mortality=np.ascontiguousarray(mortality.transpose(0, 2, 1, 3)),
        female_share=by_year(
            dataset.female_share_at_birth if share is None else np.array([share]), states.shape
        ),
    )
    # Random paths multiply whatever level the other rules set, wherever they stand.
    for rule in sorted(scenario.rules, key=lambda rule: isinstance(rule, RandomPath)):
        rule.adjust(rates)
    for index, group in enumerate(scenario.groups):
        rates.fertility[index] *= group.fertility
    return rates
