"""Run the Numba kernel on shards."""

import threading
import uuid
from functools import cached_property
from typing import Any

import numpy as np

from natality.abm.kernel.books import Books, add_replicate
from natality.abm.kernel.envelopes import build_tables
from natality.abm.kernel.ledger import MAX_LIVES, new_ledger
from natality.abm.kernel.lives import simulate_shards
from natality.abm.kernel.memory import Tables, new_workspace
from natality.abm.kernel.spells.lives import simulate_spells
from natality.abm.kernel.spells.tables import Course, build_course
from natality.abm.shards import LIFE, MAX_LIVES_PER_FOUNDER, Part, Shard, women_in
from natality.errors import InputError
from natality.jit import only_version, without_dispatch
from natality.model.counting.quantities import QUANTITIES
from natality.model.counting.yearly import blank_unknown
from natality.model.hazards.own_call import no_fault
from natality.model.schedules.schedules import Schedules

_PILOT = 256
_LIVES_PER_CALL, _HISTORIES_PER_CALL = 1_500_000, 200_000
_per_thread = threading.local()


class NumbaEngine:
    uses_threads = True
    can_split = True

    def __init__(self, schedules: Schedules, keep_lives: bool = False) -> None:
        self.schedules, self.keep_lives = schedules, keep_lives
        self.lives_per_founder, self.token = 0.0, uuid.uuid4()

    @property
    def tables(self) -> Tables:
        return self._arranged[0]

    @cached_property
    def _arranged(self) -> tuple[Tables, Course | None]:
        """A remote worker gets a copy of the engine with each task, but builds these once."""
        latest: Any = getattr(_per_thread, "tables", (None, None))
        if latest[0] != self.token and self.schedules.is_plain:
            tables = build_tables(self.schedules)._replace(own_calls=self.schedules.own.calls())
            latest = _per_thread.tables = self.token, (tables, None)
        elif latest[0] != self.token:
            latest = _per_thread.tables = self.token, build_course(self.schedules)
        return latest[1]

    def __getstate__(self) -> dict[str, Any]:
        """The tables hold addresses, which mean nothing in another process."""
        return {key: value for key, value in vars(self).items() if key != "_arranged"}

    def piece(self) -> int:
        pilot = self._simulate([Shard(0, 0, _PILOT)], False, 0)
        self.lives_per_founder = pilot.sizes[0, 0] / _PILOT if pilot else np.inf
        if self.lives_per_founder > MAX_LIVES_PER_FOUNDER:
            raise self._explosion()
        lives = _HISTORIES_PER_CALL if self.keep_lives else _LIVES_PER_CALL
        return max(1, int(lives / self.lives_per_founder))

    def run(self, shards: list[Shard], whole_replicates: bool) -> Part:
        room = self.keep_lives * int(
            1.5 * self.lives_per_founder * sum(map(women_in, shards)) + 1000
        )
        while (books := self._simulate(shards, whole_replicates, room)) is None:
            if not 0 < room < MAX_LIVES:
                raise self._explosion()
            room *= 2
        lives = np.split(books.lives, books.sizes[:, 0].astype(int).cumsum())[:-1] if room else []
        rows = blank_unknown(self.schedules.layout, books.rows) if whole_replicates else books.rows
        return Part(shards, books.total, books.sizes[:, 1].sum(), list(rows), lives)

    def _books(self, replicates: int, with_rows: bool, room: int) -> Books:
        layout = self.schedules.layout
        if getattr(_per_thread, "scratch", (None,))[0] != self.token:
            packed = layout.zeros()
            _per_thread.scratch = self.token, *new_ledger(self.tables), layout.view(packed), packed
            _per_thread.abroad, _per_thread.call = new_ledger(self.tables), None
        rows = np.full((with_rows * replicates, layout.years + 1, len(QUANTITIES)), np.nan)
        sizes, lives = np.empty((replicates, 2)), np.empty(room, LIFE)
        return Books._make([*_per_thread.scratch[1:], layout.zeros(), rows, sizes, lives])

    def compile_the_books(self) -> None:
        without_dispatch(add_replicate, self.tables, self._books(1, True, 0), 0)

    def _simulate(self, shards: list[Shard], with_rows: bool, room: int) -> Books | None:
        if not hasattr(_per_thread, "workspace"):
            _per_thread.workspace = new_workspace(no_fault())
        work, books = _per_thread.workspace, self._books(len(shards), with_rows, room)
        work.fault[:] = 0
        replicates, course = np.array([shard.replicate for shard in shards]), self._arranged[1]
        function: Any = simulate_shards
        arguments = [self.tables, shards[0], replicates, work, books]
        if course is not None:
            function, arguments = (
                simulate_spells,
                [self.tables, course, *arguments[1:], *_per_thread.abroad],
            )
        done = (_per_thread.call or function)(*arguments)
        _per_thread.call = only_version(function)
        self.schedules.own.check(work.fault)
        return books if done else None

    def _explosion(self) -> InputError:
        return InputError(
            f"the population explodes: over {self.schedules.layout.years} years a founder has more "
            f"than {MAX_LIVES_PER_FOUNDER:,} descendants. Lower the fertility or the years, or "
            "use the deterministic projection."
        )
