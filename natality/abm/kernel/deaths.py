"""The pass that draws each person's age at death."""

from typing import Any

from natality.abm.kernel.lanes import cohort_of, index, look_up, next_event
from natality.abm.kernel.memory import Tables
from natality.abm.kernel.philox import DEATH, WHOLE_WORD, draw, to_uniform
from natality.arrays import Floats
from natality.jit import helper, sequence


@sequence
def draw_deaths(tables: Tables, people: Any, lanes: Any, count: int, sex: int) -> None:
    """Mortality does not depend on births, so death is drawn first and bounds them."""
    first_row = index(sex * tables.group_limits.shape[1])
    for k in range(count):
        lanes.high[k], lanes.low[k] = people.high[k], people.low[k]
        lanes.who[k], lanes.word[k], lanes.state[k] = k, 0, first_row + people.group[k]
        lanes.age[k], lanes.cohort[k] = max(0.0, -people.born[k]), cohort_of(tables, people.born[k])
    look_up(tables.death_row, lanes.state, lanes.cohort, lanes.row, count)
    find_exits(
        tables,
        tables.mortality,
        tables.thin_deaths,
        DEATH,
        people,
        lanes,
        people.death_age,
        count,
        sex,
    )


@sequence
def find_exits(
    tables: Tables,
    rates: Floats,
    thinned: bool,
    purpose: Any,
    people: Any,
    lanes: Any,
    found: Floats,
    count: int,
    sex: int,
) -> None:
    """Put in `found` the age at which each lane's person leaves, at these rates."""
    while count:
        draw(lanes, count, purpose, WHOLE_WORD)
        next_event(tables.envelopes, tables.ages, lanes, count)
        for k in range(count):
            found[lanes.who[k]] = lanes.age[k]
        count = _thin(tables, rates, people, lanes, count, sex) if thinned else 0


@helper
def _thin(tables: Tables, rates: Floats, people: Any, lanes: Any, count: int, sex: int) -> int:
    """Keep a candidate with chance (true hazard / envelope). The others keep their lanes."""
    again = 0
    for k in range(count):
        who = lanes.who[k]
        time = people.born[who] + lanes.age[k]
        year, age = min(time, tables.years - 1), min(lanes.age[k], tables.ages - 1)
        hazard = rates[people.group[who], sex, index(year), index(age)]
        level = tables.envelopes.slopes[lanes.cell[k]].hazard * to_uniform(lanes.child_low[k])
        lanes.kept[index(again)] = k
        again += (level > hazard) & (time < tables.years)
    for k in range(again):
        old = lanes.kept[k]
        lanes.who[k], lanes.high[k], lanes.low[k] = lanes.who[old], lanes.high[old], lanes.low[old]
        lanes.age[k], lanes.row[k], lanes.word[k] = (
            lanes.age[old],
            lanes.row[old],
            lanes.word[old] + 1,
        )
    return again
