"""Validation of an ensemble."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from natality.abm.runner.collector import Sample
from natality.abm.runner.job import DEFAULT_SIZES, Job, Settings
from natality.api.record import with_notes
from natality.api.runs.carry_out import carry_out
from natality.api.runs.precision import moments_at, precision_table
from natality.api.runs.project import deterministic_parts
from natality.compare.checks.convergence import fit_convergence
from natality.compare.checks.draws import judge_draws
from natality.compare.checks.families import Families
from natality.compare.checks.means import FALSE_ALARM_RATE, Checks, check
from natality.compare.checks.variance import MIN_REPLICATES, variance_checks
from natality.compare.details import detail_tables
from natality.model.counting.events import series
from natality.model.schedules.schedules import Schedules
from natality.pde.mckendrick.solver import Solution, obstacle, solve, solve_on_grid
from natality.pde.mckendrick.variance import variance_obstacle
from natality.results.runs import Ensemble, Validation

_STUDY_SIZES = {"numba": ((250, 1000, 4000, 16_000, 64_000), 100), "mesa": ((25, 100, 400), 30)}
# Extra samples take replicate numbers that no ensemble reaches, so they are independent of it.
_SPARE_REPLICATES = 10**9
_WITHIN = 0.001


def validate(
    ensemble: Ensemble,
    *,
    full: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> Validation:
    """Check an ensemble against the PDE, by year and quantity, at a 1% false-alarm rate in all.

    `full` adds a convergence study over population sizes and a test of the variance or, where the
    scenario has no deterministic counterpart, a comparison with the other engine. Those simulate
    more, with any uncertain inputs at their medians.
    """
    Settings(workers=workers)
    run = partial(carry_out, workers=workers, scheduler=scheduler, progress=progress)
    return validate_at(FALSE_ALARM_RATE, ensemble, (lambda job: run(job).sample) if full else None)


def validate_at(
    rate: float, ensemble: Ensemble, more: Callable[[Job], Sample] | None = None
) -> Validation:
    """`more` simulates the further samples of a full validation."""
    if not isinstance(ensemble, Ensemble):
        raise TypeError(f"expected the result of simulate(), not {type(ensemble).__name__}")
    simulation = ensemble._simulation
    job, sample, schedules = simulation.job, simulation.sample, simulation.job.schedules
    layout, females = schedules.layout, schedules.females
    subclass = ensemble.record.get("subclass")
    record = {**ensemble.record, "command": "validate" if more else "run", "growth_rate": None}
    tables = {
        name: table
        for name, table in ensemble.tables.items()
        if name not in ("checks", "convergence", "variance", "precision")
    }
    tallies = {"mean": layout.view(sample.per_founder * females)}
    found: dict[str, Any] = {
        "obstacle": obstacle(schedules),
        "false_alarm_rate": rate,
        "detectable_bias": np.inf,
    }
    checks = None

    if not found["obstacle"]:
        # Each kind of test gets an equal part of the false-alarm rate.
        share = rate / (1 + bool(sample.draws) + 2 * bool(more))
        # A larger sample can see a smaller error, so it gets a finer grid.
        solution = solve(
            schedules,
            16
            if sample.founders.sum() > 1e7 and schedules.has_plain_lives and not schedules.own
            else 8,
        )
        if more:
            spare = replace(job, inputs=None, first_replicate=_SPARE_REPLICATES)
            found["convergence"], tables["convergence"] = _convergence(spare, solution, share, more)
        if more and (reason := variance_obstacle(schedules)):
            record = with_notes(
                record, {"notes": [f"The variance was not tested, since {reason}."]}
            )
        elif more:
            found["variance"], exact = _variance(
                spare, None if sample.draws else sample, _families(schedules, solution), share, more
            )
            tables |= exact
        if sample.draws:
            solution, found["draws"] = (
                replace(
                    solution,
                    best=sample.draws.expected[0] * females,
                    rough=sample.draws.expected[1] * females,
                ),
                judge_draws(sample.draws.scores, share),
            )
        deterministic, solved = deterministic_parts(schedules, solution)
        record, tables = with_notes(record, deterministic), tables | solved
        tallies["deterministic"] = layout.view(solution.best)
        checks, found["reference"] = (
            check(sample, solution, layout, females, share),
            "the PDE" + f" (which does not know {subclass})" * bool(subclass),
        )
    elif schedules.women_interact:
        found["advice"] = (
            "Only Mesa can run it, so nothing was checked. With strength = 0 the rest can be."
        )
    elif more:
        other = "mesa" if job.engine == "numba" else "numba"
        second = more(Job(schedules, other, *DEFAULT_SIZES[other], job.seed, _SPARE_REPLICATES))
        first = more(replace(job, inputs=None)) if record["uncertain"] else sample
        # The PDE leaves out what it cannot follow, which is near enough to count families.
        families = Families(layout, solve_on_grid(schedules, 2, by_group=True) / females)
        checks, found["reference"] = (
            check(first, second, layout, females, rate, families),
            f"the {other.capitalize()} engine",
        )
    else:
        found["advice"] = (
            "Nothing was checked. `natality validate` compares the two engines instead."
        )

    record["verdict"] = "inconclusive"
    if checks is not None:
        holds = all(
            found[test]["holds"] for test in found.keys() & {"convergence", "variance", "draws"}
        )
        record["verdict"] = checks.verdict if holds else "failed"
        found |= {"detectable_bias": checks.detectable_bias, "critical_z": checks.critical_z}
        tables["checks"] = checks.table.assign(failed=checks.table["p"] < checks.threshold)
    tables["summary"] = _with_reference(tables["summary"], tables.get("projection"), checks)
    tables |= detail_tables(schedules, tallies)
    record["validation"] = found
    return Validation(
        ensemble.scenarios, record, tables, _folder=ensemble._folder, _simulated=simulation
    )


def _families(schedules: Schedules, solution: Solution) -> Families:
    return Families(schedules.layout, solution.by_group / schedules.females)


def _convergence(
    job: Job, solution: Solution, rate: float, more: Callable[[Job], Sample]
) -> tuple[dict[str, Any], pd.DataFrame]:
    schedules, females = job.schedules, []
    sizes, replicates = _STUDY_SIZES["numba" if job.engine == "numba" else "mesa"]
    for index, women in enumerate(sizes, 1):
        sample = more(
            replace(
                job,
                women=women,
                replicates=replicates,
                first_replicate=job.first_replicate + index * replicates,
            )
        )
        females.append(series(sample.yearly, "females") / women)
    expected = schedules.layout.view(solution.best).population[0].sum(axis=1) / schedules.females
    study = fit_convergence(sizes, females, expected, rate, _families(schedules, solution))
    fit = {
        "slope": study.slope,
        "interval": list(study.interval),
        "confidence": 1 - rate,
        "holds": study.holds,
    }
    return fit, study.table


def _variance(
    job: Job, sample: Sample | None, families: Families, rate: float, more: Callable[[Job], Sample]
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Tests the ensemble's own replicates if they can show the variance, and otherwise new ones."""
    if sample is None or job.replicates < MIN_REPLICATES:
        women, replicates = (1000, 1000) if job.engine == "numba" else (200, MIN_REPLICATES)
        job = replace(
            job, women=women, replicates=replicates, first_replicate=2 * job.first_replicate
        )
        sample = more(job)
    schedules, moments = job.schedules, moments_at(job.schedules)
    exact = np.array([each.of_replicate(schedules, job.women) for each in moments.values()])
    errors = np.array([job.women * each.variance_error for each in moments.values()])
    rows = [year - schedules.layout.start for year in moments]
    females = series(sample.yearly, "females")[:, rows]
    rarity = families.variance_error(job.women * job.replicates)[rows]
    table = variance_checks(list(moments), females, exact, errors, rate, rarity)
    found = {
        "holds": not table["failed"].any(),
        "women": job.women,
        "replicates": job.replicates,
        "within": _WITHIN,
    }
    return found, {"variance": table, "precision": precision_table(schedules, moments, _WITHIN)}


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
