"""Those who enter the population other than by birth."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import count

import numpy as np

from natality.abm.agents.luck import Luck
from natality.abm.shards import Shard
from natality.arrays import Array, Floats
from natality.model.schedules.schedules import Schedules


def founders(schedules: Schedules, shard: Shard) -> Iterator[tuple[int, bytes, float]]:
    """Their sexes, keys and times of birth: a systematic sample by age, unbiased at any size."""
    luck = Luck().of("replicate", shard.seed, shard.replicate)
    for sex, people in enumerate(schedules.founders):
        limits = (np.append(0, people.cumsum()) / schedules.females).tolist()
        offset = luck.uniform("offset", sex)
        for number in count(shard.first, shard.stride):
            position = (number + offset) / shard.women
            if position >= limits[-1]:
                break
            age = bisect_right(limits, position) - 1
            within = (position - limits[age]) / (limits[age + 1] - limits[age])
            yield sex, luck.of("founder", sex, number).key, -(age + within)


def immigrants(
    sources: list[tuple[Floats, Array]], females: float, shard: Shard, year: int
) -> Iterator[tuple[int, bytes, float, tuple[Array, float]]]:
    """A year's, as for `founders`, and with what each group becomes and the time of arrival.

    Their number is rounded at random, and they are dealt out to the shards from a random one.
    """
    for source, (by_sex, becomes) in enumerate(sources):
        for sex, people in enumerate(by_sex):
            luck = (
                Luck()
                .of("replicate", shard.seed, shard.replicate)
                .of(f"source {source}", sex, year)
            )
            limits = np.append(0, people.cumsum()).tolist()
            everyone = int(limits[-1] / females * shard.women + luck.uniform("rounding"))
            first = (shard.first + int(luck.uniform("turn") * shard.stride)) % shard.stride
            for number in range(first, everyone, shard.stride):
                own = luck.of("immigrant", number)
                position, time = own.uniform("age") * limits[-1], year + own.uniform("arrival")
                age = bisect_right(limits, position) - 1
                within = (position - limits[age]) / (limits[age + 1] - limits[age])
                yield sex, own.key, time - age - within, (becomes, time)
