"""The arrays that the engines and the PDE read."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from natality.arrays import Floats
from natality.data.dataset import Dataset
from natality.model.counting.tally import Layout
from natality.model.rules.base import Context, Rule, all_boxes
from natality.model.rules.boxes import Box
from natality.model.rules.feedback import Interaction
from natality.model.scenario import Scenario
from natality.model.schedules.checksums import checksums
from natality.model.schedules.factor_table import FactorTable, States, tabulate
from natality.model.schedules.own_rules import OwnRules
from natality.model.uncertain_inputs import Inputs, uncertain_inputs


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
    capped: bool = False
    """Whether drawn birth rates were cut to the most that the natural delay allows."""

    @property
    def females(self) -> float:
        """In the real population at the start."""
        return float(self.founders[0].sum())

    @cached_property
    def inheritance(self) -> Floats:
        """The chance of each group for a child, by its mother's group."""
        kept = self.scenario.group_inheritance
        return kept * np.eye(len(self.group_shares)) + (1 - kept) * self.group_shares

    @cached_property
    def inputs(self) -> Inputs:
        """The uncertain ones, of which these schedules hold the medians."""
        return uncertain_inputs(self.scenario.replace(data=self.dataset))

    @cached_property
    def checksums(self) -> dict[str, str]:
        return checksums(self.dataset, self.scenario.data, self.own)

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
        boxes = boxes_of(self.scenario, responses)
        return tabulate(
            boxes, self.states, self.layout.start, self.layout.years, self.layout.fertile_ages
        )


def boxes_of(scenario: Scenario, extra: Iterable[Rule]) -> list[Box]:
    rules = (*scenario.rules, *extra)
    return all_boxes(Context(scenario.natural_delay, scenario.group_names, rules))
