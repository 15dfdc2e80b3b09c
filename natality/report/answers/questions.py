"""The answers of the commands that each ask one question."""

import re
from math import exp, isfinite

import numpy as np
import pandas as pd

from natality.model.scenario import Scenario
from natality.pde.paths.transition import Transition
from natality.report.answers.answer import SOLVED, Answer, verdict_line
from natality.report.labels import amount, heading, parameter, people, percent, significant, subject
from natality.report.words import Record, Tables

_ROWS = 6
_FIRST = ("final_population", "growth_rate")


def _spread(table: pd.DataFrame) -> pd.DataFrame:
    """A few rows, from the first to the last."""
    return table.iloc[np.unique(np.linspace(0, len(table) - 1, _ROWS).round().astype(int))]


def part_of(shown: int, rows: int) -> str:
    return f"{shown} of {rows:,} rows; more are below." * (shown < rows)


def main_outcomes(record: Record, table: pd.DataFrame) -> list[str]:
    known = [name for name in record["outcomes"] if np.isfinite(table[name]).any()]
    usual = [name for name in _FIRST if name in known]
    return (usual if len(known) > len(_FIRST) and usual else known)[: len(_FIRST)]


def _grid(scenario: Scenario, record: Record, table: pd.DataFrame) -> pd.DataFrame:
    rows = _spread(table)
    columns = {
        parameter(name, scenario): rows[name].map("{:.4g}".format) for name in record["parameters"]
    }
    return pd.DataFrame(
        columns
        | {
            heading(name): [amount(name, each) for each in rows[name]]
            for name in main_outcomes(record, table)
        }
    )


def _method(record: Record) -> str:
    return verdict_line(None, False) if record["method"] == "ensembles" else SOLVED


def _outcome(name: str, scenario: Scenario) -> str:
    return (
        subject(name)
        .replace(", at the end", " at the end")
        .replace("at the end", f"in {(scenario.start or 0) + scenario.years}")
    )


def sweep(scenario: Scenario, record: Record, tables: Tables) -> Answer:
    table, said, outcomes = tables["sweep"], [], main_outcomes(record, tables["sweep"])
    names = {name: parameter(name, scenario).lower() for name in record["parameters"]}

    def at(row: int, outcome: str) -> str:
        where = ", ".join(f"{label} = {table[name][row]:g}" for name, label in names.items())
        return amount(outcome, table[outcome][row]) + f" ({where})" * (outcome == outcomes[0])

    for name in outcomes:
        values = table[name][np.isfinite(table[name])]
        span = f"runs from {at(values.idxmin(), name)} to {at(values.idxmax(), name)}"
        if np.ptp(values) <= 1e-9 * values.abs().max():
            span = f"is {amount(name, values.iloc[0])} at every point"
        said.append(f"The {_outcome(name, scenario)} {span}.")
    what = _outcome(outcomes[0], scenario) if outcomes else "outcome"
    question = (
        f"How does the {what} depend on {' and '.join(f'“{each}”' for each in names.values())}?"
    )
    return Answer(
        question,
        said,
        _grid(scenario, record, table),
        _method(record),
        footnote=part_of(_ROWS, len(table)),
    )


def solution(scenario: Scenario, record: Record, tables: Tables) -> Answer:
    (name,), (outcome,) = record["parameters"], record["outcomes"]
    label, target = parameter(name, scenario).lower(), amount(outcome, record["target"])
    said = [
        f"The {_outcome(outcome, scenario)} reaches {target} when “{label}” is "
        f"{record['value']:.4g}.",
        f"Around there, a higher value {'raises' if record['rises'] else 'lowers'} it.",
        *record["remarks"],
    ]
    question = f"Which value of “{label}” brings the {_outcome(outcome, scenario)} to {target}?"
    return Answer(question, said, _grid(scenario, record, tables["sweep"]))


def sensitivity(scenario: Scenario, record: Record, tables: Tables) -> Answer:
    table, said = tables["sensitivity"].sort_values("total_order", ascending=False), []
    table = table.assign(input=[parameter(name, scenario) for name in table["input"]])
    outcomes = list(tables["sensitivity"]["outcome"].unique())
    for outcome in outcomes[:2]:
        first, second = table[table["outcome"] == outcome].to_dict("records")[:2]
        said.append(
            f"The {_outcome(outcome, scenario)} depends most on “{first['input']}”, which accounts "
            "for "
            f"{first['total_order']:.0%} of its variance (95% interval "
            f"{max(first['total_order_low'], 0):.0%} to {min(first['total_order_high'], 1):.0%})."
        )
        said += [f"Next comes “{second['input']}”, with {second['total_order']:.0%}."] * (
            len(outcomes) == 1
        )
    rows = table[table["outcome"] == outcomes[0]].head(_ROWS)
    shares = {
        name: rows[name].clip(0).map("{:.0%}".format) for name in ("first_order", "total_order")
    }
    return Answer(
        f"Which of the uncertain inputs drives the {_outcome(outcomes[0], scenario)}?",
        said,
        pd.DataFrame({"input": rows["input"], **shares}),
        f"The shares are estimates from {record['evaluations']:,} evaluations, and hold for the "
        "stated ranges.",
        footnote="Shares with interactions overlap, so they may add up to over 100%.",
    )


def leslie(scenario: Scenario, record: Record, tables: Tables) -> Answer:
    rate, table, said = record["growth_rate"], tables["leslie"], ["The females die out."]
    if isfinite(rate):
        verb, twice = ("grow", "double") if rate > 0 else ("shrink", "halve")
        said = [
            f"In the long run the females {verb} by {percent(abs(exp(rate) - 1))} a year"
            + (
                f", and so {twice} in {np.log(2) / abs(rate):,.0f} years."
                if abs(rate) > 1e-4
                else "."
            ),
            "Those with the most births ahead of them are aged "
            f"{table['age'][table['reproductive_value'].idxmax()]}.",
        ]
    rows = table[["age", "stable_share", "reproductive_value"]].iloc[: 10 * _ROWS : 10].round(4)
    return Answer(
        "Where do the last year's rates and rules lead, if they hold for good?", said, rows
    )


def precision(scenario: Scenario, record: Record, tables: Tables) -> Answer:
    table, within = tables["precision"], percent(record["options"]["within"])
    said = [
        text
        for row in table.dropna().tail(1).to_dict("records")
        for text in (
            f"To get the females of {row['year']} within {within}, 95 times in 100, simulate "
            f"{people(row['founders'])} women in all replicates together.",
            "At the population's full size, chance alone moves the number of females by about "
            f"{people(row['sd'])}, "
            f"or {percent(row['sd'] / row['females'])}.",
        )
    ]
    rows = _spread(table).filter(["year", "females", "sd", "founders"]).round()
    return Answer("How many women must be simulated?", said or ["No females are left."], rows)


def momentum(scenario: Scenario, record: Record, tables: Tables) -> Answer:
    limits, rate = tables["limits"], record["final_growth_rate"]
    real = limits.set_index("start").loc["real"]
    said = [
        f"At the rates of {scenario.start} each newborn girl can expect "
        f"{record['net_reproduction_rate']:.2f} daughters."
    ]
    if rate:
        said.append(
            f"After the change, births end up {'growing' if rate > 0 else 'shrinking'} by "
            f"{percent(abs(rate))} a year."
        )
    else:
        said.append(
            f"After the change the population settles at {people(real['population'])}, "
            f"{real['momentum']:.2f} times that of {scenario.start}, with {people(real['births'])} "
            "births a year."
        )
    rows = pd.DataFrame(
        {
            "Starting from": limits["start"].map(
                {"real": "the real ages", "stable": "the ages that its rates lead to"}
            ),
            "Final population": [amount("population", each) for each in limits["population"]],
            "Births a year": [amount("births", each) for each in limits["births"]],
            f"Times that of {scenario.start}": limits["momentum"].round(3),
        }
    )
    return Answer(
        f"Where does the population end? {Transition(**record['transition'])}", said, rows
    )


def optimum(scenario: Scenario, record: Record, tables: Tables) -> Answer:
    path = tables["path"].set_index("year")
    nrr, females = path["nrr"], path["population"]
    turn = nrr.idxmin() if nrr.min() < min(nrr.iloc[0], nrr.iloc[-1]) - 0.005 else None
    said = [
        f"On the cheapest path, daughters per newborn girl go from {nrr.iloc[0]:.2f} in "
        f"{nrr.index[0]} to "
        f"{nrr.iloc[-1]:.2f} in {nrr.index[-1]}"
        + (f", by way of {nrr.min():.2f} in {turn}." if turn else "."),
        f"The females go from {people(females.iloc[0])} to {people(females.iloc[-1])}.",
    ]
    rows = _spread(path.reset_index())
    rows = pd.DataFrame(
        {
            "year": rows["year"],
            "nrr": rows["nrr"].round(2),
            "females": rows["population"].map(people),
        }
    )
    question = (
        f"Which path to a net reproduction rate of {record['options']['target_nrr']:g} costs "
        "least, if quick change, an uneven age structure and a change in size each have a stated "
        "cost?"
    )
    if record["converged"]:
        return Answer(
            question,
            said,
            rows,
            "The optimiser converged. The path is best only for the stated costs.",
        )
    return Answer(
        question, said, rows, "The optimiser did NOT converge: this path is no optimum.", "failed"
    )


def fit(scenario: Scenario, record: Record, tables: Tables) -> Answer:
    said, found = [], tables["parameters"]
    for held_back, rows in tables["errors"].groupby("held_back"):
        gaps = " and ".join(
            f"{subject(row.quantity).removesuffix(' a year')} by {percent(row.rms_error)} (at "
            f"worst {percent(abs(row.worst_error))}, in {row.worst_in})"
            for row in rows.itertuples()
        )
        span = f"{rows['first'].min()} to {rows['last'].max()}"
        said.append(
            f"In {span}, which it had not seen, it typically misses {gaps}."
            if held_back
            else f"In {span} the best fit typically misses {gaps}."
        )
    names = "|".join(map(re.escape, sorted(found["parameter"], key=len, reverse=True)))
    table = pd.DataFrame(
        {
            "Number": [parameter(name, scenario) for name in found["parameter"]],
            "Best fit": found["best"].map(significant),
        }
    )
    if "q05" in found:
        table["90% interval"] = (
            found["q05"].map(significant) + " to " + found["q95"].map(significant)
        )
    verdict = (
        "The fit converged. A close fit does not make the scenario true."
        if record["converged"]
        else "The fit did NOT converge. Do not rely on these figures."
    )
    return Answer(
        f"Which values of the scenario's {len(found)} uncertain number{'s' * (len(found) > 1)} "
        f"explain {record['observed']}?",
        said,
        table,
        verdict,
        "passed" if record["converged"] else "failed",
        [
            re.sub(names, lambda name: f"“{parameter(name[0], scenario)}”", each)
            for each in record["warnings"]
        ],
    )
