"""The births of one round of a year. Each lane holds a woman at her candidate."""

from math import inf
from typing import Any

from natality.abm.kernel.births import PARITY_BITS
from natality.abm.kernel.lanes import cohort_of, index, keep, pick_group, signed
from natality.abm.kernel.ledger import TICKS, in_ticks
from natality.abm.kernel.memory import ORDER_BITS, Tables
from natality.abm.kernel.philox import CANDIDATE, CHILD, WHOLE_WORD, draw, to_uniform, to_uniforms
from natality.abm.kernel.spells.boxes import birth_hazard
from natality.abm.kernel.yearly.counts import state_in
from natality.abm.kernel.yearly.pool import Law, Pool, reserve
from natality.arrays import Floats
from natality.jit import helper, inline
from natality.model.counting.tally import INTERVALS, ORDERS, PARITIES, Tally


@helper
def try_births(
    tables: Tables, law: Law, people: Any, lanes: Any, candidates: int, fault: Floats
) -> int:
    """Lists in `kept` the lanes whose candidates stand, and gives each woman her next wait."""
    for lane in range(candidates):
        k = lanes.who[lane]
        lanes.high[lane], lanes.low[lane], lanes.word[lane] = (
            people.high[k],
            people.low[k],
            people.birth_word[k],
        )
        lanes.age[lane] = people.begins[k] - people.born[k]
    draw(lanes, candidates, CANDIDATE, WHOLE_WORD)
    for lane in range(candidates):
        lanes.level[lane], lanes.uniform[lane] = (
            lanes.exponential[lane],
            to_uniform(lanes.child_low[lane]),
        )
    draw(lanes, candidates, CHILD, PARITY_BITS)
    for lane in range(candidates):
        k, age = signed(lanes.who[lane]), lanes.age[lane]
        level = people.birth_bound[k] * lanes.uniform[lane]
        hazard = birth_hazard(law.lists, people, k, min(age, tables.fertile_ages - 1e-9), fault)
        people.birth_word[k], people.to_birth[k] = lanes.word[lane] + 1, lanes.level[lane]
        lanes.stands[lane] = (level < hazard) & (age < tables.fertile_ages)
    return keep(lanes, candidates)


@helper
def note_births(
    tables: Tables, tally: Tally, people: Any, lanes: Any, births: int, year: int
) -> None:
    orders, by_age, by_order, by_interval = (
        tally.orders[year],
        tally.births_by_age[year],
        tally.births_by_order[year],
        tally.intervals[year],
    )
    ages = first_ages = intervals = 0
    for slot in range(births):
        k, age = lanes.who[lanes.kept[slot]], lanes.age[lanes.kept[slot]]
        parity, interval = (
            people.parity[k],
            min(age - people.last_birth_age[k], tables.fertile_ages),
        )
        lanes.cell[slot], lanes.second_cell[slot] = index(age), index(min(interval, INTERVALS - 1))
        lanes.third_cell[slot] = parity
        ages += in_ticks(age)
        first_ages += in_ticks(age) * (parity == 0)
        intervals += in_ticks(interval) * (parity > 0)
    for slot in range(births):
        age, parity = lanes.cell[slot], lanes.third_cell[slot]
        orders[age, index(min(parity, ORDERS - 1))] += 1
        by_age[age] += 1
        by_order[index(min(parity, PARITIES - 1))] += 1
        by_interval[lanes.second_cell[slot]] += parity > 0
    tally.age_sum[year] += ages / TICKS
    tally.first_age_sum[year] += first_ages / TICKS
    tally.interval_sum[year] += intervals / TICKS
    for slot in range(births if tables.group_limits.shape[1] > 1 else 0):
        tally.group_births[year, people.group[lanes.who[lanes.kept[slot]]]] += 1


@helper
def give_births(
    tables: Tables,
    law: Law,
    pool: Pool,
    tally: Tally,
    people: Any,
    lanes: Any,
    births: int,
    year: int,
) -> None:
    """The mothers go on to their next parity, and children who are followed are left pending."""
    boys = 0
    for slot in range(births):
        lane = lanes.kept[slot]
        k = lanes.who[lane]
        group, state, parity = people.group[k], state_in(tables, people, k), people.parity[k] + 1
        is_son = (
            to_uniforms(lanes.child_low[lane])[0]
            >= law.lists.female_share[index(group * tables.sons * tables.parities + state), 0]
        )
        people.parity[k], people.birth_word[k] = parity, parity << ORDER_BITS
        people.last_birth_age[k], people.to_birth[k] = lanes.age[lane], lanes.exponential[lane]
        people.has_son[k] |= is_son & (tables.sons - 1)
        lanes.cell[slot], lanes.cohort[slot] = people.cell[k], cohort_of(tables, people.born[k])
        people.cell[k] += state_in(tables, people, k) - state
        lanes.second_cell[slot], lanes.state[slot] = people.cell[k], group
        lanes.is_son[slot] = is_son
        boys += is_son
    tally.girls[year] += births - boys
    for slot in range(births):
        pool.counts[lanes.cell[slot]] -= 1
        pool.counts[lanes.second_cell[slot]] += 1
        pool.children[lanes.cohort[slot], lanes.state[slot]] += 1
    for sex in range(tables.sexes):
        _add_children(tables, pool, people, lanes, births, sex, year)


@inline
def _add_children(
    tables: Tables, pool: Pool, people: Any, lanes: Any, births: int, sex: int, year: int
) -> None:
    children = 0
    for slot in range(births):
        lanes.cell[index(children)] = lanes.kept[slot]
        children += lanes.is_son[slot] == sex
    first = reserve(pool, sex, children)
    for slot in range(children):
        lane, place = lanes.cell[slot], pool.pending[sex, index(first + slot)]
        k = lanes.who[lane]
        child, pool.last_birth[place] = pool.persons[place], -inf
        child.high, child.low = lanes.child_high[lane], lanes.child_low[lane]
        child.born = min(max(people.begins[k], year + 1e-9), year + (1 - 1e-9))
        child.group = pick_group(
            tables.group_limits, people.group[k], to_uniforms(lanes.child_low[lane])[1]
        )
        child.death_age = child.moved_age = child.birth_word = child.move_word = child.has_son = 0
