"""Run the Numba kernel on shards."""

import threading
import uuid
from functools import cached_property
from typing import Any

import numpy as np

from natality.abm.books import MAX_LIVES, TICKS, new_ledger
from natality.abm.kernel import simulate_shard
from natality.abm.records import LIFE, Shard, Tables, new_workspace
from natality.abm.tables import build_tables
from natality.abm.work import women_in
from natality.arrays import Array, Floats
from natality.errors import InputError
from natality.model.own_call import no_fault
from natality.model.schedules import Schedules

MAX_LIVES_PER_FOUNDER = 20_000
_PILOT = 256
_LIVES_PER_CALL, _HISTORIES_PER_CALL = 1_000_000, 200_000
_per_thread = threading.local()


class NumbaEngine:
    uses_threads = True
    can_split = True

    def __init__(self, schedules: Schedules, keep_lives: bool = False) -> None:
        if schedules.women_interact:
            raise InputError("women interact in this scenario, so it needs the engine 'mesa'.")
        self.schedules, self.keep_lives = schedules, keep_lives
        self.lives_per_founder, self.token = 0.0, uuid.uuid4()

    @cached_property
    def tables(self) -> Tables:
        """A remote worker gets a copy of the engine with each task, but builds these once."""
        latest = getattr(_per_thread, "tables", (None, None))
        if latest[0] != self.token:
            tables = build_tables(self.schedules)._replace(own_calls=self.schedules.own.calls())
            latest = _per_thread.tables = self.token, tables
        return latest[1]

    def __getstate__(self) -> dict[str, Any]:
        """The tables hold addresses, which mean nothing in another process."""
        return {key: value for key, value in vars(self).items() if key != "tables"}

    def piece(self) -> int:
        pilot = self._simulate(Shard(0, 0, _PILOT), 0, _PILOT * MAX_LIVES_PER_FOUNDER)
        if pilot is None:
            raise self._explosion()
        self.lives_per_founder = pilot[1][0] / _PILOT
        lives = _HISTORIES_PER_CALL if self.keep_lives else _LIVES_PER_CALL
        return max(1, int(lives / self.lives_per_founder))

    def run(self, shard: Shard) -> tuple[Floats, float, Array]:
        room = self.keep_lives * int(1.5 * self.lives_per_founder * women_in(shard) + 1000)
        while (result := self._simulate(shard, room, min(room or MAX_LIVES, MAX_LIVES))) is None:
            if not 0 < room < MAX_LIVES:
                raise self._explosion()
            room *= 2
        packed, (lives, woman_years), records = result
        return packed, woman_years, records[: int(lives)]

    def _simulate(
        self, shard: Shard, room: int, max_lives: int
    ) -> tuple[Floats, Floats, Array] | None:
        if not hasattr(_per_thread, "workspace"):
            _per_thread.workspace = new_workspace(no_fault())
        work, layout = _per_thread.workspace, self.schedules.layout
        work.fault[:] = 0
        packed, ledger, records = layout.zeros(), new_ledger(self.tables), np.empty(room, LIFE)
        done = simulate_shard(
            self.tables, shard, work, layout.view(packed), ledger, records, max_lives
        )
        self.schedules.own.check(work.fault)
        return (packed, ledger.totals / [1, TICKS], records) if done else None

    def _explosion(self) -> InputError:
        return InputError(
            f"the population explodes: over {self.schedules.layout.years} years a founder has more "
            f"than {MAX_LIVES_PER_FOUNDER:,} descendants. Lower the fertility or the years, or "
            "use the deterministic projection."
        )
