"""The Numba kernel: draws whole lives, a block at a time, exactly and with no time step.

Women do not interact, so a life needs only its own key and what was known at its birth.
Children wait on a queue that is drained before more founders enter, which keeps memory flat.
`natality.abm.agents` is the same model written plainly.
"""

from typing import Any

from natality.abm.births import draw_births
from natality.abm.books import Ledger, note_founders, note_lives, note_women
from natality.abm.closing import close_books
from natality.abm.deaths import draw_deaths
from natality.abm.founders import admit_founders, admit_newborns, draw_past_births
from natality.abm.records import BLOCK, Shard, Tables, Workspace
from natality.arrays import Array
from natality.model.jit import helper, kernel, sequence
from natality.model.tally import Tally


@kernel
def simulate_shard(
    tables: Tables,
    shard: Shard,
    work: Workspace,
    tally: Tally,
    ledger: Ledger,
    lives: Array,
    max_lives: int,
) -> bool:
    """Fill a zeroed tally and ledger, and `lives` unless it is empty.

    False if there are more than `max_lives`, or an own rule is at fault.
    """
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
    close_books(tables, tally, ledger)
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
