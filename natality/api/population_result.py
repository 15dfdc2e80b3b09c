"""What projections and ensembles share: one population, followed through the years."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from natality.api.result import Result, Table
from natality.report import words

if TYPE_CHECKING:
    from natality.report.page import Section
    from natality.report.style import Plot


class PopulationResult(Result):
    """The tables below have the column `mean` if simulated, and `deterministic` if solved."""

    ages = Table("ages")
    parity = Table("parity")
    intervals = Table("intervals")
    cohorts = Table("cohorts")

    def _lines(self) -> list[str]:
        rules = [str(rule) for rule in self.scenario.rules]
        return [
            *rules,
            *words.growth(self.scenario, self.record),
        ]

    def _headline(self) -> pd.DataFrame:
        return words.headline_table(self.tables)

    def _figures(self, year: int | None = None) -> Mapping[str, "Plot"]:
        from natality.report.run_page import figures

        return figures(self.record, self.tables, year)

    def _sections(self) -> Sequence["Section"]:
        from natality.report.run_page import sections

        return sections(self.scenario, self.record, self.tables)
