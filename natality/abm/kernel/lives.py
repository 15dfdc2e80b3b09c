"""The Numba kernel: draws whole lives, a block at a time, exactly and with no time step.

Women do not interact, so a life needs only its own key and what was known at its birth.
Children wait on a queue that is drained before more founders enter, which keeps memory flat.
`natality.abm.agents.woman` is the same model written plainly.
"""

from typing import Any, NamedTuple

from natality.abm.kernel.arrivals import admit_founders, admit_newborns, draw_past_births
from natality.abm.kernel.births import draw_births
from natality.abm.kernel.deaths import draw_deaths
from natality.abm.kernel.ledger import (
    MAX_LIVES,
    TICKS,
    Ledger,
    note_founders,
    note_lives,
    note_women,
)
from natality.abm.kernel.ledger_to_tally import close_books
from natality.abm.kernel.memory import BLOCK, Tables, Workspace
from natality.abm.shards import Shard
from natality.arrays import Array, Floats
from natality.jit import helper, kernel, sequence
from natality.model.counting.tally import Tally
from natality.model.counting.yearly import fill_yearly


class Books(NamedTuple):
    """Where the kernel writes. Each tuple of tables comes with the flat array under it."""

    ledger: Ledger
    flat_ledger: Array
    tally: Tally
    flat_tally: Floats
    total: Floats
    """The packed sum over the replicates."""
    rows: Floats
    """Each replicate's yearly quantities; empty if they are not wanted."""
    sizes: Floats
    """Each replicate's lives and woman-years."""
    lives: Array
    """One replicate's life histories after another; empty if they are not wanted."""


@kernel
def simulate_shards(
    tables: Tables, shard: Shard, replicates: Array, work: Workspace, books: Books
) -> bool:
    """The same shard of several replicates, so that small ones need not return to Python.

    False if the lives do not fit, or an own rule is at fault.
    """
    ledger, written = books.ledger, 0
    for number in range(len(replicates)):
        books.flat_ledger[:], books.flat_tally[:] = 0, 0
        this = Shard(shard.seed, replicates[number], shard.women, shard.first, shard.stride)
        room = min(len(books.lives) - written, MAX_LIVES) if len(books.lives) else MAX_LIVES
        if not _simulate(tables, this, work, ledger, books.lives[written:], room):
            return False
        close_books(tables, books.tally, ledger)
        for cell in range(len(books.total)):
            books.total[cell] += books.flat_tally[cell]
        if len(books.rows):
            fill_yearly(books.tally, books.rows[number])
        books.sizes[number, 0], books.sizes[number, 1] = ledger.totals[0], ledger.totals[1] / TICKS
        written += ledger.totals[0]
    return True


@sequence
def _simulate(
    tables: Tables, shard: Shard, work: Workspace, ledger: Ledger, lives: Array, max_lives: int
) -> bool:
    work.queued[0] = work.queued[1] = 0
    for founders_sex in range(tables.sexes):
        first, founders_left = shard.first, True
        while founders_left or work.queued[0] or work.queued[1]:
            are_founders = founders_left and max(work.queued[0], work.queued[1]) < BLOCK
            if are_founders:
                sex = founders_sex
                count = admit_founders(tables, work, shard, sex, first)
                first, founders_left = first + count * shard.stride, count == BLOCK
            else:
                sex = int(work.queued[1] >= BLOCK or not work.queued[0])
                count = admit_newborns(work, sex)
            if ledger.totals[0] + count > max_lives:
                return False
            if not _live(tables, work, ledger, lives, count, sex, are_founders):
                return False
    return True


@sequence
def _live(
    tables: Tables,
    work: Workspace,
    ledger: Ledger,
    lives: Array,
    count: int,
    sex: int,
    are_founders: bool,
) -> bool:
    people, lanes, written = work.people[0], work.lanes[0], ledger.totals[0]
    if sex == 0 and are_founders:
        draw_past_births(tables, people, lanes, count)
        note_founders(people, ledger, count)
    draw_deaths(tables, people, lanes, count, sex)
    if len(lives):
        _write_lives(people, lives[written : written + count], sex)
    if sex == 0 and (not draw_births(tables, work, ledger, count) or work.fault[0]):
        return False
    for k in range(count if len(lives) else 0):
        lives[written + k].parity = people.parity[k]
    note_lives(tables, people, lanes, ledger, count, sex)
    if sex == 0:
        note_women(tables, people, lanes, ledger, count)
    return True


@helper
def _write_lives(people: Any, lives: Array, sex: int) -> None:
    for k in range(len(lives)):
        life = lives[k]
        life.key, life.mother, life.sex = people.high[k], people.mother[k], sex
        life.born, life.died = people.born[k], people.born[k] + people.death_age[k]
        life.group, life.order, life.parity_before = (
            people.group[k],
            people.order[k],
            people.parity[k],
        )
        life.last_birth_before = people.born[k] + people.last_birth_age[k]
