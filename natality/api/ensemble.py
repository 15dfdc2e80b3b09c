"""Ensembles of simulated populations."""

import logging
import shutil
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from natality.abm.checkpoint import read_about, read_state, write_state
from natality.abm.sample import Collector, Sample
from natality.api.checksums import changed_inputs, checksums
from natality.api.population_result import PopulationResult
from natality.api.result import Table, base_record, input_record, require_scenario, rule_files
from natality.api.sampling import Job, Settings, carry_out
from natality.api.uncertainty import check_events, uncertainty_tables
from natality.compare.tables import detail_tables, scaled, summarise, wide, years_of
from natality.errors import InputError
from natality.folder import CHECKPOINT
from natality.model.draws import uncertain_inputs
from natality.model.scenario import Scenario
from natality.model.schedules import Schedules, resolve
from natality.report import words

SAMPLE_FILE = "sample.npz"
DEFAULT_SIZES = {"numba": (10_000, 100), "mesa": (1000, 32)}


class Ensemble(PopulationResult):
    """Independent replicates of a scenario, each scaled to the real population."""

    kind, _caption = "ensemble", "The replicates' means, which carry sample noise:"
    replicates = Table("replicates")
    """One row for each replicate and year."""
    summary = Table("summary")
    """Statistics over the replicates, by year and quantity."""
    prediction = Table("prediction")
    """With uncertain inputs or events: quantiles for the real population, with their errors."""
    events = Table("events")
    spread = Table("spread")

    def _lines(self) -> list[str]:
        return [*super()._lines(), words.sample(self.record), *words.predictions(self.tables)]

    # `simulate` fills these in. A loaded result rebuilds them when they are first needed.
    @cached_property
    def _job(self) -> Job:
        schedules, record = resolve(self.scenario), self.record
        if changed := changed_inputs(record["checksums"], checksums(schedules)):
            raise InputError(f"{' and '.join(changed)} changed since this ensemble was simulated.")
        return Job(
            schedules, record["engine"], record["women"], record["replicates"], record["seed"]
        )

    @cached_property
    def _collector(self) -> Collector:
        assert self._folder is not None
        return read_state(self._folder / SAMPLE_FILE, self._schedules.layout)

    @property
    def _schedules(self) -> Schedules:
        return self._job.schedules

    @cached_property
    def _sample(self) -> Sample:
        return self._collector.sample()

    def _write_extras(self, folder: Path) -> None:
        if self._folder is not None:
            shutil.copyfile(self._folder / SAMPLE_FILE, folder / SAMPLE_FILE)
        else:
            write_state(self._collector, self._job.identity(), folder / SAMPLE_FILE)


def simulate(
    scenario: Scenario,
    *,
    women: int | Literal["all"] | None = None,
    replicates: int | None = None,
    seed: int = 0,
    engine: str | type | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    life_histories: str | Path | None = None,
    checkpoint: str | Path | None = None,
    resume: str | Path | None = None,
    progress: bool = False,
) -> Ensemble:
    """Simulate `replicates` populations, each from `women` founders and the matching men.

    With uncertain inputs, each replicate is one draw of them. `engine` is "numba", "mesa" or a
    subclass of `Population`; by default Numba, unless women interact. The default size is
    10,000 × 100 for Numba and 1,000 × 32 for Mesa, and never more women than there are.

    The same seed gives the same result for any `workers` or `scheduler`, which is "local", a
    Dask scheduler's address, or a client. Finished work is saved as it arrives, to the file
    `checkpoint` and one beside it that ends in .rows. `resume` names a checkpoint, or a result
    folder, to go on from. `life_histories` names a new Parquet file that gets one row for every
    simulated person.
    """
    require_scenario(scenario)
    settings = Settings(women=women, replicates=replicates, seed=seed, workers=workers)
    saved = _saved_work(resume)
    job = make_job(resolve(scenario), engine, settings, saved)
    paths: dict[str, Any] = {
        key: None if path is None else Path(path)
        for key, path in [("histories", life_histories), ("checkpoint", checkpoint)]
    }
    return simulate_job(
        job, workers=settings.workers, progress=progress, scheduler=scheduler, saved=saved, **paths
    )


def simulate_job(job: Job, **how: Any) -> Ensemble:
    """`how` is for `carry_out`."""
    check_events(job)
    collector = carry_out(job, **how)
    sample, schedules = collector.sample(), job.schedules
    sizes = {
        "women": job.women,
        "replicates": job.replicates,
        "seed": job.seed,
        "engine": job.engine_name,
    }
    record = base_record("run", sizes | rule_files(schedules)) | input_record(schedules) | sizes
    record |= {
        "woman_years": sample.woman_years,
        "simulation_seconds": sample.seconds,
        "verdict": None,
    }
    record["uncertain"] = bool(job.inputs)
    ensemble = Ensemble(
        (schedules.scenario,), record, _tables(job, sample) | uncertainty_tables(job, sample)
    )
    vars(ensemble).update(_job=job, _collector=collector, _sample=sample)
    return ensemble


def _saved_work(resume: str | Path | None) -> Path | None:
    if resume is None:
        return None
    for path in (Path(resume), Path(resume, CHECKPOINT), Path(resume, SAMPLE_FILE)):
        if path.is_file():
            return path
    logging.getLogger("natality").info("%s holds no saved work, so the run starts afresh.", resume)
    return None


def make_job(
    schedules: Schedules, engine: Any, settings: Settings, saved: Path | None = None
) -> Job:
    engine = engine or ("mesa" if schedules.women_interact else "numba")
    women, replicates = DEFAULT_SIZES["numba" if engine == "numba" else "mesa"]
    everyone = max(1, round(schedules.females))
    women, replicates = (
        min(women, everyone),
        1 if settings.women == "all" and everyone > women else replicates,
    )
    if saved:
        design = read_about(saved)[1]
        women, replicates = design.women, design.replicates
    women = everyone if settings.women == "all" else settings.women or women
    inputs = uncertain_inputs(schedules.scenario.replace(data=schedules.dataset))
    return Job(
        schedules,
        engine,
        women,
        settings.replicates or replicates,
        settings.seed,
        inputs=inputs or None,
    )


def _tables(job: Job, sample: Sample) -> dict[str, pd.DataFrame]:
    layout, females = job.schedules.layout, job.schedules.females
    axes = {"replicate": range(job.replicates), "year": years_of(layout)}
    return {
        "summary": summarise(sample, layout, job.women, females),
        "replicates": wide(axes, scaled(sample.yearly, females / job.women)),
        **detail_tables(layout, {"mean": layout.view(sample.per_founder * females)}),
    }
