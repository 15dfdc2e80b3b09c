"""The moves of one round of a year."""

from math import inf
from typing import Any

import numpy as np

from natality.abm.kernel.lanes import index, signed
from natality.abm.kernel.memory import Tables
from natality.abm.kernel.philox import AFTER_BIRTH, DEATH, MOVE, philox, to_exponential, to_uniform
from natality.abm.kernel.spells.boxes import AFTER_A_BIRTH, AT_A_RATE, NO_LAYER, choose_move
from natality.abm.kernel.yearly.counts import cell_of, count
from natality.abm.kernel.yearly.pool import Law, Pool
from natality.arrays import Floats
from natality.jit import helper, inline
from natality.model.counting.tally import Tally


@inline
def _luck(people: Any, k: int, word: int, purpose: Any) -> tuple[Any, Any]:
    return philox(people.high[k], people.low[k] ^ np.uint64(word), np.uint64(purpose), np.uint64(0))


@helper
def try_moves(
    tables: Tables,
    law: Law,
    pool: Pool,
    tally: Tally,
    people: Any,
    moves: int,
    year: int,
    fault: Floats,
) -> None:
    """Of those listed in `exposed`. An emigrant's life here ends at once."""
    for slot in range(moves):
        k = signed(people.exposed[slot])
        sex, age = signed(people.sex[k]), people.begins[k] - people.born[k]
        high, low = _luck(people, k, people.move_word[k], MOVE)
        people.move_word[k] += 1
        people.to_move[k] = to_exponential(high)
        level = people.move_bound[k] * to_uniform(low)
        level -= law.emigration[people.group[k], sex, index(min(age, tables.ages - 1))]
        if level < 0:
            people.emigrates[k], people.death_age[k] = 1, -inf
            continue
        target = choose_move(law.lists, AT_A_RATE, NO_LAYER, people, k, sex, age, level, fault)
        if target >= 0:
            _move(tables, law, pool, tally, people, k, sex, year, age, target)


@helper
def move_mothers(
    tables: Tables,
    law: Law,
    pool: Pool,
    tally: Tally,
    people: Any,
    lanes: Any,
    births: int,
    year: int,
    fault: Floats,
) -> None:
    sex = year - year
    for slot in range(births):
        k, age = signed(lanes.who[lanes.kept[slot]]), lanes.age[lanes.kept[slot]]
        for layer in range(law.lists.layers):
            level = to_uniform(_luck(people, k, people.birth_word[k] + layer, AFTER_BIRTH)[0])
            target = choose_move(law.lists, AFTER_A_BIRTH, layer, people, k, sex, age, level, fault)
            if target >= 0:
                _move(tables, law, pool, tally, people, k, sex, year, age, target)


@helper
def _move(
    tables: Tables,
    law: Law,
    pool: Pool,
    tally: Tally,
    people: Any,
    k: int,
    sex: int,
    year: int,
    age: float,
    target: int,
) -> None:
    group = people.group[k]
    tally.moves[sex, year] += 1
    count(tables, pool, people, k, -1)
    if law.lists.timed_value[group] != law.lists.timed_value[target]:
        people.moved_age[k] = age
    people.group[k] = target
    if law.exit_class[sex, group] != law.exit_class[sex, target]:
        people.move_word[k] += 1
        luck = to_exponential(_luck(people, k, signed(people.move_word[k]) << 16, DEATH)[0])
        people.death_age[k] = np.float32(
            _death_age(
                tables.mortality[target, sex], tables.open_last_age, people.born[k], age, luck
            )
        )
    people.cell[k] = cell_of(tables, people, k)
    count(tables, pool, people, k, 1)


@helper
def _death_age(rates: Floats, is_open: bool, born: float, age: float, left: float) -> float:
    """From one birthday or new year to the next."""
    year, whole = int(born + age), int(age)
    while year < len(rates) and (is_open or whole < rates.shape[1]):
        reach, hazard = (
            min(whole + 1.0, year + 1 - born),
            rates[year, min(whole, rates.shape[1] - 1)],
        )
        if hazard * (reach - age) >= left:
            return age + left / hazard
        left, age = left - hazard * (reach - age), reach
        year, whole = (year, whole + 1) if reach == whole + 1 else (year + 1, whole)
    return age if year < len(rates) else inf
