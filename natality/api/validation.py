"""Validation of an ensemble."""

from typing import Any

import numpy as np
import pandas as pd

from natality.api.ensemble import DEFAULT_SIZES, Ensemble, Settings, sample_of
from natality.api.projection import deterministic_parts
from natality.api.result import Table
from natality.compare.checks import FALSE_ALARM_RATE, Checks, Verdict, check
from natality.compare.convergence import fit_convergence
from natality.compare.tables import detail_tables
from natality.model.quantities import QUANTITIES
from natality.pde.solver import Solution, obstacle, solve
from natality.report import words

_STUDY_SIZES = {"numba": ((250, 1000, 4000, 16_000, 64_000), 100), "mesa": ((25, 100, 400), 30)}
# Extra samples take replicate numbers that no ensemble reaches, so they are independent of it.
_SPARE_REPLICATES = 10**9


class Validation(Ensemble):
    """An ensemble with its deterministic counterpart, the checks between them, and a verdict."""

    kind = "validation"
    checks = Table("checks")
    projection = Table("projection")

    @property
    def verdict(self) -> Verdict:
        """ "passed", "failed", or "inconclusive" where the evidence is too little."""
        return self.record["verdict"]

    @property
    def detectable_bias(self) -> float:
        """The smallest relative error in all births, or all woman-years, that would be caught."""
        return self.record["validation"]["detectable_bias"]

    def _lines(self) -> list[str]:
        evidence = words.evidence(self.record, self.tables.get("checks"))
        return [*super()._lines(), "", f"Validation {self.verdict}.", *evidence]


def validate(
    ensemble: Ensemble, *, full: bool = False, workers: int | None = None, progress: bool = False
) -> Validation:
    """Check an ensemble against the PDE, by year and quantity, at a 1% false-alarm rate in all.

    `full` simulates more: a convergence study over population sizes or, where the scenario has
    no deterministic counterpart, the other engine.
    """
    return validate_at(FALSE_ALARM_RATE, ensemble, full, workers, progress)


def validate_at(
    rate: float, ensemble: Ensemble, full: bool, workers: int | None, progress: bool
) -> Validation:
    if not isinstance(ensemble, Ensemble):
        raise TypeError(f"expected the result of simulate(), not {type(ensemble).__name__}")
    schedules, sample = ensemble._schedules, ensemble._sample
    layout, females = schedules.layout, schedules.females
    settings = Settings(seed=ensemble.record["seed"], workers=workers)
    record = {**ensemble.record, "command": "validate" if full else "run", "growth_rate": None}
    tables = {name: ensemble.tables[name] for name in ("replicates", "summary")}
    tallies = {"mean": layout.view(sample.per_founder * females)}
    found: dict[str, Any] = {
        "obstacle": obstacle(schedules),
        "false_alarm_rate": rate,
        "detectable_bias": np.inf,
    }
    checks, holds = None, True

    if not found["obstacle"]:
        # A larger sample can see a smaller error, so it gets a finer grid.
        solution = solve(schedules, 16 if sample.founders.sum() > 1e7 and not schedules.own else 8)
        deterministic, solved = deterministic_parts(schedules, solution)
        record, tables = record | deterministic, tables | solved
        tallies["deterministic"] = layout.view(solution.best)
        checks = check(sample, solution, layout, females, rate / (1 + full))
        found["reference"] = "the PDE"
        if full:
            found["convergence"], tables["convergence"] = _convergence(
                ensemble, solution, rate / 2, settings, progress
            )
            holds = found["convergence"]["holds"]
    elif schedules.women_interact:
        found["advice"] = (
            "Only Mesa can run it, so nothing was checked. With strength = 0 the rest can be."
        )
    elif full:
        other = "mesa" if ensemble._engine == "numba" else "numba"
        women, replicates = DEFAULT_SIZES[other]
        second = sample_of(
            schedules,
            other,
            women,
            replicates,
            settings,
            progress,
            first_replicate=_SPARE_REPLICATES,
        )
        checks = check(sample, second, layout, females, rate)
        found["reference"] = f"the {other.capitalize()} engine"
    else:
        found["advice"] = (
            "Nothing was checked. `natality validate` compares the two engines instead."
        )

    record["verdict"] = "inconclusive"
    if checks is not None:
        record["verdict"] = checks.verdict if holds else "failed"
        found |= {"detectable_bias": checks.detectable_bias, "critical_z": checks.critical_z}
        tables["checks"] = checks.table.assign(failed=checks.table["p"] < checks.threshold)
    tables["summary"] = _with_reference(tables["summary"], tables.get("projection"), checks)
    result = Validation(
        ensemble.scenarios, record | {"validation": found}, tables | detail_tables(layout, tallies)
    )
    vars(result).update(_schedules=schedules, _sample=sample, _engine=ensemble._engine)
    return result


def _convergence(
    ensemble: Ensemble, solution: Solution, rate: float, settings: Settings, progress: bool
) -> tuple[dict[str, Any], pd.DataFrame]:
    schedules, column = ensemble._schedules, QUANTITIES.index("females")
    sizes, replicates = _STUDY_SIZES["numba" if ensemble._engine == "numba" else "mesa"]
    females = []
    for index, women in enumerate(sizes):
        first = _SPARE_REPLICATES + index * replicates
        sample = sample_of(
            schedules,
            ensemble._engine,
            women,
            replicates,
            settings,
            progress,
            first_replicate=first,
        )
        females.append(sample.yearly[..., column] / women)
    expected = schedules.layout.view(solution.best).population[0].sum(axis=1) / schedules.females
    study = fit_convergence(sizes, females, expected, rate)
    fit = {
        "slope": study.slope,
        "interval": list(study.interval),
        "confidence": 1 - rate,
        "holds": study.holds,
    }
    return fit, study.table


def _with_reference(
    summary: pd.DataFrame, projection: pd.DataFrame | None, checks: Checks | None
) -> pd.DataFrame:
    summary = summary.assign(deterministic=np.nan, z=np.nan)
    keys = pd.MultiIndex.from_frame(summary[["year", "quantity"]])
    if projection is not None:
        summary["deterministic"] = projection.set_index("year").stack().reindex(keys).to_numpy()
    if checks is not None:
        yearly = checks.table.dropna(subset="year").astype({"year": int})
        summary["z"] = yearly.set_index(["year", "quantity"])["z"].reindex(keys).to_numpy()
    return summary
