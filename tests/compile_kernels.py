"""Fill Numba's cache on two cores, so that the test workers need not each compile everything."""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import natality as nt
from natality.abm.runner.engines import make_engine
from natality.abm.shards import Shard
from natality.model.schedules.resolve import resolve


def engines():
    for rules in ([], [nt.Immigration(1)], [nt.Crowding(1)]):
        make_engine("numba", resolve(nt.Scenario(years=1, rules=rules))).run([Shard(0, 0, 9)], True)


def equations():
    nt.project(nt.Scenario(years=1))
    nt.precision(nt.Scenario(years=1))
    marriage = nt.Scenario.load(Path(__file__).parents[1] / "examples/later_marriage.toml")
    nt.project(marriage.replace(years=1))


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for task in [pool.submit(engines), pool.submit(equations)]:
            task.result()
