"""The deterministic projection."""

import time
from typing import Any

import numpy as np
import pandas as pd

from natality.api.population_result import PopulationResult
from natality.api.result import Table, base_record, input_record, require_scenario, rule_files
from natality.compare.tables import detail_tables, tidy, wide, years_of
from natality.errors import unknown
from natality.model.quantities import QUANTITIES, divide, yearly
from natality.model.scenario import Scenario
from natality.model.schedules import Schedules, resolve
from natality.pde.solver import Solution, solve
from natality.pde.stable import stable_population, time_since_birth


class Projection(PopulationResult):
    """The expected population by year, and the stable population that it tends to."""

    kind = "projection"
    table = Table("projection")
    """One row a year. Stocks are at its start, and flows cover the year that follows."""
    error = Table("projection_error")
    """The solver's estimate of its absolute error in each cell of `table`."""

    @property
    def growth_rate(self) -> float:
        """The stable growth rate λ a year, at the last year's rates and rules."""
        return self.record["growth_rate"]


def project(
    scenario: Scenario, *, scheme: str = "continuous", steps_per_year: int = 8
) -> Projection:
    """Solve the McKendrick PDE for the scenario. `steps_per_year` is 8, 16, 32 or 64."""
    require_scenario(scenario)
    if scheme != "continuous":
        raise unknown("scheme", scheme, ["continuous"])
    schedules = resolve(scenario)
    # The first solution in a process loads or compiles the kernels, which is not solving.
    stable_population(schedules)
    began = time.perf_counter()
    solution = solve(schedules, steps_per_year)
    seconds = time.perf_counter() - began
    record, tables = deterministic_parts(schedules, solution)
    tables |= detail_tables(
        schedules.layout, {"deterministic": schedules.layout.view(solution.best)}
    )
    options = {"scheme": scheme, "steps_per_year": steps_per_year, **rule_files(schedules)}
    record = base_record("project", options) | input_record(schedules) | record
    return Projection(
        (schedules.scenario,), record | {"verdict": None, "solver_seconds": seconds}, tables
    )


def deterministic_parts(
    schedules: Schedules, solution: Solution
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The entries of run.json and the tables that come from the PDE alone."""
    layout, stable = schedules.layout, stable_population(schedules)
    best, rough = (yearly(layout.view(packed)) for packed in (solution.best, solution.rough))
    error, stocks = np.abs(best - rough), [QUANTITIES.index(sex) for sex in ("females", "males")]
    record = {
        "growth_rate": stable.growth_rate,
        "growth_rate_error": stable.growth_rate_error,
        "births_per_woman": stable.births_per_woman,
        "net_reproduction_rate": stable.net_reproduction_rate,
        "solver_error": float(np.nanmax(divide(error, best, 0)[:, stocks])),
    }
    sexes, fertile = ("female", "male")[: layout.sexes], range(layout.fertile_ages)
    waits = time_since_birth(schedules)
    since = tidy({"age": fertile, "since_birth": [*fertile, None]}, {"share": waits})
    tables = {
        "projection": wide({"year": years_of(layout)}, best),
        "projection_error": wide({"year": years_of(layout)}, error),
        "stable_ages": tidy({"sex": sexes, "age": range(layout.ages)}, {"share": stable.ages}),
        "stable_parity": tidy({"parity": range(len(stable.parity))}, {"share": stable.parity}),
        "stable_intervals": tidy(
            {"interval": range(len(stable.intervals))}, {"share": stable.intervals}
        ),
        "stable_since_birth": since[since["share"] > 0]
        .astype({"since_birth": "Int64"})
        .reset_index(drop=True),
    }
    return record, tables
