"""The classic Leslie matrix of a scenario."""

import numpy as np
import pandas as pd

from natality.api.result import (
    Result,
    Table,
    base_record,
    input_record,
    require_scenario,
    rule_files,
)
from natality.arrays import Floats
from natality.model.scenario import Scenario
from natality.model.schedules import resolve
from natality.pde.leslie import analyse, leslie_matrix
from natality.pde.stable import effective_rates


class Leslie(Result):
    """Females by single year of age, projected a year at a time."""

    kind, _page = "leslie", "natality.report.leslie_page"
    table = Table("leslie")
    """By age: the matrix's entries and their elasticities, stable shares, reproductive values."""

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


def leslie(scenario: Scenario) -> Leslie:
    """The matrix of the effective rates: those of all women under the last year's rules."""
    require_scenario(scenario)
    schedules = resolve(scenario)
    rates = effective_rates(schedules)
    matrix = leslie_matrix(rates.lived, rates.daughters, rates.last_survival)
    found = analyse(matrix)

    def survival(entries: Floats) -> Floats:
        return np.append(np.diag(entries, -1), entries[-1, -1])

    table = {
        "age": np.arange(len(matrix)),
        "fertility": matrix[0],
        "survival": survival(matrix),
        "stable_share": found.stable_ages,
        "reproductive_value": found.reproductive_values,
        "fertility_elasticity": found.elasticities[0],
        "survival_elasticity": survival(found.elasticities),
    }
    record = base_record("leslie", rule_files(schedules)) | input_record(schedules)
    record |= {
        "eigenvalue": found.eigenvalue,
        "growth_rate": float(np.log(found.eigenvalue)),
        "damping_ratio": found.damping_ratio,
    }
    return Leslie((schedules.scenario,), record, {"leslie": pd.DataFrame(table)})
