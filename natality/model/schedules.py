"""A scenario resolved into the arrays that the engines and the PDE read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from pathlib import Path

import numpy as np

from natality.arrays import Array, Floats
from natality.data.catalog import is_name, load_dataset
from natality.data.dataset import Dataset
from natality.model.base_hazard import base_hazard
from natality.model.birth_rules import Delay, Response
from natality.model.boxes import Box, FactorTable, States, tabulate
from natality.model.interactions import Interaction
from natality.model.own_compiler import OwnRules
from natality.model.own_rules import OwnRule
from natality.model.random_rules import RandomPath
from natality.model.rule import Context, Rates, Rule, all_boxes
from natality.model.scenario import Scenario
from natality.model.tally import PARITIES, Layout


@dataclass(frozen=True, eq=False)
class Schedules:
    """Time is in years from the start. Rates are constant within each year and year of age."""

    scenario: Scenario
    """With its start and `males` filled in."""
    dataset: Dataset
    layout: Layout
    states: States
    founders: Floats
    """The real population by sex and age."""
    group_shares: Floats
    mortality: Floats
    """By group, sex, year and age."""
    fertility: Floats
    """The birth rates of all women with no policy, by group, year, age and order."""
    base_hazard: Floats
    """β0 by group, year, age and the order of the birth; the last order includes later ones."""
    female_share: Floats
    """By the mother's state and year."""
    past_female_share: float
    """For the children that founders bore before the start."""
    factors: FactorTable
    own: OwnRules
    notes: tuple[str, ...]

    @property
    def females(self) -> float:
        """In the real population at the start."""
        return float(self.founders[0].sum())

    @cached_property
    def inheritance(self) -> Floats:
        """The chance of each group for a child, by its mother's group."""
        kept = self.scenario.group_inheritance
        return kept * np.eye(len(self.group_shares)) + (1 - kept) * self.group_shares

    @property
    def interactions(self) -> list[Interaction]:
        return [rule for rule in self.scenario.rules if isinstance(rule, Interaction)]

    @property
    def women_interact(self) -> bool:
        return any(rule.strength for rule in self.interactions)

    @property
    def asks_only_child(self) -> bool:
        return self.factors.values.shape[1] == 2

    def factors_with(self, responses: Iterable[Rule]) -> FactorTable:
        """The factors when the interacting rules have turned into `responses`."""
        boxes = _boxes(self.scenario, responses)
        return tabulate(
            boxes, self.states, self.layout.start, self.layout.years, self.layout.fertile_ages
        )


def dataset_of(scenario: Scenario) -> Dataset:
    data = scenario.data
    return data if isinstance(data, Dataset) else load_dataset(data, scenario.start)


def with_loaded_data(scenario: Scenario) -> Scenario:
    """Read the data once, for a scenario that will be resolved many times."""
    return scenario.replace(data=dataset_of(scenario))


def resolve(scenario: Scenario) -> Schedules:
    dataset = dataset_of(scenario)
    start = dataset.year if scenario.start is None else scenario.start
    notes = [*dataset.notes, *_surprises(scenario, dataset, start)]
    scenario = scenario.replace(start=start, males=scenario.males and dataset.has_males)
    sexes, groups = 1 + scenario.males, scenario.group_names
    interactions = [rule for rule in scenario.rules if isinstance(rule, Interaction)]
    boxes = _boxes(scenario, (rest for rule in interactions for rest in rule.at_rest()))
    states = _states(boxes + [rule.needs() for rule in scenario.rules], groups, dataset)
    rates = _yearly_rates(scenario, dataset, start, states)
    hazard, calibration_notes = base_hazard(rates, scenario.natural_delay, dataset.name)
    layout = Layout(start, scenario.years, sexes, dataset.ages, rates.fertility.shape[2], groups)
    shares = np.array([group.share for group in scenario.groups] or [1.0])
    share = scenario.female_share_at_birth
    own_rules = tuple(rule for rule in scenario.rules if isinstance(rule, OwnRule))
    return Schedules(
        scenario=scenario,
        dataset=dataset,
        layout=layout,
        states=states,
        founders=dataset.population[:sexes].copy(),
        group_shares=shares / shares.sum(),
        mortality=rates.mortality,
        fertility=rates.fertility,
        base_hazard=hazard,
        female_share=rates.female_share.reshape(-1, scenario.years),
        past_female_share=float(dataset.female_share_at_birth[0]) if share is None else share,
        factors=tabulate(boxes, states, start, scenario.years, layout.fertile_ages),
        own=OwnRules(own_rules, groups, start, scenario.years),
        notes=(*notes, *calibration_notes),
    )


def _boxes(scenario: Scenario, extra: Iterable[Rule]) -> list[Box]:
    rules = (*scenario.rules, *extra)
    return all_boxes(Context(scenario.natural_delay, scenario.group_names, rules))


def _states(boxes: Sequence[Box], groups: tuple[str, ...], dataset: Dataset) -> States:
    edges = [int(edge) + 1 for box in boxes for edge in box.parity if abs(edge) != inf]
    sons = 1 + any(box.has_son is not None for box in boxes)
    return States(groups, sons, max(PARITIES, dataset.fertility.shape[2], *edges))


def _yearly_rates(scenario: Scenario, dataset: Dataset, start: int, states: States) -> Rates:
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


def _surprises(scenario: Scenario, dataset: Dataset, start: int) -> Iterable[str]:
    """Valid settings that may not do what their author meant."""
    if isinstance(scenario.data, str) and is_name(scenario.data) and Path(scenario.data).is_dir():
        yield f"{scenario.data} is the named dataset. For your folder, write ./{scenario.data}."
    if start != dataset.year:
        yield f"The population of {dataset.year} is used as it is for the start in {start}."
    if scenario.males and not dataset.has_males:
        yield "The data cover females only, so males are not followed."
    delays = [rule for rule in scenario.rules if isinstance(rule, Delay)]
    interacts = any(isinstance(rule, Interaction) for rule in scenario.rules)
    for number, rule in enumerate(scenario.rules, 1):
        name = f"Rule {number} ({rule.type})"
        if rule.period[1] <= start or rule.period[0] >= start + scenario.years:
            yield f"{name} is never in force between {start} and {start + scenario.years}."
        elif isinstance(rule, Delay) and any(_hides(other, rule) for other in delays):
            yield f"{name} has no effect: a longer delay stays in force. End that one with 'until'."
        elif isinstance(rule, Delay) and rule.years < scenario.natural_delay and not rule.uncertain:
            yield f"{name} has no effect: the natural delay is longer."
        elif isinstance(rule, Response) and not delays and not interacts:
            yield f"{name} has no effect: there is no delay to respond to."
        if "only_child" in getattr(rule, "one_more_if", ()) and not scenario.only_child_share:
            yield "No founder counts as an only child; only_child_share sets how many do."


def _hides(longer: Delay, shorter: Delay) -> bool:
    return (
        longer.years > shorter.years
        and not longer.leak
        and longer.group in (None, shorter.group)
        and longer.period[0] <= shorter.period[0]
        and longer.period[1] >= shorter.period[1]
    )
