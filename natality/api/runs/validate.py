"""Validation of an ensemble."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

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
from natality.compare.checks.replays import small_size_bias
from natality.compare.checks.variance import MIN_REPLICATES, variance_checks
from natality.compare.details import detail_tables
from natality.compare.tables import scaled
from natality.model.counting.events import series
from natality.model.counting.yearly import yearly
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

    Where the scenario has no deterministic counterpart, the other engine stands in for it. `full`
    adds a convergence study over population sizes and a test of the variance or, under feedback, a
    comparison of the two engines. Those simulate more, with any uncertain inputs at their medians.
    """
    Settings(workers=workers)
    return validate_at(FALSE_ALARM_RATE, ensemble, sampler(workers, scheduler, progress), full)


def sampler(workers: int | None, scheduler: Any, progress: bool) -> Callable[[Job], Sample]:
    return lambda job: (
        carry_out(job, workers=workers, scheduler=scheduler, progress=progress).sample
    )


def validate_at(
    rate: float, ensemble: Ensemble, more: Callable[[Job], Sample] | None = None, full: bool = False
) -> Validation:
    """`more` simulates any further samples."""
    more = more or sampler(None, None, False)
    if not isinstance(ensemble, Ensemble):
        raise TypeError(f"expected the result of simulate(), not {type(ensemble).__name__}")
    simulation = ensemble._simulation
    job, sample, schedules = simulation.job, simulation.sample, simulation.job.schedules
    layout, females = schedules.layout, schedules.females
    subclass = ensemble.record.get("subclass")
    record = {**ensemble.record, "command": "validate" if full else "run", "growth_rate": None}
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
    checks, answers = None, cast(Any, ())

    if schedules.women_interact and sample.draws:
        share, solution = rate / (1 + full), solve(schedules)
        limit = (
            sample.draws.deterministic
            if record["uncertain"]
            else scaled(yearly(layout, solution.best), job.women / females)
        )
        found["feedback"] = small_size_bias(sample.yearly, limit, job.women) | {
            "holds": not sample.draws.scores[:, 0].any()
        }
        if full:
            found["engines"] = _engines_agree(job, _families(schedules, solution), share, more)
        deterministic, solved = deterministic_parts(schedules, solution)
        record, tables = with_notes(record, deterministic), tables | solved
        tallies["deterministic"], answers = layout.view(solution.best), solution.answers
        best, rough = sample.draws.expected * females
        checks = check(
            sample,
            replace(solution, best=best, rough=rough),
            layout,
            females,
            share,
            feedback_replicates=job.replicates,
        )
        found["reference"] = (
            "the PDE under each replicate's own rules"
            + f" (it does not know {subclass})" * bool(subclass)
        )
    elif schedules.women_interact:
        found["advice"] = (
            "Nothing was checked, since the replicates have no PDE with their own rules, and "
            "Numba cannot stand in."
        )
    elif not found["obstacle"]:
        # Each kind of test gets an equal part of the false-alarm rate.
        share = rate / (1 + bool(sample.draws) + 2 * full)
        # A larger sample can see a smaller error, so it gets a finer grid.
        solution = solve(
            schedules,
            16
            if sample.founders.sum() > 1e7 and schedules.has_plain_lives and not schedules.own
            else 8,
        )
        if full:
            spare = replace(job, inputs=None, first_replicate=_SPARE_REPLICATES)
            found["convergence"], tables["convergence"] = _convergence(spare, solution, share, more)
        if full and (reason := variance_obstacle(schedules)):
            record = with_notes(
                record, {"notes": [f"The variance was not tested, since {reason}."]}
            )
        elif full:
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
    else:
        other = "mesa" if job.engine == "numba" else "numba"
        second = more(Job(schedules, other, *DEFAULT_SIZES[other], job.seed, _SPARE_REPLICATES))
        first = more(replace(job, inputs=None)) if record["uncertain"] else sample
        # The PDE leaves out what it cannot follow, which is near enough to count families.
        families = Families(layout, solve_on_grid(schedules, 2, by_group=True) / females)
        checks, found["reference"] = (
            check(first, second, layout, females, rate, families),
            f"the {other.capitalize()} engine",
        )

    record["verdict"] = "inconclusive"
    if checks is not None:
        holds = all(
            found[test]["holds"]
            for test in found.keys() & {"convergence", "variance", "draws", "feedback", "engines"}
        )
        record["verdict"] = checks.verdict if holds else "failed"
        found |= {"detectable_bias": checks.detectable_bias, "critical_z": checks.critical_z}
        tables["checks"] = checks.table.assign(failed=checks.table["p"] < checks.threshold)
    tables["summary"] = _with_reference(tables["summary"], tables.get("projection"), checks)
    tables |= detail_tables(schedules, tallies, answers)
    record["validation"] = found
    return Validation(
        ensemble.scenarios, record, tables, _folder=ensemble._folder, _simulated=simulation
    )


def _engines_agree(
    job: Job, families: Families, rate: float, more: Callable[[Job], Sample]
) -> dict[str, Any]:
    """At the same size they have the same bias."""
    schedules, (women, replicates) = job.schedules, DEFAULT_SIZES["mesa"]
    first, second = (
        more(Job(schedules, engine, women, replicates, job.seed, _SPARE_REPLICATES, replays=False))
        for engine in ("numba", "mesa")
    )
    checks = check(first, second, schedules.layout, schedules.females, rate, families)
    return {"holds": checks.failures.empty, "women": women, "replicates": replicates}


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
