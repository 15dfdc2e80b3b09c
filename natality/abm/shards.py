"""What an engine is asked to simulate, and what it returns."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from natality.arrays import Array, Floats
from natality.model.counting.society import Record

MAX_LIVES_PER_FOUNDER = 20_000
LIFE = np.dtype(
    [
        ("key", np.uint64),
        ("mother", np.uint64),
        ("born", np.float64),
        ("died", np.float64),
        ("last_birth_before", np.float64),
        ("arrived", np.float64),
        ("parity_before", np.uint32),
        ("parity", np.uint32),
        ("group", np.uint32),
        ("order", np.uint32),
        ("sex", np.uint32),
        ("emigrated", np.uint32),
    ],
    align=True,
)
"""`died` is the time of leaving, also for an emigrant. The group is that at entry."""
MOVE_ROW = 2
"""The sex of a row that is a move: of `key`, at the time `born`, from the group `order`."""


class Shard(NamedTuple):
    """Every `stride`-th founder of a replicate, from number `first`: a slice through all ages."""

    seed: int
    replicate: int
    women: int
    first: int = 0
    stride: int = 1


def women_in(shard: Shard) -> int:
    return len(range(shard.first, shard.women, shard.stride))


@dataclass
class Part:
    """What one task simulated."""

    shards: list[Shard]
    packed: Floats
    """The sum of the shards' tallies."""
    woman_years: float = 0.0
    yearly: list[Floats] = field(default_factory=list)
    """Of each shard, if shards are whole replicates."""
    lives: list[Array] = field(default_factory=list)
    """Of each shard, if life histories are wanted."""
    expected: Floats | None = None
    """For a draw of uncertain inputs: the PDE's best and rough tallies for these founders."""
    deterministic: Floats | None = None
    scores: Floats | None = None
    capped: bool = False
    record: Record | None = None
    """Under feedback: what the last replicate showed to it."""


class Engine(Protocol):
    uses_threads: bool
    can_split: bool
    """Whether founders' families are independent, so that a replicate can be simulated in parts."""

    def piece(self) -> int:
        """The founders for a call of a fraction of a second. Compiles what the engine needs."""

    def run(self, shards: list[Shard], whole_replicates: bool) -> Part:
        """The shards differ only in their replicate."""
