"""The sections that several kinds of report share."""

from collections.abc import Mapping, Sequence

from natality.data.dataset import as_note
from natality.model.scenario import Scenario
from natality.report import words
from natality.report.page import Content, Panel, Section, named
from natality.report.words import Record


def scenario_section(scenario: Scenario, record: Record, heading: str = "The scenario") -> Section:
    return Section(
        heading,
        points=[
            *words.describe(scenario, record),
            *map(as_note, record["notes"]),
            *words.credit(record),
        ],
    )


def repeat_section(record: Record, files: Mapping[str, str]) -> Section:
    """`files` maps the names of the scenario files in the folder to their text."""
    versions = ", ".join(f"{name} {version}" for name, version in record["versions"].items())
    text = [
        "Run this in the result folder. run.json holds the inputs' checksums. Made with "
        f"{versions}."
    ]
    code = [
        words.command(record, " ".join(files)),
        *(f"# {name}\n{toml}" for name, toml in files.items()),
    ]
    return Section("How to repeat it", text, code=code)


def standard_sections(
    content: Content, heading: str, panels: Mapping[str, Panel], tone: str = ""
) -> list[Section]:
    return [
        Section(heading, content.lines, tone=tone),
        scenario_section(content.scenarios[0], content.record),
        Section("In detail", panels=named(panels), table=content.headline),
        repeat_section(content.record, {"scenario.toml": content.files["scenario.toml"]}),
        *[Section("How to simulate the path", code=["natality run replay.toml"])]
        * ("replay.toml" in content.files),
    ]


def study_sections(
    content: Content, text: Sequence[str], middle: Sequence[Section]
) -> list[Section]:
    findings = Section("Findings", [*content.lines, *text], table=content.headline)
    credit = Section("Data", [content.record["source"]])
    return [findings, *middle, credit, repeat_section(content.record, {})]
