"""The memory that the Numba kernel works on."""

from typing import NamedTuple

import numpy as np

from natality.arrays import Array, Floats
from natality.data.dataset import MAX_AGES

BLOCK = 1024
"""People who go through the passes together: enough for vector loops, few for the cache."""
QUEUE = 1 << 20
"""The queues are last in, first out, so they hold a few blocks per generation."""

GUIDE = 2048
"""Cells in the guide table of each envelope."""
SEGMENTS = MAX_AGES + 1
"""Room in each envelope: every age, and the tail."""
ORDER_BITS = 20
"""A draw's word is the parity, shifted by this, plus the attempt."""


def _columns(length: int = BLOCK, **kinds: type) -> np.dtype:
    """A record of columns.

    They lie at fixed offsets from one address, so loops over them vectorise without checks for
    overlap. The padding keeps columns from sharing cache sets.
    """
    return np.dtype([(name, kind, length + 16) for name, kind in kinds.items()], align=True)


# `high` and `low` are the halves of a person's 128-bit key, from which all their draws derive.
# Times count from the start of the run. Indices are unsigned, which spares a check for each use.
NEWBORN = _columns(
    2 * QUEUE,
    high=np.uint64,
    low=np.uint64,
    mother=np.uint64,
    born=np.float64,
    only_until=np.float64,  # for a first child, the time of the mother's second birth
    group=np.uint32,
    order=np.uint32,
)
PEOPLE = _columns(
    high=np.uint64,
    low=np.uint64,
    mother=np.uint64,
    born=np.float64,
    only_until=np.float64,
    death_age=np.float64,
    last_birth_age=np.float64,
    group=np.uint32,
    order=np.uint32,
    parity=np.uint32,
    has_son=np.uint32,
    first_daughter=np.uint32,  # her place in the queue, while she is the only child
    # The rest is for lives that are drawn spell by spell.
    from_age=np.float64,  # at which the spell begins
    end_age=np.float64,
    births_until=np.float64,  # the age up to which her births have been drawn
    moved_age=np.float64,  # at which the timed trait last changed
    move_age=np.float64,  # of the next candidate move
    move_level=np.float64,
    found_age=np.float64,
    move_to=np.int32,
    birth_word=np.uint32,
    move_word=np.uint32,
    exit_word=np.uint32,
    exit_class=np.uint32,
    emigrates=np.uint32,
    active=np.uint32,  # a list of those who have a further spell
    exposed=np.uint32,  # a list of those whose exit is to be drawn
    # And these are for lives that go year by year.
    begins=np.float64,
    to_birth=np.float64,
    to_move=np.float64,
    birth_bound=np.float64,
    move_bound=np.float64,
    sex=np.uint32,
    cell=np.uint32,
    place=np.uint32,
)
LANES = _columns(
    # A lane is someone who awaits a candidate event. These columns move when lanes are closed.
    who=np.uint32,
    high=np.uint64,
    low=np.uint64,
    child_high=np.uint64,
    child_low=np.uint64,
    born=np.float64,
    age=np.float64,  # up to which the life has been drawn
    end_age=np.float64,  # of the chance to give birth
    last_birth_age=np.float64,
    word=np.uint32,  # tells apart a person's draws of one purpose
    family=np.uint32,  # the group, and whether she has a son
    level=np.float64,  # a candidate stands if the true hazard is above this
    # These last for one round.
    row=np.uint32,
    exponential=np.float64,
    uniform=np.float64,
    stands=np.uint32,
    is_son=np.uint32,
    kept=np.uint32,
    state=np.uint32,
    cohort=np.uint32,
    year=np.uint32,
    cell=np.uint32,
    second_cell=np.uint32,
    third_cell=np.uint32,
    fourth_cell=np.uint32,
    amount=np.int64,
    second_amount=np.int64,
)
# Cumulative hazards are in units of the guide table's cells. In a year of age, one is
# intercept + slope × age, and lies from `lower` up to `upper`.
SLOPE = np.dtype([(name, np.float64) for name in ("intercept", "slope", "scale", "hazard")])
INVERSE = np.dtype([(name, np.float64) for name in ("lower", "upper", "years_per_cell", "age")])


class Workspace(NamedTuple):
    people: Array
    lanes: Array
    queue: Array
    """Newborn girls from 0, and boys from `QUEUE`."""
    queued: Array
    """By sex."""
    fault: Floats


def new_workspace(fault: Floats) -> Workspace:
    queue = np.empty(1, NEWBORN)
    return Workspace(np.zeros(1, PEOPLE), np.zeros(1, LANES), queue, np.zeros(2, np.int64), fault)


class Envelopes(NamedTuple):
    """Hazards by age that bound the true ones from above, ready for inversion. One row each."""

    slopes: Array
    inverses: Array
    """Each has `SEGMENTS` a row, one for each year of age."""
    guide: Array
    """`GUIDE` + 1 a row: for a cumulative hazard, an age at or just below the one sought."""


class Tables(NamedTuple):
    """The schedules, arranged for the kernel. A cohort is the year after birth, plus `ages`."""

    years: int
    ages: int
    first_fertile_age: int
    fertile_ages: int
    sexes: int
    sons: int
    parities: int
    envelopes: Envelopes
    death_row: Array
    """By sex and group, and cohort. Like the next ones, it has one entry if all would be equal."""
    birth_row: Array
    """By state and cohort."""
    birth_wait: Floats
    """By state and cohort: the time after a birth during which the true hazard is zero."""
    natural_delay: float
    past_row: Array
    """By state, for founders' births before the start."""
    thin_deaths: bool
    thin_births: bool
    """False where the envelope is the true hazard, so that every candidate stands."""
    mortality: Floats
    life_expectancy: Floats
    open_last_age: bool
    base_hazard: Floats
    factors: Floats
    cohort_bin: Array
    time_edges: Floats
    age_edges: Floats
    since_birth_edges: Floats
    """Edges are padded with NaN, which no value reaches, to one less than a power of two."""
    own_calls: Array
    female_share: Floats
    past_female_share: float
    only_child_share: float
    group_limits: Floats
    """Cumulative chances of a child's group by its mother's; the last row is for founders."""
    founder_limits: Floats
    """By sex: the cumulative population by age, as a share of all females."""
