"""Choose an engine, and plan an ensemble's tasks."""

from collections.abc import Callable, Iterator
from functools import partial
from math import ceil
from typing import Any

from natality.abm.sample import Collector
from natality.abm.work import BATCHES, Design, Engine, Part
from natality.errors import InputError, unknown
from natality.model.schedules import Schedules

MAX_WOMEN = 5 * 10**9
MAX_FOUNDERS = 2 * 10**10
MAX_ROWS = 2 * 10**7
_SMALLEST_STRATUM = 250


def make_engine(engine: Any, schedules: Schedules, keep_lives: bool = False) -> Engine:
    """`engine` is "numba", "mesa", or a subclass of the Mesa model."""
    if engine == "numba":
        from natality.abm.numba_engine import NumbaEngine

        return NumbaEngine(schedules, keep_lives)
    if engine != "mesa" and not isinstance(engine, type):
        raise unknown("engine", engine, ["numba", "mesa"])
    from natality.abm.mesa_engine import MesaEngine
    from natality.abm.mesa_model import Population

    if engine != "mesa" and not issubclass(engine, Population):
        raise InputError(f"the engine {engine.__name__} must be a subclass of natality.Population.")
    return MesaEngine(schedules, keep_lives, Population if engine == "mesa" else engine)


def check_size(women: int, replicates: int, years: int) -> None:
    for what, size, limit in [
        ("women", women, MAX_WOMEN),
        ("women × replicates", women * replicates, MAX_FOUNDERS),
        ("replicates × years", replicates * years, MAX_ROWS),
    ]:
        if size > limit:
            raise InputError(f"{what} is {size:,}, above the limit of {limit:,}.")


def plan(
    engine: Engine,
    schedules: Schedules,
    women: int,
    replicates: int,
    seed: int,
    first_replicate: int = 0,
) -> Design:
    """Few replicates are dealt out into batches too, so that even one can be validated."""
    check_size(women, replicates, schedules.layout.years)
    strata = min(ceil(BATCHES / replicates), max(1, women // _SMALLEST_STRATUM))
    piece = engine.piece()
    if not engine.can_split:
        strata, piece = 1, women
    return Design(women, replicates, seed, strata, piece, first_replicate)


def shard_tasks(engine: Engine, collector: Collector, workers: int) -> Iterator[Callable[[], Part]]:
    """The tasks for whatever the collector still lacks."""
    for shards in collector.design.tasks(workers):
        if awaited := list(filter(collector.awaits, shards)):
            yield partial(engine.run, awaited, not collector.design.splits_replicates)
