"""How often a correct simulation fails validation, and how often a wrong one does. Seeded."""

from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from typing import Any

import numpy as np
from scipy import stats

import natality as nt
from natality.abm.runner.job import Job
from natality.api.runs.carry_out import carry_out
from natality.compare.checks.means import check
from natality.model.schedules.resolve import resolve
from natality.pde.mckendrick.solver import solve

Random = np.random.Generator
SCENARIOS, SEEDS, WHOLE_RUNS, POWER_RUNS = 40, 13, 60, 20


def _ordinary(random: Random) -> nt.Scenario:
    rules = [
        nt.Delay(random.uniform(2, 8), from_=random.uniform(1975, 2000)),
        nt.MinAge(random.uniform(18, 28)),
        nt.MaxChildren(int(random.integers(1, 4)), leak=random.uniform(0, 0.3)),
        nt.StopAfterSon(leak=random.uniform()),
        nt.Scale(random.uniform(0.5, 1.5), age=(25, random.uniform(30, 45))),
        nt.Mortality(random.uniform(0.5, 3), from_=1990),
    ]
    return nt.Scenario(
        years=int(random.integers(20, 101)),
        males=bool(random.random() < 0.3),
        rules=[rule for rule in rules if random.random() < 0.3],
    )


def _thin_cohort(random: Random) -> nt.Scenario:
    scenario, begins = _ordinary(random), int(random.integers(1982, 1990))
    leak, ends = 10 ** random.uniform(-4, -1), begins + int(random.integers(1, 6))
    ban = nt.MaxChildren(0, leak=leak, from_=begins, until=ends)
    return scenario.replace(years=max(scenario.years, 55), rules=[*scenario.rules, ban])


def _rare_group(random: Random) -> nt.Scenario:
    share = 10 ** random.uniform(-3.5, -1.3)
    groups = [
        nt.Group("most", share=1 - share, fertility=random.uniform(0.5, 1)),
        nt.Group("few", share=share, fertility=random.uniform(1.3, 2.5)),
    ]
    return nt.Scenario(
        years=int(random.integers(70, 121)),
        males=False,
        natural_delay=1,
        groups=groups,
        group_inheritance=float(random.choice([1, 1, 0.9])),
        rules=[nt.MaxChildren(2, group="most")] * int(random.random() < 0.3),
    )


def _bottleneck(random: Random) -> nt.Scenario:
    ends = 1981 + int(random.integers(35, 55))
    ban = nt.MaxChildren(0, leak=10 ** random.uniform(-3, -1.5), until=ends)
    boom = nt.TotalFertility(random.uniform(3, 6), from_=ends)
    return nt.Scenario(years=140, males=False, natural_delay=0, rules=[ban, boom])


KINDS: dict[str, Callable[[Random], nt.Scenario]] = {
    "ordinary rules": _ordinary,
    "a nearly empty cohort": _thin_cohort,
    "a rare, fast-growing group": _rare_group,
    "a long ban, then a boom": _bottleneck,
}


def _verdicts(right: Any, simulated: Any, size: tuple[int, int], seeds: range) -> list[str]:
    solution, verdicts = solve(right), []
    for seed in seeds:
        sample = carry_out(Job(simulated, "numba", *size, seed), workers=1).sample
        verdicts.append(check(sample, solution, right.layout, right.females).verdict)
    return verdicts


def _means(kind: str, number: int) -> list[str]:
    random = np.random.default_rng([list(KINDS).index(kind), number])
    schedules, replicates = resolve(KINDS[kind](random)), int(random.choice([2, 8, 20, 64]))
    women = max(1, round(10 ** random.uniform(2.8, 5.7) / replicates))
    seeds = range(number * 1000, number * 1000 + SEEDS)
    return _verdicts(schedules, schedules, (women, replicates), seeds)


def _whole(test: str, number: int) -> list[str]:
    """Through the public functions, on each kind of scenario in turn."""
    random = np.random.default_rng([99, number])
    scenario = list(KINDS.values())[number % len(KINDS)](random)
    scenario = scenario.replace(years=min(scenario.years, 80), males=False)
    size = {"women": int(10 ** random.uniform(2, 3.3)), "replicates": 40}
    if test == "draws":
        unsure = nt.Scale({"uniform": [0.8, 1.1]})
        scenario = scenario.replace(rules=[*scenario.rules, unsure])
        size = {"women": int(10 ** random.uniform(2.7, 3.7)), "replicates": 12}
    ensemble = nt.simulate(scenario, seed=number, workers=1, **size)
    return [nt.validate(ensemble, full=test == "full", workers=1).verdict]


def _power(error: str, size: tuple[int, int]) -> list[str]:
    right = resolve(nt.Scenario(males=False, rules=[nt.Delay(4)]))
    wrong = {
        "fertility 1% too high": replace(right, base_hazard=right.base_hazard * 1.01),
        "mortality 2% too high": replace(right, mortality=right.mortality * 1.02),
        "a delay 0.1 years too long": resolve(right.scenario.replace(rules=[nt.Delay(4.1)])),
    }[error]
    return _verdicts(right, wrong, size, range(POWER_RUNS))


def main() -> None:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        families = {
            f"`run`: {kind}": [pool.submit(_means, kind, n) for n in range(SCENARIOS)]
            for kind in KINDS
        }
        for test, name in [
            ("full", "`validate`: all kinds"),
            ("draws", "uncertain inputs: all kinds"),
        ]:
            families[name] = [pool.submit(_whole, test, n) for n in range(WHOLE_RUNS)]
        print("| family | correct runs | inconclusive | failed | chance of so many at 1% |")
        print("| --- | --- | --- | --- | --- |")
        for name, tasks in families.items():
            found = Counter(verdict for task in tasks for verdict in task.result())
            chance = stats.binom.sf(found["failed"] - 1, found.total(), 0.01)
            print(
                f"| {name} | {found.total()} | {found['inconclusive']} | {found['failed']} | "
                f"{chance:.2f} |",
                flush=True,
            )
        errors = ["fertility 1% too high", "mortality 2% too high", "a delay 0.1 years too long"]
        sizes = [(1000, 100), (10_000, 100)]
        tasks = {error: [pool.submit(_power, error, size) for size in sizes] for error in errors}
        print("\n| planted error | caught at 1,000 × 100 | at 10,000 × 100 |\n| --- | --- | --- |")
        for error, pair in tasks.items():
            caught = [f"{task.result().count('failed')} of {POWER_RUNS}" for task in pair]
            print(f"| {error} | {' | '.join(caught)} |", flush=True)
