"""The Numba kernel: draws whole lives, a block at a time, exactly and with no time step.

Women do not interact, so a life needs only its own key and what was known at its birth.
Children wait on a queue that is drained before more founders enter, which keeps memory flat.
`natality.abm.agents.woman` is the same model written plainly.
"""

from natality.abm.kernel.arrivals import admit_founders, admit_newborns, draw_past_births
from natality.abm.kernel.births import draw_births
from natality.abm.kernel.books import Books, add_replicate, open_books, write_lives
from natality.abm.kernel.deaths import draw_deaths
from natality.abm.kernel.ledger import (
    Ledger,
    note_entries,
    note_founders,
    note_lives,
    note_women,
)
from natality.abm.kernel.memory import BLOCK, Tables, Workspace
from natality.abm.shards import Shard
from natality.arrays import Array
from natality.jit import kernel, sequence


@kernel
def simulate_shards(
    tables: Tables, shard: Shard, replicates: Array, work: Workspace, books: Books
) -> bool:
    """The same shard of several replicates, so that small ones need not return to Python.

    False if the lives do not fit, or an own rule is at fault.
    """
    ledger, written = books.ledger, 0
    for number in range(len(replicates)):
        room = open_books(books, written)
        this = Shard(shard.seed, replicates[number], shard.women, shard.first, shard.stride)
        if not _simulate(tables, this, work, ledger, books.lives[written:], room):
            return False
        add_replicate(tables, books, number)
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
    note_entries(tables, people, ledger, count, sex)
    draw_deaths(tables, people, lanes, count, sex)
    if len(lives):
        write_lives(people, lives[written : written + count], sex)
    if sex == 0 and (not draw_births(tables, work, ledger, count) or work.fault[0]):
        return False
    for k in range(count if len(lives) else 0):
        lives[written + k].parity = people.parity[k]
    note_lives(tables, people, lanes, ledger, count, sex)
    if sex == 0:
        note_women(tables, people, lanes, ledger, count)
    return True
