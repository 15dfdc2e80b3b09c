"""The memory that the Numba kernel works on."""

from typing import NamedTuple

import numpy as np

from natality.arrays import Array, Floats

BLOCK = 512
"""People who go through the passes together: enough for vector loops, few for the cache."""
QUEUE = 1 << 20
"""The queues are last in, first out, so they hold a few blocks per generation."""

# A key is a person's 128-bit name, from which all of their draws derive. Times count from the
# start of the run. Indices are unsigned, which spares the check for negative ones.
_AT_BIRTH = [
    ("high", np.uint64),
    ("low", np.uint64),
    ("mother", np.uint64),
    ("born", np.float64),
    ("only_until", np.float64),  # the time of the mother's second birth, for a first child
    ("group", np.uint32),
    ("order", np.uint32),
]
NEWBORN = np.dtype(_AT_BIRTH, align=True)
PERSON = np.dtype(
    [
        *_AT_BIRTH,
        ("age", np.float64),  # up to which her life has been drawn
        ("death_age", np.float64),
        ("end_age", np.float64),  # of her chance to give birth: death, menopause or the horizon
        ("last_birth_age", np.float64),
        ("cohort", np.uint32),
        ("parity", np.uint32),
        ("state", np.uint32),
        ("attempt", np.uint32),  # candidates rejected since her last event
        ("has_son", np.uint32),
        ("first_daughter", np.uint32),  # her place in the queue, if she is the only child so far
    ],
    align=True,
)
LIFE = np.dtype(
    [
        ("key", np.uint64),
        ("mother", np.uint64),
        ("born", np.float64),
        ("died", np.float64),
        ("last_birth_before", np.float64),
        ("parity_before", np.uint32),
        ("parity", np.uint32),
        ("group", np.uint32),
        ("order", np.uint32),
        ("sex", np.uint32),
    ],
    align=True,
)


class Draws(NamedTuple):
    """One row for each person in a pass, as separate arrays so that loops over them vectorise."""

    high: Array
    low: Array
    word: Array
    """Tells apart a person's draws of one purpose."""
    exponential: Floats
    uniform: Floats
    row: Array
    """Of the envelope."""
    age: Floats
    bound: Floats
    """The envelope's hazard at `age`."""


class Workspace(NamedTuple):
    people: Array
    draws: Draws
    active: Array
    """The people who need another candidate event."""
    chosen: Array
    """The people whose candidate stands."""
    queues: Array
    """Newborns by sex."""
    queued: Array
    fault: Floats


def new_workspace(fault: Floats) -> Workspace:
    kinds = [np.uint64, np.uint64, np.uint64, float, float, np.uint32, float, float]
    return Workspace(
        people=np.zeros(BLOCK, PERSON),
        draws=Draws(*(np.zeros(BLOCK, kind) for kind in kinds)),
        active=np.zeros(BLOCK + 1, np.uint32),
        chosen=np.zeros(BLOCK + 1, np.uint32),
        queues=np.empty((2, QUEUE), NEWBORN),
        queued=np.zeros(2, np.int64),
        fault=fault,
    )


class Envelopes(NamedTuple):
    """Hazards by age that bound the true ones from above, ready for inversion."""

    table: Floats
    """By row and age: cumulative hazard, hazard, and its reciprocal."""
    guide: Array
    """By row and scaled cumulative hazard: an age at or just below the one sought."""
    scale: Floats
    wait: Floats
    """By row: the time after a birth during which the true hazard is zero."""


class Tables(NamedTuple):
    """The schedules, arranged for the kernel. A cohort is the year after birth, plus `ages`."""

    years: int
    ages: int
    fertile_ages: int
    sexes: int
    sons: int
    parities: int
    envelopes: Envelopes
    death_row: Array
    """By sex, group and cohort."""
    birth_row: Array
    """By state and cohort."""
    past_row: Array
    """By state, for founders' births before the start."""
    thin_deaths: bool
    thin_births: bool
    """False where the envelope is the true hazard, so that every candidate stands."""
    mortality: Floats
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


class Shard(NamedTuple):
    """Of a replicate's founders of each sex, the numbers first + k stride that are below stop."""

    seed: int
    replicate: int
    women: int
    first: int
    stride: int
    stop: int
