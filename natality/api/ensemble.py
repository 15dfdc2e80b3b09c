"""Ensembles of simulated populations."""

import shutil
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal
from zipfile import BadZipFile

import numpy as np
from pydantic import Field

from natality.abm.ensemble import check_size, make_engine, plan, run_ensemble
from natality.abm.sample import Sample
from natality.abm.scheduling import available_cores
from natality.abm.work import Part, women_in
from natality.api.population_result import PopulationResult
from natality.api.progress import progress_bar
from natality.api.result import Table, base_record, input_record, require_scenario, rule_files
from natality.compare.tables import detail_tables, scaled, summarise, wide, years_of
from natality.errors import InputError
from natality.model.quantities import QUANTITIES
from natality.model.scenario import Scenario
from natality.model.schedules import Schedules, resolve
from natality.model.tally import Tally
from natality.report import words
from natality.strict import Strict, Whole

BATCHES_FILE = "batches.npz"
DEFAULT_SIZES = {"numba": (10_000, 100), "mesa": (1000, 32)}
MAX_HISTORY_FOUNDERS = 50_000_000


class Settings(Strict):
    women: Annotated[Whole, Field(ge=1)] | Literal["all"] | None = None
    replicates: Annotated[Whole, Field(ge=1)] | None = None
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    workers: Annotated[Whole, Field(ge=1, le=1024)] | None = None


class Ensemble(PopulationResult):
    """Independent replicates of a scenario, each scaled to the real population."""

    kind = "ensemble"
    replicates = Table("replicates")
    """One row for each replicate and year."""
    summary = Table("summary")
    """Statistics over the replicates, by year and quantity."""

    def _lines(self) -> list[str]:
        return [*super()._lines(), words.sample(self.record)]

    # `simulate` fills these three in. A loaded result rebuilds them when they are first needed.
    @cached_property
    def _schedules(self) -> Schedules:
        schedules = resolve(self.scenario)
        now = input_record(schedules)["checksums"]
        for name, digest in self.record["checksums"].items():
            if now.get(name) != digest:
                raise InputError(f"{name} has changed since this ensemble was simulated.")
        return schedules

    @cached_property
    def _engine(self) -> Any:
        return self.record["engine"]

    @cached_property
    def _sample(self) -> Sample:
        assert self._folder is not None
        layout, record = self._schedules.layout, self.record
        try:
            with np.load(self._folder / BATCHES_FILE) as saved:
                founders = saved["founders"]
                batches = layout.zeros(len(founders))
                for name, table in zip(Tally._fields, layout.view(batches), strict=True):
                    table[...] = saved[name]
        except (OSError, ValueError, KeyError, BadZipFile) as error:
            raise InputError(
                f"{self._folder / BATCHES_FILE}: the result is damaged ({error})."
            ) from None
        values = (
            self.replicates[list(QUANTITIES)]
            .to_numpy()
            .reshape(record["replicates"], -1, len(QUANTITIES))
        )
        yearly = scaled(values, record["women"] / self._schedules.females)
        return Sample(
            yearly, batches, founders, record["woman_years"], record["simulation_seconds"]
        )

    def _write_extras(self, folder: Path) -> None:
        if self._folder is not None:
            shutil.copyfile(self._folder / BATCHES_FILE, folder / BATCHES_FILE)
        else:
            tables = self._schedules.layout.view(self._sample.batches)._asdict()
            np.savez_compressed(folder / BATCHES_FILE, founders=self._sample.founders, **tables)


def simulate(
    scenario: Scenario,
    *,
    women: int | Literal["all"] | None = None,
    replicates: int | None = None,
    seed: int = 0,
    engine: str | type | None = None,
    workers: int | None = None,
    life_histories: str | Path | None = None,
    progress: bool = False,
) -> Ensemble:
    """Simulate `replicates` populations, each from `women` founders and the matching men.

    `engine` is "numba", "mesa" or a subclass of `Population`; by default Numba, unless women
    interact. The default size is 10,000 × 100 for Numba and 1,000 × 32 for Mesa; "all" women
    default to one replicate. The same seed gives the same result for any number of `workers`.
    `life_histories` names a new Parquet file that gets one row for every simulated person.
    """
    require_scenario(scenario)
    settings = Settings(women=women, replicates=replicates, seed=seed, workers=workers)
    schedules = resolve(scenario)
    engine = engine or ("mesa" if schedules.women_interact else "numba")
    default_women, default_replicates = DEFAULT_SIZES["numba" if engine == "numba" else "mesa"]
    size = (
        max(1, round(schedules.females))
        if settings.women == "all"
        else settings.women or default_women
    )
    count = settings.replicates or (1 if settings.women == "all" else default_replicates)
    path = None if life_histories is None else Path(life_histories)
    sample = sample_of(schedules, engine, size, count, settings, progress, histories=path)

    layout, name = schedules.layout, getattr(engine, "__name__", engine)
    sizes = {"women": size, "replicates": count, "seed": settings.seed, "engine": name}
    record = base_record("run", sizes | rule_files(schedules)) | input_record(schedules) | sizes
    record |= {
        "woman_years": sample.woman_years,
        "simulation_seconds": sample.seconds,
        "verdict": None,
    }
    rows = scaled(sample.yearly, schedules.females / size)
    tables = {
        "replicates": wide({"replicate": range(count), "year": years_of(layout)}, rows),
        "summary": summarise(sample, layout, size, schedules.females),
        **detail_tables(layout, {"mean": layout.view(sample.per_founder * schedules.females)}),
    }
    ensemble = Ensemble((schedules.scenario,), record, tables)
    vars(ensemble).update(_schedules=schedules, _sample=sample, _engine=engine)
    return ensemble


def sample_of(
    schedules: Schedules,
    engine: Any,
    women: int,
    replicates: int,
    settings: Settings,
    progress: bool,
    *,
    first_replicate: int = 0,
    histories: Path | None = None,
) -> Sample:
    check_size(women, replicates, schedules.layout.years)
    runner = make_engine(engine, schedules, keep_lives=histories is not None)
    design = plan(runner, schedules, women, replicates, settings.seed, first_replicate)
    with ExitStack() as stack:
        write = None
        if histories is not None:
            from natality.abm.histories import history_writer

            _check_histories(histories, women * replicates)
            write = stack.enter_context(history_writer(histories, schedules.layout))
        label = f"Simulating {replicates:,} × {women:,} women"
        advance = stack.enter_context(progress_bar(label, women * replicates, progress))

        def watch(part: Part) -> None:
            if write:
                write(part)
            advance(sum(map(women_in, part.shards)))

        return run_ensemble(
            runner, schedules.layout, design, settings.workers or available_cores(), watch
        )


def _check_histories(path: Path, founders: int) -> None:
    if founders > MAX_HISTORY_FOUNDERS:
        raise InputError(
            f"life histories are limited to {MAX_HISTORY_FOUNDERS:,} women × replicates."
        )
    if path.exists() or not path.parent.is_dir():
        raise InputError(f"{path}: life histories need a new file in an existing folder.")
