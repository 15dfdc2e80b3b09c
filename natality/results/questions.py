"""Answers to questions about a scenario."""

from types import ModuleType

import numpy as np
import pandas as pd

from natality.arrays import Floats
from natality.report import words
from natality.results.result import Result, Table


class Sweep(Result):
    """Outcomes on a grid of one or two parameters."""

    kind = "sweep"
    table = Table("sweep")
    """A column for each parameter and outcome; from ensembles also OUTCOME_standard_error."""

    def _page(self) -> ModuleType:
        from natality.report.pages import sweep

        return sweep

    def _lines(self) -> list[str]:
        return [
            f"{len(self.table):,} values of {' and '.join(self.record['parameters'])}, by "
            f"{self.record['method']}."
        ]

    def _headline(self) -> pd.DataFrame:
        columns = [*self.record["parameters"], *self.record["outcomes"][:7]]
        return self.table[columns].iloc[:: 1 + len(self.table) // 41]


class Solution(Sweep):
    """The value of a parameter that meets a target, with the scan that led to it."""

    kind = "solution"

    @property
    def value(self) -> float:
        return self.record["value"]

    def _lines(self) -> list[str]:
        record, (parameter,), (outcome,) = (
            self.record,
            self.record["parameters"],
            self.record["outcomes"],
        )
        side = "under" if record["rises"] else "over"
        return [
            (
                f"{parameter} = {self.value:.6g} gives {outcome} = {record['target']:g}, by "
                f"{record['method']}."
            ),
            f"Just below that value, {outcome} is {side} the target.",
            *record["remarks"],
        ]


class Sensitivity(Result):
    """Each input's share of an outcome's variance: alone (first order), and with interactions."""

    kind = "sensitivity"
    table = Table("sensitivity")

    def _page(self) -> ModuleType:
        from natality.report.pages import sensitivity

        return sensitivity

    def _lines(self) -> list[str]:
        largest = self.table.groupby("outcome", sort=False)["total_order"].idxmax()
        return [
            f"Sobol' indices with 95% bootstrap intervals, from {self.record['evaluations']:,} "
            f"evaluations by {self.record['method']}.",
            *(
                f"{row.outcome} depends most on {row.input}: {row.total_order:.0%} of its "
                "variance, with interactions."
                for row in self.table.loc[largest].itertuples()
            ),
        ]

    def _headline(self) -> pd.DataFrame:
        return self.table.round(3)


class Leslie(Result):
    """Females by single year of age, projected a year at a time."""

    kind = "leslie"
    table = Table("leslie")
    """By age: the matrix's entries and their elasticities, stable shares, reproductive values."""

    def _page(self) -> ModuleType:
        from natality.report.pages import leslie

        return leslie

    @property
    def matrix(self) -> Floats:
        survival = self.table["survival"].to_numpy()
        matrix = np.diag(survival[:-1], -1)
        matrix[0], matrix[-1, -1] = self.table["fertility"], survival[-1]
        return matrix

    @property
    def growth_rate(self) -> float:
        """The logarithm of the dominant eigenvalue."""
        return self.record["growth_rate"]

    def _lines(self) -> list[str]:
        return [
            (
                f"The dominant eigenvalue is {self.record['eigenvalue']:.7f}, a growth rate of "
                f"{self.growth_rate:.7f} a year."
            ),
            f"The damping ratio is {self.record['damping_ratio']:.4f}.",
        ]

    def _headline(self) -> pd.DataFrame:
        return self.table.iloc[::10]


class Precision(Result):
    """Chance in individual lives, from the backward equations of the branching process."""

    kind = "precision"
    table = Table("precision")
    """By year: `females`, their exact `sd`, and the `founders` (women × replicates) needed."""

    def _page(self) -> ModuleType:
        from natality.report.pages import precision

        return precision

    def _lines(self) -> list[str]:
        return words.precision(self.table, self.record["options"]["within"])

    def _headline(self) -> pd.DataFrame:
        return self.table
