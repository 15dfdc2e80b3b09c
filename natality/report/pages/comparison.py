"""The sections of the report of a comparison."""

from functools import partial

from natality.model.counting.quantities import LABELS
from natality.report.figures import plots
from natality.report.page import Content, Panel, Section
from natality.report.sections import repeat_section, scenario_section


def panels(content: Content) -> dict[str, Panel]:
    table, baseline = content.tables["differences"], next(iter(content.record["runs"]))
    return {
        name: Panel(
            f"{LABELS[name]}: differences from {baseline}, with 95% intervals.",
            partial(plots.differences, table=table, quantity=name),
        )
        for name in table["quantity"].unique()
    }


def sections(content: Content) -> list[Section]:
    scenarios, record, tables, _, headline, files = content
    runs, shown, found = record["runs"], [], panels(content)
    for name in ("females", "births", "tfr"):
        if name in found:
            shown += [
                Panel(
                    f"{LABELS[name]}: the simulated means.",
                    partial(plots.levels, summary=tables["summary"], quantity=name),
                ),
                found[name],
            ]
    text = (
        f"Each scenario ran {record['replicates']:,} replicates of {record['women']:,} "
        "women on the "
        "same random numbers. The intervals give the sampling error of the mean difference. They "
        "are not forecast intervals: the rates and the rules are taken as certain."
    )
    warnings = [note for note in record["notes"] if note.startswith("Warning")]
    evidence = [
        f"{name}: {run['verdict']}. {' '.join(run['evidence'])}" for name, run in runs.items()
    ]
    return [
        Section(f"Validation {record['verdict']}", points=evidence, tone=record["verdict"]),
        *(
            scenario_section(each, run, f"Scenario: {name}")
            for each, (name, run) in zip(scenarios, runs.items(), strict=True)
        ),
        Section("The differences", [*warnings, text], panels=shown, table=headline),
        repeat_section(record, files),
    ]
