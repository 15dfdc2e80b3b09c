"""Notes on valid settings that may not do what their author meant."""

from collections.abc import Iterable
from pathlib import Path

from natality.data.catalog import is_name
from natality.data.dataset import Dataset
from natality.model.rules.births import Delay, Response
from natality.model.rules.feedback import Interaction
from natality.model.scenario import Scenario


def surprises(scenario: Scenario, dataset: Dataset, start: int) -> Iterable[str]:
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
