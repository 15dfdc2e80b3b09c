"""The effect of each scenario, against the baseline."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from natality.model.scenario import Scenario
from natality.report.answers.answer import Answer, rules_in_brief, verdict_line, warnings_in
from natality.report.answers.runs import by_year
from natality.report.labels import amount, people, percent, short, signed
from natality.report.words import Record, Tables

_MOST_SAID, _NOTHING = 3, 1e-9


def is_exact(record: Record, tables: Tables) -> bool:
    known = tables["differences"].query("quantity == 'females'")["deterministic"]
    return bool(known.notna().all()) and not record.get("subclass")


def levels(record: Record, tables: Tables) -> dict[str, pd.DataFrame]:
    column = "deterministic" if is_exact(record, tables) else "mean"
    return {
        name: by_year(rows, column)
        for name, rows in tables["summary"].groupby("scenario", sort=False)
    }


def effects(record: Record, tables: Tables) -> pd.DataFrame:
    """By scenario, quantity and year: the `effect`, the `level` of the baseline, and an interval
    `from` and `to`, unless the effect is exact and certain."""
    table, exact = tables["differences"], is_exact(record, tables)
    found = table.assign(effect=table["deterministic" if exact else "difference"])
    ends = ["low", "high"] if not exact else ["q10", "q90"]
    found[["from", "to"]] = table.reindex(columns=ends)
    if "baseline" in table:
        return found.assign(level=table["baseline"])
    # The first format has no totals, so they come from the levels.
    (_, first), *others = (
        (name, each.assign(births_so_far=each["births"].cumsum()))
        for name, each in levels(record, tables).items()
    )
    parts = [
        pd.DataFrame(
            {
                "scenario": name,
                "quantity": quantity,
                "level": first[quantity],
                "effect": (each - first)[quantity],
            }
        )
        .dropna()
        .reset_index()
        for name, each in others
        for quantity in each.columns.intersection(first.columns)
    ]
    return pd.concat(parts).merge(found[["scenario", "quantity", "year", "from", "to"]], "left")


def _gap(row: pd.Series, more: str, fewer: str) -> str:
    share = f" ({percent(abs(row['effect']) / row['level'])})" if row["level"] > 0 else ""
    return f"{people(abs(row['effect']))}{share} {more if row['effect'] > 0 else fewer}"


def _sentences(name: str, rows: pd.DataFrame, exact: bool, start: int) -> list[str]:
    if (rows["effect"].abs() <= _NOTHING * rows["level"].abs()).all():
        return [
            f"“{name}” changes nothing: the population and its births are those of the baseline."
        ]
    last = rows.groupby("quantity").tail(1).set_index("quantity")
    size, births = last.loc["population"], last.loc["births_so_far"]
    interval = (
        f"{signed(people(size['from']))} to {signed(people(size['to']))}"
        if pd.notna(size["from"])
        else ""
    )
    if not exact and size["from"] <= 0 <= size["to"]:
        return [
            f"The effect of “{name}” on the population of {size['year']} is too small to tell from "
            f"sample noise: {interval}."
        ]
    if size["level"] + size["effect"] < 0.5 <= size["level"]:
        first = (
            f"With “{name}” the population has died out by {size['year']}, where the baseline has "
            f"{people(size['level'])}"
        )
    else:
        first = (
            f"With “{name}” the population of {size['year']} is {_gap(size, 'larger', 'smaller')} "
            f"than the baseline's {people(size['level'])}"
        )
    first += (
        f"; the {'80% interval' if exact else '95% interval of the sampling error'} is {interval}"
        * bool(interval)
    )
    if abs(births["effect"]) <= _NOTHING * births["level"]:
        return [f"{first}.", "Births are the same."]
    return [
        f"{first}.",
        f"From {start} to {births['year']} there are {_gap(births, 'more', 'fewer')} births.",
    ]


def _table(found: pd.DataFrame, exact: bool) -> pd.DataFrame:
    several = found["scenario"].nunique() > 1
    wanted = [
        "population",
        "births_so_far",
        *["births", "tfr", "old_age_dependency"] * (not several),
    ]
    rows = (
        found[found["quantity"].isin(wanted)].groupby(["scenario", "quantity"], sort=False).tail(1)
    )
    rows = rows.sort_values("quantity", key=lambda names: names.map(wanted.index), kind="stable")
    names = {
        "births_so_far": "All births to",
        "old_age_dependency": "Seniors per person of 15 to 64,",
    }

    def row(each: dict[str, Any]) -> dict[str, str]:
        name, level = each["quantity"], each["level"]
        ends = [signed(amount(name, each[end])) for end in ("from", "to")]
        return {
            "": f"{names.get(name) or short(name) + ','} {each['year']}",
            **({"Scenario": each["scenario"]} if several else {}),
            "Baseline": amount(name, level),
            "Effect": signed(amount(name, each["effect"])),
            "In per cent": signed(percent(round(each["effect"] / level, 7))) if level > 0 else "",
            f"{80 if exact else 95}% interval": " to ".join(ends) if all(ends) else np.nan,
        }

    return pd.DataFrame(map(row, rows.to_dict("records"))).dropna(axis=1, how="all")


def _question(scenarios: Sequence[Scenario], names: Sequence[str]) -> str:
    first, *others = scenarios
    if len(others) > 1:
        return (
            f"what changes under each of {len(others)} scenarios, against the baseline "
            f"“{names[0]}”?"
        )
    added, gone = (
        [rule for rule in one.rules if rule not in other.rules]
        for one, other in ((others[0], first), (first, others[0]))
    )
    parts = [f"with: {rules_in_brief(added)}"] * bool(added) + [
        f"without: {rules_in_brief(gone)}"
    ] * bool(gone)
    return (
        f"what changes from the baseline “{names[0]}” {', and '.join(parts) or f'to “{names[1]}”'}?"
    )


def answer(scenarios: Sequence[Scenario], record: Record, tables: Tables) -> Answer:
    found, exact = effects(record, tables), is_exact(record, tables)
    said = [
        _sentences(name, rows, exact, scenarios[0].start or 0)
        for name, rows in found.groupby("scenario", sort=False)
    ]
    notes = [*record["notes"], *(note for run in record["runs"].values() for note in run["notes"])]
    return Answer(
        f"{' and '.join(dict.fromkeys(run['data']['name'] for run in record['runs'].values()))}: "
        f"{_question(scenarios, list(record['runs']))}",
        said[0] if len(said) == 1 else [each[0] for each in said[:_MOST_SAID]],
        _table(found, exact),
        verdict_line(record["verdict"], exact),
        record["verdict"],
        warnings_in(list(dict.fromkeys(notes))),
    )
