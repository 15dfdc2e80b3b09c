"""Scenarios compared on common random numbers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from natality.abm.runner.job import Settings, make_job
from natality.api.record import base_record, rule_files
from natality.api.runs.carry_out import carry_out
from natality.api.runs.simulate import ensemble_of
from natality.api.runs.validate import sampler, validate_at
from natality.compare.checks.means import FALSE_ALARM_RATE
from natality.compare.paired import paired_difference
from natality.compare.tables import tidy, years_of
from natality.compare.uncertainty import check_events
from natality.errors import InputError, at
from natality.model.counting.quantities import QUANTITIES
from natality.model.scenario import Scenario, require_scenario
from natality.model.schedules.resolve import resolve
from natality.report import words
from natality.results.comparison import Comparison
from natality.results.runs import Validation


def compare_scenarios(
    scenarios: Sequence[Scenario],
    *,
    women: int | Literal["all"] | None = None,
    replicates: int | None = None,
    seed: int = 0,
    engine: str | type | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> Comparison:
    """Simulate and validate each scenario with the same random numbers; see `simulate`.

    The same woman draws the same luck in each, so differences are far less noisy than levels.
    """
    if isinstance(scenarios, Scenario) or len(scenarios) < 2:
        raise InputError("a comparison needs at least two scenarios.")
    if replicates == 1 or (women == "all" and replicates is None):
        raise InputError("the interval of a difference needs at least 2 replicates.")
    for scenario in scenarios:
        require_scenario(scenario)
    settings = Settings(women=women, replicates=replicates, seed=seed, workers=workers)
    names, resolved = _names(scenarios), []
    for name, scenario in zip(names, scenarios, strict=True):
        with at(name):
            resolved.append(resolve(scenario))
            spans = [years_of(each.layout) for each in (resolved[-1], resolved[0])]
            if spans[0] != spans[1]:
                mine, theirs = (f"{span[0]} to {span[-1]}" for span in spans)
                raise InputError(
                    f"it covers {mine} on {resolved[-1].dataset.name}, but the baseline covers "
                    f"{theirs} on {resolved[0].dataset.name}. --data and --years apply to all."
                )
    has_feedback = any(each.women_interact for each in resolved)
    needs_mesa = has_feedback and any(each.asks_only_child for each in resolved)
    engine = engine or ("mesa" if needs_mesa else "numba")
    bound, runs = max(float(each.own.bounds().max()) for each in resolved), {}
    for name, each in zip(names, resolved, strict=True):
        job = make_job(
            replace(
                each, own=replace(each.own, least_bound=bound), paired_with_feedback=has_feedback
            ),
            engine,
            settings,
        )
        check_events(job)
        ensemble = ensemble_of(
            carry_out(job, workers=workers, scheduler=scheduler, progress=progress)
        )
        runs[name] = validate_at(
            FALSE_ALARM_RATE / len(scenarios), ensemble, sampler(workers, scheduler, progress)
        )

    baseline, *others = runs.values()
    sizes = {key: baseline.record[key] for key in ("women", "replicates", "seed", "engine")}
    record = base_record("compare", sizes | rule_files(*resolved)) | sizes
    record["verdict"] = min(
        (run.verdict for run in runs.values()), key=["failed", "inconclusive", "passed"].index
    )
    record |= {key: baseline.record[key] for key in baseline.record.keys() & {"subclass"}}
    record["runs"] = {
        name: {
            key: run.record[key] for key in ("data", "checksums", "notes", "growth_rate", "verdict")
        }
        | {"evidence": [*words.evidence(run.record, run.tables), *words.predictions(run.tables)]}
        for name, run in runs.items()
    }
    record["notes"] = [
        note
        for note in baseline.record["notes"]
        if all(note in run.record["notes"] for run in others)
    ] + [
        f"Warning: {name} starts from another population than the baseline, and its differences "
        "include that. --data applies to all."
        for name, each in zip(names, resolved, strict=True)
        if not np.array_equal(each.founders[0], resolved[0].founders[0])
    ]
    tables = {
        "differences": _stacked(names[1:], [_differences(baseline, run) for run in others]),
        "summary": _stacked(names, [run.summary for run in runs.values()]),
        "replicates": _stacked(names, [run.replicates for run in runs.values()]),
    }
    for table in ("prediction", "events"):
        if found := {name: run.tables[table] for name, run in runs.items() if table in run.tables}:
            tables[table] = _stacked(list(found), list(found.values()))
    return Comparison(tuple(run.scenario for run in runs.values()), record, tables)


def _names(scenarios: Sequence[Scenario]) -> list[str]:
    names = [scenario.name or f"scenario {number}" for number, scenario in enumerate(scenarios, 1)]
    if len(set(names)) < len(names):
        return [f"{name} ({number})" for number, name in enumerate(names, 1)]
    return names


def _stacked(names: Sequence[str], tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, keys=names, names=["scenario"]).reset_index(0).reset_index(drop=True)


def _differences(baseline: Validation, other: Validation) -> pd.DataFrame:
    years, columns = years_of(baseline._simulation.job.schedules.layout), list(QUANTITIES)
    shape = (-1, len(years), len(columns))
    found = paired_difference(
        *(run.replicates[columns].to_numpy().reshape(shape) for run in (baseline, other))
    )
    found["deterministic"] = np.full(shape[1:], np.nan)
    if "projection" in baseline.tables and "projection" in other.tables:
        found["deterministic"] = (other.projection - baseline.projection)[columns].to_numpy()
    return tidy({"year": years, "quantity": columns}, found).dropna(subset="difference")
