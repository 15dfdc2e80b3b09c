"""Feedback: a large run, and how often it raises a false alarm."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import psutil
from common import Skipped, child, china_data

import natality as nt

RUNS = 100


def large() -> None:
    if psutil.virtual_memory().available < 11e9:
        raise Skipped("it needs 11 GB of free memory")
    scenario = (
        f"nt.Scenario(data='{china_data()}', males=False, rules=[nt.Delay(4), nt.PeerEffect(1)])"
    )
    code = (
        f"import natality as nt; s = {scenario}; e = nt.simulate(s, women=10**8, replicates=1); f "
        "= e.replicates['females']; print(f.max() / f[0] * 1e8, f.iloc[-1] / "
        "nt.project(s).table['females'].iloc[-1] - 1)"
    )
    seconds, peak, output = child(["-c", code])
    living, gap = map(float, output.split())
    print(
        f"100 million women with peers: {seconds:.0f} s and {peak:,.0f} MB for {living:,.0f} at "
        f"the peak; {gap:+.4%} from the PDE at the end."
    )


def _verdict(oscillates: bool, number: int) -> str:
    random = np.random.default_rng([oscillates, number])
    rules = [
        [nt.Delay(random.uniform(2, 6)), nt.PeerEffect(random.uniform(0.3, 2))],
        [nt.Crowding(random.uniform(0.2, 0.8))],
        [nt.Delay(3), nt.Crowding(random.uniform(2, 4))],
        [nt.AdaptiveDelay(random.uniform(2, 6), every=int(random.integers(2, 9)))],
    ][2 * oscillates + number % 2]
    women = 200 if number < RUNS / 3 else int(10 ** random.uniform(2.3, 4.5))
    ensemble = nt.simulate(
        nt.Scenario(years=60, males=False, rules=rules),
        women=women,
        replicates=16,
        seed=number,
        workers=1,
    )
    return nt.validate(ensemble).verdict


def false_alarms() -> None:
    print(
        "| feedback, from 200 women up | correct runs | inconclusive | failed |\n| --- | --- | "
        "--- | --- |"
    )
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for oscillates, name in enumerate(["stable", "oscillating"]):
            found = Counter(pool.map(_verdict, [oscillates] * RUNS, range(RUNS)))
            print(
                f"| {name} | {found.total()} | {found['inconclusive']} | {found['failed']} |",
                flush=True,
            )
