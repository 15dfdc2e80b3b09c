"""The report of a Leslie matrix."""

from functools import partial

from natality.report.figures import plots
from natality.report.page import Content, Panel, Section
from natality.report.sections import standard_sections


def panels(content: Content) -> dict[str, Panel]:
    table = content.tables["leslie"]

    def by_age(caption: str, y: str, **columns: str) -> Panel:
        lines = {label: (table["age"], table[column]) for column, label in columns.items()}
        return Panel(caption, partial(plots.curves, lines=lines, x="Age (years)", y=y))

    return {
        "stable_ages": by_age(
            "The right eigenvector.", "Share of females", stable_share="Stable age structure"
        ),
        "reproductive_values": by_age(
            "The left eigenvector.",
            "Relative to the first year of life",
            reproductive_value="Reproductive value",
        ),
        "elasticities": by_age(
            "The relative change in the eigenvalue for a relative change in each entry. They "
            "add up to 1.",
            "Elasticity",
            survival_elasticity="Survival",
            fertility_elasticity="Fertility",
        ),
    }


def sections(content: Content) -> list[Section]:
    return standard_sections(content, "The Leslie matrix", panels(content))
