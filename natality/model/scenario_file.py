"""Scenarios to and from TOML files and plain dictionaries."""

from math import inf
from pathlib import Path
from typing import Any

import tomli_w

from natality.data.catalog import is_name
from natality.data.dataset import Dataset
from natality.data.text import read_toml
from natality.errors import InputError, at, unknown
from natality.model import birth_rules, interactions, random_rules, rate_rules
from natality.model.own_rules import OwnRule
from natality.model.rule import Rule
from natality.model.scenario import Group, Scenario
from natality.strict import Strict

RULE_TYPES: dict[str, type[Rule]] = {
    rule.type: rule
    for rule in (
        birth_rules.Delay,
        birth_rules.MinAge,
        birth_rules.MaxChildren,
        birth_rules.StopAfterSon,
        birth_rules.Scale,
        birth_rules.Recovery,
        birth_rules.Response,
        rate_rules.TotalFertility,
        rate_rules.LogisticFertility,
        rate_rules.Mortality,
        rate_rules.FemaleShare,
        random_rules.RandomFertility,
        random_rules.RandomMortality,
        interactions.PeerEffect,
        interactions.AdaptiveDelay,
        OwnRule,
    )
}
_TOP_KEYS = ("name", "events", "population", "group", "rule")
_POPULATION_KEYS = [
    key
    for key in Scenario.model_fields
    if key not in ("name", "events", "groups", "rules", "uncertain")
]


def read_scenario(path: Path) -> Scenario:
    document = read_toml(path)
    with at(path):
        return scenario_from_dict({"name": path.stem, **document}, path.parent)


def scenario_from_dict(document: dict[str, Any], folder: Path) -> Scenario:
    """Data folders are taken relative to `folder`."""
    for key in document:
        if key in _POPULATION_KEYS:
            raise InputError(f"{key!r} belongs under [population].")
        if key not in _TOP_KEYS:
            raise unknown("key", key, _TOP_KEYS)
    population = document.get("population", {})
    if not isinstance(population, dict):
        raise InputError("write the population's settings under one [population] line.")
    for key in population:
        if key not in _POPULATION_KEYS:
            with at("[population]"):
                raise unknown("key", key, _POPULATION_KEYS)
    data = population.get("data")
    if isinstance(data, str) and data and not is_name(data):
        population = {**population, "data": folder / Path(data).expanduser()}
    groups = []
    for number, keys in enumerate(_tables(document, "group"), 1):
        with at(f"group {number}"):
            groups.append(Group(**keys))
    rules = [_rule(number, keys) for number, keys in enumerate(_tables(document, "rule"), 1)]
    top = {key: document[key] for key in ("name", "events") if key in document}
    return Scenario(**top, groups=groups, rules=rules, **population)


def _tables(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    tables = document.get(key, [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"start each {key} with [[{key}]], in double brackets.")
    return tables


def _rule(number: int, keys: dict[str, Any]) -> Rule:
    kind = keys.get("type")
    with at(f"rule {number}"):
        if kind is None:
            raise InputError(f"'type' is missing. Known: {', '.join(RULE_TYPES)}.")
        if str(kind) not in RULE_TYPES:
            raise unknown("type", kind, RULE_TYPES)
    with at(f"rule {number} ({kind})"):
        values = {key: _infinities(value) for key, value in keys.items() if key != "type"}
        return RULE_TYPES[kind](**values | {k: keys[k] for k in ("name", "group") if k in keys})


def _infinities(value: Any) -> Any:
    """JSON has no infinity, so run.json spells it as text."""
    if isinstance(value, list):
        return [_infinities(item) for item in value]
    if isinstance(value, dict):
        return {key: _infinities(item) for key, item in value.items()}
    return {"inf": inf, "-inf": -inf}.get(value, value) if isinstance(value, str) else value


def scenario_to_dict(scenario: Scenario, data_folder: str) -> dict[str, Any]:
    """The layout of a scenario file. A dataset held in memory is named as `data_folder`."""
    population = {key: value for key, value in _plain(scenario).items() if key in _POPULATION_KEYS}
    if isinstance(scenario.data, Dataset):
        population["data"] = data_folder
    elif isinstance(scenario.data, Path) or not is_name(scenario.data):
        population["data"] = str(Path(scenario.data).resolve())
    return {
        "name": scenario.name,
        "events": list(scenario.events),
        "population": population,
        "group": list(map(_plain, scenario.groups)),
        "rule": [{"type": rule.type, **_plain(rule)} for rule in scenario.rules],
    }


def _plain(item: Strict) -> dict[str, Any]:
    def convert(value: Any) -> Any:
        if isinstance(value, tuple) and value and isinstance(value[0], tuple):
            return {str(year): point for year, point in value}
        return list(value) if isinstance(value, tuple) else value

    keys = {
        key.removesuffix("_"): convert(value)
        for key, value in item
        if value is not None and value != () and key not in ("uncertain", "function")
    }
    for address, law in item.uncertain:
        key, _, part = address.partition(".")
        holder, place = (keys[key], {"low": 0, "high": 1}.get(part, part)) if part else (keys, key)
        holder[place] = law.as_table()
    return keys


def scenario_toml(scenario: Scenario, data_folder: str = "./scenario-data") -> str:
    document = scenario_to_dict(scenario, data_folder)
    tables = [
        ("", {key: document[key] for key in ("name", "events")}),
        ("[population]\n", document["population"]),
    ]
    tables += [(f"[[{key}]]\n", table) for key in ("group", "rule") for table in document[key]]
    return "\n".join(
        heading
        + "".join(f"{key} = {_inline(value)}\n" for key, value in table.items() if value != [])
        for heading, table in tables
    )


def _inline(value: Any) -> str:
    """tomli-w would spread each list and table over many lines."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").rstrip("\n")
