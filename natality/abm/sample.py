"""The merged results of an ensemble's tasks."""

from dataclasses import dataclass, field

import numpy as np

from natality.abm.work import BATCHES, Design, Part, women_in
from natality.arrays import Floats
from natality.model.quantities import QUANTITIES, yearly
from natality.model.tally import Layout


@dataclass(frozen=True)
class Sample:
    """In simulated people, not scaled."""

    yearly: Floats
    """By replicate, year and quantity."""
    batches: Floats
    """Packed tallies of independent batches of founders and their descendants."""
    founders: Floats
    """The female founders in each batch."""
    woman_years: float
    seconds: float

    @property
    def per_founder(self) -> Floats:
        return self.batches.sum(axis=0) / self.founders.sum()


@dataclass
class Collector:
    """Adds up parts in any order. Its memory does not grow beyond the yearly table."""

    design: Design
    layout: Layout
    woman_years: float = 0.0
    unfinished: dict[int, tuple[Floats, set[int]]] = field(default_factory=dict)
    """By replicate: the tally so far, and the first founders of the shards still to come."""

    def __post_init__(self) -> None:
        self.yearly = np.zeros((self.design.replicates, self.layout.years + 1, len(QUANTITIES)))
        self.batches, self.founders = self.layout.zeros(BATCHES), np.zeros(BATCHES)

    def add(self, part: Part) -> None:
        batch, first = self.design.batch(part.shards[0]), self.design.first_replicate
        self.batches[batch] += part.packed
        self.founders[batch] += sum(map(women_in, part.shards))
        self.woman_years += part.woman_years
        if part.yearly:
            self.yearly[[shard.replicate - first for shard in part.shards]] = part.yearly
            return
        replicate = part.shards[0].replicate
        if replicate not in self.unfinished:
            expected = {shard.first for shard in self.design.shards(replicate)}
            self.unfinished[replicate] = self.layout.zeros(), expected
        packed, awaited = self.unfinished[replicate]
        packed += part.packed
        awaited.remove(part.shards[0].first)
        if not awaited:
            self.yearly[replicate - first] = yearly(self.layout.view(packed))
            del self.unfinished[replicate]

    def sample(self, seconds: float) -> Sample:
        used = self.founders > 0
        return Sample(
            self.yearly, self.batches[used], self.founders[used], self.woman_years, seconds
        )
