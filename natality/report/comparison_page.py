"""The sections of the report of a comparison."""

from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd

from natality.model.quantities import LABELS
from natality.model.scenario import Scenario
from natality.report import plots
from natality.report.page import Panel, Section
from natality.report.run_page import repeat_section, scenario_section
from natality.report.style import Plot
from natality.report.words import Record, Tables


def figures(tables: Tables) -> dict[str, Plot]:
    table = tables["differences"]
    return {
        name: partial(plots.differences, table=table, quantity=name)
        for name in table["quantity"].unique()
    }


def sections(
    scenarios: Sequence[Scenario],
    record: Record,
    tables: Tables,
    headline: pd.DataFrame,
    files: Mapping[str, str],
) -> list[Section]:
    runs, panels, found = record["runs"], [], figures(tables)
    for name in ("females", "births", "tfr"):
        if name in found:
            panels += [
                Panel(
                    f"{LABELS[name]}: the simulated means.",
                    partial(plots.levels, summary=tables["summary"], quantity=name),
                ),
                Panel(
                    f"{LABELS[name]}: differences from {next(iter(runs))}, with 95% intervals.",
                    found[name],
                ),
            ]
    text = (
        f"Each scenario ran {record['replicates']:,} replicates of {record['women']:,} "
        "women on the "
        "same random numbers. The intervals give the sampling error of the mean difference. They "
        "are not forecast intervals: the rates and the rules are taken as certain."
    )
    evidence = [
        f"{name}: {run['verdict']}. {' '.join(run['evidence'])}" for name, run in runs.items()
    ]
    return [
        Section(f"Validation {record['verdict']}", points=evidence, tone=record["verdict"]),
        *(
            scenario_section(each, run, f"Scenario: {name}")
            for each, (name, run) in zip(scenarios, runs.items(), strict=True)
        ),
        Section("The differences", [text], panels=panels, table=headline),
        repeat_section(record, files),
    ]
