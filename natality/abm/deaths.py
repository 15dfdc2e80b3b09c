"""The pass that draws each person's age at death."""

from natality.abm.philox import DEATH, draw
from natality.abm.records import Tables, Workspace
from natality.abm.sampling import ask, index, next_event
from natality.model.jit import helper


@helper
def draw_deaths(tables: Tables, work: Workspace, count: int, sex: int) -> None:
    """Mortality does not depend on births, so death is drawn first and bounds them."""
    people, draws, active = work.people, work.draws, work.active
    for k in range(count):
        people[k].age, active[k] = max(0.0, -people[k].born), k
    while count:
        for k in range(count):
            person = people[active[k]]
            ask(draws, k, person, tables.death_row[sex, person.group, person.cohort])
            draws.word[k] = person.attempt
        draw(draws, count, DEATH)
        next_event(tables.envelopes, draws, count)
        for k in range(count):
            people[active[k]].death_age = draws.age[k]
        count = _thin(tables, work, count, sex) if tables.thin_deaths else 0


@helper
def _thin(tables: Tables, work: Workspace, count: int, sex: int) -> int:
    """Keep a candidate with chance (true hazard / envelope). List those who draw again."""
    draws, again = work.draws, 0
    for k in range(count):
        person = work.people[work.active[k]]
        time = person.born + person.death_age
        year, age = min(time, tables.years - 1), min(person.death_age, tables.ages - 1)
        hazard = tables.mortality[person.group, sex, index(year), index(age)]
        person.age = person.death_age
        person.attempt += 1
        work.active[index(again)] = work.active[k]
        again += (draws.uniform[k] * draws.bound[k] > hazard) & (time < tables.years)
    return again
