"""From a scenario to its schedules: load the data, apply the rules, and calibrate."""

from collections.abc import Sequence
from math import inf

import numpy as np

from natality.data.catalog import load_dataset
from natality.data.dataset import Dataset
from natality.model.counting.tally import PARITIES, Layout
from natality.model.rules.boxes import Box
from natality.model.rules.feedback import Interaction
from natality.model.rules.own import OwnRule
from natality.model.scenario import Scenario
from natality.model.schedules.base_hazard import base_hazard
from natality.model.schedules.factor_table import States, tabulate
from natality.model.schedules.notes import surprises
from natality.model.schedules.own_rules import OwnRules
from natality.model.schedules.schedules import Schedules, boxes_of
from natality.model.schedules.yearly_rates import yearly_rates


def dataset_of(scenario: Scenario) -> Dataset:
    data = scenario.data
    return data if isinstance(data, Dataset) else load_dataset(data, scenario.start)


def with_loaded_data(scenario: Scenario) -> Scenario:
    """Read the data once, for a scenario that will be resolved many times."""
    return scenario.replace(data=dataset_of(scenario))


def resolve(scenario: Scenario, drawn: bool = False) -> Schedules:
    """Birth rates that cannot be met are an error, unless they are one of many `drawn` ones."""
    dataset = dataset_of(scenario)
    start = dataset.year if scenario.start is None else scenario.start
    notes = [*dataset._lasting_notes, *surprises(scenario, dataset, start)]
    scenario = scenario.replace(start=start, males=scenario.males and dataset.has_males)
    sexes, groups = 1 + scenario.males, scenario.group_names
    interactions = [rule for rule in scenario.rules if isinstance(rule, Interaction)]
    boxes = boxes_of(scenario, (rest for rule in interactions for rest in rule.at_rest()))
    states = _states(boxes + [rule.needs() for rule in scenario.rules], groups, dataset)
    rates = yearly_rates(scenario, dataset, start, states)
    hazard, calibration_notes, capped = base_hazard(
        rates, scenario.natural_delay, dataset.name, drawn
    )
    layout = Layout(
        start,
        scenario.years,
        sexes,
        dataset.ages,
        rates.fertility.shape[2],
        groups,
        dataset.open_last_age,
    )
    shares = np.array([group.share for group in scenario.groups] or [1.0])
    share = scenario.female_share_at_birth
    own_rules = tuple(rule for rule in scenario.rules if isinstance(rule, OwnRule))
    ages = int(np.argmax(hazard.any(axis=(0, 1, 3)))), layout.fertile_ages
    own = OwnRules(own_rules, groups, start, scenario.years, ages)
    # Now, while the rules' globals are those of this call.
    own.functions()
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
        own=own,
        notes=(*notes, *calibration_notes),
        capped=capped,
    )


def _states(boxes: Sequence[Box], groups: tuple[str, ...], dataset: Dataset) -> States:
    edges = [int(edge) + 1 for box in boxes for edge in box.parity if abs(edge) != inf]
    sons = 1 + any(box.has_son is not None for box in boxes)
    return States(groups, sons, max(PARITIES, dataset.fertility.shape[2], *edges))
