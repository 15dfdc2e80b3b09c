"""Carry out a simulation: its size, where it runs, and the work that it saves or takes up."""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from natality.abm.checkpoint import Checkpointer, read_about, read_state
from natality.abm.ensemble import check_size, make_engine, plan, shard_tasks
from natality.abm.sample import Collector
from natality.abm.scheduling import available_cores, execute
from natality.abm.work import Design, Part, women_in
from natality.api.checksums import changed_inputs, checksums
from natality.api.progress import progress_bar
from natality.compare.draw_tasks import DrawRunner
from natality.errors import InputError, at
from natality.model.draws import Inputs
from natality.model.scenario_file import scenario_to_dict
from natality.model.schedules import Schedules, resolve
from natality.pde.solver import obstacle
from natality.strict import Strict, Whole
from natality.version import __version__

MAX_HISTORY_FOUNDERS = 50_000_000
MAX_WOMEN_IN_A_DRAW = 2_000_000


class Settings(Strict):
    women: Annotated[Whole, Field(ge=1)] | Literal["all"] | None = None
    replicates: Annotated[Whole, Field(ge=1)] | None = None
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    workers: Annotated[Whole, Field(ge=1, le=1024)] | None = None


@dataclass(frozen=True)
class Job:
    schedules: Schedules
    engine: Any
    women: int
    replicates: int
    seed: int
    first_replicate: int = 0
    inputs: Inputs | None = None
    """If some are uncertain; then each replicate is a draw."""

    @property
    def engine_name(self) -> str:
        return getattr(self.engine, "__name__", self.engine)

    def identity(self) -> dict[str, Any]:
        """All that decides the result: the inputs' checksums, and flat names and values."""
        scenario = scenario_to_dict(self.schedules.scenario, "")
        del scenario["name"], scenario["events"], scenario["population"]["data"]
        found = {"checksums": checksums(self.schedules), **scenario["population"]}
        for kind in ("group", "rule"):
            for number, keys in enumerate(scenario[kind], 1):
                found |= {f"{kind} {number}, {key}": value for key, value in keys.items()}
        found |= {
            "women": self.women,
            "seed": self.seed,
            "the engine": self.engine_name,
            "natality's version": __version__,
        }
        return json.loads(json.dumps(found))


def carry_out(
    job: Job,
    *,
    workers: int | None = None,
    progress: bool = False,
    scheduler: Any = None,
    histories: Path | None = None,
    checkpoint: Path | None = None,
    saved: Path | None = None,
) -> Collector:
    """`saved` is a file of earlier work to go on from, and `checkpoint` the file to save to."""
    schedules, workers = job.schedules, workers or available_cores()
    _check(job, histories, saved)
    engine = make_engine(job.engine, schedules, keep_lives=histories is not None)
    design = plan(engine, schedules, job.women, job.replicates, job.seed, job.first_replicate)
    if job.inputs:
        design = Design(job.women, job.replicates, job.seed, strata=1, piece=job.women)
    with_pde = bool(job.inputs) and not obstacle(schedules)
    collector = _take_up(saved, job) if saved else Collector(design, schedules.layout, with_pde)
    tasks = _draw_tasks(job, collector) if job.inputs else shard_tasks(engine, collector, workers)

    with ExitStack() as stack:
        client = write = None
        if scheduler is not None:
            from natality.abm.cluster import connect

            client = stack.enter_context(connect(scheduler, workers))
        if histories is not None:
            from natality.abm.histories import history_writer

            write = stack.enter_context(history_writer(histories, schedules.layout))
        label = f"Simulating {job.replicates:,} × {job.women:,} women"
        advance = stack.enter_context(progress_bar(label, job.women * job.replicates, progress))
        advance(collector.founders.sum())
        saver = stack.enter_context(
            Checkpointer(collector, job.identity() if checkpoint else {}, checkpoint, saved)
        )

        def receive(part: Part) -> None:
            saver.add(part)
            if write:
                write(part)
            advance(sum(map(women_in, part.shards)))

        execute(tasks, receive, workers, engine.uses_threads, client)
    return collector


def _check(job: Job, histories: Path | None, saved: Path | None) -> None:
    check_size(job.women, job.replicates, job.schedules.layout.years)
    if job.inputs and job.women > MAX_WOMEN_IN_A_DRAW:
        raise InputError(
            f"with uncertain inputs, women is limited to {MAX_WOMEN_IN_A_DRAW:,}. A smaller sample "
            "is enough, since chance is rescaled to the real population."
        )
    if histories is None:
        return
    if job.inputs or saved:
        raise InputError(
            "life histories cannot be written with uncertain inputs, or for a resumed run."
        )
    if job.women * job.replicates > MAX_HISTORY_FOUNDERS:
        raise InputError(
            f"life histories are limited to {MAX_HISTORY_FOUNDERS:,} women × replicates."
        )
    if histories.exists() or not histories.parent.is_dir():
        raise InputError(f"{histories}: life histories need a new file in an existing folder.")


def _take_up(saved: Path, job: Job) -> Collector:
    (then, design), now = read_about(saved), job.identity()
    changes = [
        f"{name} changed" for name in changed_inputs(then.pop("checksums"), now.pop("checksums"))
    ] + [
        f"{key} was {str(then.get(key, 'absent'))[:40]} and is now "
        f"{str(now.get(key, 'absent'))[:40]}"
        for key in then | now
        if then.get(key) != now.get(key)
    ]
    if changes:
        shown = changes[:4]
        raise InputError(f"{saved.parent}: this is not the run that was saved: {'; '.join(shown)}.")
    if job.replicates < design.replicates:
        raise InputError(
            f"{saved.parent}: the saved run has {design.replicates:,} replicates. Resuming can "
            "add more, but not drop any."
        )
    return read_state(saved, job.schedules.layout, job.replicates)


def _draw_tasks(job: Job, collector: Collector) -> Iterator[Callable[[], Part]]:
    assert job.inputs is not None
    inputs, design = job.inputs, collector.design
    points = inputs.design(job.replicates, job.seed)
    values = inputs.values(points)

    def numbers(draw: int) -> dict[str, float]:
        return {name: float(column[draw]) for name, column in values.items()}

    # A distribution that leaves its parameter's range does so at its ends, so try those first.
    for draw in sorted(
        {
            int(pick(column))
            for column in values.values()
            for pick in (type(column).argmin, type(column).argmax)
        }
    ):
        with at(f"draw {draw} (cut a distribution with between = [low, high])"):
            resolve(inputs.realise(numbers(draw)))
    runner = DrawRunner(inputs, job.engine, job.schedules.own, collector.with_pde)
    return (
        partial(runner, design.shards(draw), numbers(draw), points[draw, len(values) :])
        for draw in range(job.replicates)
        if collector.awaits(design.shards(draw)[0])
    )
