"""One person's year, from candidate to candidate."""

from math import inf
from typing import Any

import numpy as np

from natality.abm.kernel.lanes import cohort_of, index, pick_group, signed
from natality.abm.kernel.ledger import TICKS
from natality.abm.kernel.memory import ORDER_BITS, Tables
from natality.abm.kernel.philox import (
    AFTER_BIRTH,
    CANDIDATE,
    CHILD,
    DEATH,
    MOVE,
    WHOLE_WORD,
    draw,
    philox,
    to_exponential,
    to_uniform,
    to_uniforms,
)
from natality.abm.kernel.spells.boxes import birth_hazard, choose_move
from natality.abm.kernel.yearly.pool import (
    FREE,
    NEVER_DIES,
    TICKS_LIVED,
    Law,
    Pool,
    first_cell,
    reserve,
    store,
    vacate,
)
from natality.arrays import Floats
from natality.jit import helper, inline
from natality.model.counting.tally import INTERVALS, ORDERS, PARITIES, Tally
from natality.model.hazards.regime import MOVES, ON_BIRTH

_PARITY = WHOLE_WORD >> ORDER_BITS << ORDER_BITS
_AT_A_RATE, _AFTER_A_BIRTH, _NO_LAYER = map(np.int64, (MOVES, ON_BIRTH, -1))


@inline
def _luck(people: Any, k: int, word: int, purpose: Any) -> tuple[Any, Any]:
    return philox(people.high[k], people.low[k] ^ np.uint64(word), np.uint64(purpose), np.uint64(0))


@helper
def draw_candidates(people: Any, lanes: Any, found: int) -> None:
    """For a whole block, each one's next: its `uniform`, the next wait in `level` if it falls,
    and the child's key with the next wait in `exponential` if it stands."""
    for k in range(found):
        lanes.high[k], lanes.low[k], lanes.word[k] = (
            people.high[k],
            people.low[k],
            people.birth_word[k],
        )
    draw(lanes, found, CANDIDATE, WHOLE_WORD)
    for k in range(found):
        lanes.level[k], lanes.uniform[k] = lanes.exponential[k], to_uniform(lanes.child_low[k])
    draw(lanes, found, CHILD, _PARITY)


@helper
def _draw_one(people: Any, lanes: Any, k: int) -> None:
    """The same, for a further candidate within the year."""
    high, low = _luck(people, k, people.birth_word[k], CANDIDATE)
    lanes.level[k], lanes.uniform[k] = to_exponential(high), to_uniform(low)
    lanes.child_high[k], lanes.child_low[k] = _luck(
        people, k, people.birth_word[k] & _PARITY, CHILD
    )
    lanes.exponential[k] = to_exponential(lanes.child_high[k])


@inline
def _rounded(years: float) -> float:
    """To whole ticks, so that sums are exact in any order."""
    return np.floor(years * TICKS + 0.5) / TICKS


@inline
def _state(tables: Tables, people: Any, k: int) -> int:
    return people.has_son[k] * tables.parities + min(people.parity[k], tables.parities - 1)


@inline
def count(tables: Tables, pool: Pool, people: Any, k: int, sex: int, sign: int) -> int:
    """Add a person to the running counts, or take one off. Returns the cell."""
    born, cohort, group = people.born[k], cohort_of(tables, people.born[k]), people.group[k]
    cell = first_cell(tables, cohort, sex, group) + _state(tables, people, k)
    pool.counts[index(cell)] += sign
    if sex == 0:
        pool.children[cohort, group] += sign * people.parity[k]
        pool.leads[cohort, group] += sign * int((np.ceil(born) - born) * TICKS + 0.5)
    return cell


@inline
def note_rest_of_year(
    tables: Tables, pool: Pool, tally: Tally, people: Any, k: int, year: int, time: float, sign: int
) -> None:
    """For a woman who enters or leaves. The census stands for all who are here at a new year."""
    born, fertile = people.born[k], tables.fertile_ages
    rest, lead, turns = (
        _rounded(year + 1 - time),
        _rounded(np.ceil(born) - born),
        year + 1 - int(np.ceil(born)),
    )
    pool.sizes[TICKS_LIVED] += sign * int(rest * TICKS)
    if turns < fertile:
        tally.exposure[year, turns] += sign * min(rest, lead)
    if 0 < turns <= fertile:
        tally.exposure[year, turns - 1] += sign * max(rest - lead, 0.0)
    if turns == fertile and time >= born + fertile:
        tally.completed[year, min(people.parity[k], PARITIES - 1)] -= sign
        tally.children_sum[year] -= sign * people.parity[k]


@inline
def year_of_death(people: Any, k: int, year: int) -> int:
    return int(min(max(people.born[k] + people.death_age[k], year), NEVER_DIES))


@inline
def live(
    tables: Tables,
    law: Law,
    pool: Pool,
    tally: Tally,
    people: Any,
    lanes: Any,
    k: int,
    place: int,
    year: int,
    fault: Floats,
) -> None:
    """From the time `begins`, with the hazards that were left then."""
    born, cell, time = people.born[k], signed(pool.cells[place]), people.begins[k]
    to_birth, to_move, sex = people.to_birth[k], people.to_move[k], signed(people.sex[k])
    emigrates = False
    while not emigrates:
        end = min(born + people.death_age[k], year + 1.0)
        births, moves = (
            np.float64(pool.birth_bounds[index(cell)]),
            np.float64(pool.move_bounds[index(cell)]),
        )
        birth_wait, move_wait = (
            to_birth / births if births else inf,
            to_move / moves if moves else inf,
        )
        wait = min(birth_wait, move_wait, max(end - time, 0.0))
        is_last = time + wait >= end or wait < min(birth_wait, move_wait)
        time, to_birth, to_move = (
            time + wait,
            max(to_birth - wait * births, 1e-30),
            max(to_move - wait * moves, 1e-30),
        )
        if is_last:
            break
        age = time - born
        if birth_wait <= move_wait:
            if people.birth_word[k] != lanes.word[k]:
                _draw_one(people, lanes, k)
            people.birth_word[k] += 1
            to_birth = lanes.level[k]
            if age < tables.fertile_ages and births * lanes.uniform[k] < birth_hazard(
                law.lists, people, k, age, fault
            ):
                cell, to_birth = (
                    _give_birth(tables, law, pool, tally, people, lanes, k, cell, year, age),
                    lanes.exponential[k],
                )
                if law.lists.layers:
                    cell = _after_birth(tables, law, pool, tally, people, k, cell, year, age, fault)
        else:
            high, low = _luck(people, k, people.move_word[k], MOVE)
            people.move_word[k] += 1
            to_move = to_exponential(high)
            level = (
                moves * to_uniform(low)
                - law.emigration[people.group[k], sex, index(min(age, tables.ages - 1))]
            )
            emigrates = level < 0
            if not emigrates:
                target = choose_move(
                    law.lists, _AT_A_RATE, _NO_LAYER, people, k, sex, age, level, fault
                )
                if target >= 0:
                    cell = _move(tables, law, pool, tally, people, k, sex, year, age, target)
    death_year = year_of_death(people, k, year)
    if emigrates or death_year == year:
        (tally.emigrants if emigrates else tally.deaths)[sex, year] += 1
        count(tables, pool, people, k, sex, -1)
        if sex == 0:
            note_rest_of_year(tables, pool, tally, people, k, year, time, -1)
        vacate(pool, place)
        pool.free[pool.sizes[FREE]] = place
        pool.sizes[FREE] += 1
    else:
        store(people, k, pool.persons[place])
        pool.cells[place], pool.death_years[place] = cell, death_year
        pool.to_birth[place], pool.to_move[place] = to_birth, to_move


@inline
def _give_birth(
    tables: Tables,
    law: Law,
    pool: Pool,
    tally: Tally,
    people: Any,
    lanes: Any,
    k: int,
    cell: int,
    year: int,
    age: float,
) -> int:
    """Returns her new cell."""
    parity, group, state = signed(people.parity[k]), people.group[k], _state(tables, people, k)
    high, low = lanes.child_high[k], lanes.child_low[k]
    for_sex, for_group = to_uniforms(low)
    sex, groups = (
        signed(for_sex >= law.lists.female_share[group * tables.sons * tables.parities + state, 0]),
        tables.group_limits.shape[1],
    )
    tally.orders[year, index(age), min(parity, ORDERS - 1)] += 1
    tally.births_by_age[year, index(age)] += 1
    tally.births_by_order[year, min(parity, PARITIES - 1)] += 1
    tally.age_sum[year] += _rounded(age)
    tally.girls[year] += 1 - sex
    tally.group_births[year, group] += groups > 1
    if parity:
        tally.intervals[year, index(min(age - people.last_birth_age[k], INTERVALS - 1))] += 1
        tally.interval_sum[year] += _rounded(age - people.last_birth_age[k])
    else:
        tally.first_age_sum[year] += _rounded(age)
    if sex < tables.sexes:
        child = pool.persons[reserve(pool, sex)]
        child.high, child.low, child.born = (
            high,
            low,
            min(max(people.born[k] + age, year + 1e-9), year + (1 - 1e-9)),
        )
        child.last_birth_age, child.group = -inf, pick_group(tables.group_limits, group, for_group)
        child.death_age = child.moved_age = child.birth_word = child.move_word = child.has_son = 0
    people.parity[k], people.birth_word[k], people.last_birth_age[k] = (
        parity + 1,
        (parity + 1) << ORDER_BITS,
        age,
    )
    people.has_son[k] |= sex & (tables.sons - 1)
    after = cell - state + _state(tables, people, k)
    pool.counts[index(cell)] -= 1
    pool.counts[index(after)] += 1
    pool.children[cohort_of(tables, people.born[k]), group] += 1
    return after


@helper
def _after_birth(
    tables: Tables,
    law: Law,
    pool: Pool,
    tally: Tally,
    people: Any,
    k: int,
    cell: int,
    year: int,
    age: float,
    fault: Floats,
) -> int:
    sex = year - year
    for layer in range(law.lists.layers):
        level = to_uniform(_luck(people, k, people.birth_word[k] + layer, AFTER_BIRTH)[0])
        target = choose_move(law.lists, _AFTER_A_BIRTH, layer, people, k, sex, age, level, fault)
        if target >= 0:
            cell = _move(tables, law, pool, tally, people, k, sex, year, age, target)
    return cell


@inline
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
) -> int:
    group = people.group[k]
    tally.moves[sex, year] += 1
    count(tables, pool, people, k, sex, -1)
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
    return count(tables, pool, people, k, sex, 1)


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
