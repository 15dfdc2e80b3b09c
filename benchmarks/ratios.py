"""Speeds as ratios. The two sides take turns, and the median round counts, since machines drift."""

from collections.abc import Callable
from functools import partial

import numpy as np
from common import china, timed, yardstick

import natality as nt

WOMEN, ROUNDS = 5_000_000, 5
TIMELINE = [
    nt.Delay(4, from_=2025, until=2045),
    nt.MinAge(22.5, until=2060),
    nt.MaxChildren(2, leak=0.2, from_=2035),
    nt.Scale(1.2, age=(25, 35), from_=2050),
    nt.Response(),
]


@nt.rule(bound=1.2)
def delay_and_response(woman: nt.WomanState) -> float:
    if woman.time_since_birth < 4:
        return 0.0
    if woman.time_since_birth < 5:
        return 1.2
    return 1.1 if woman.parity == 0 and woman.age < 36 else 1.0


def _engine(
    scenario: nt.Scenario, women: int = WOMEN, replicates: int = 1, workers: int = 1
) -> float:
    record = nt.simulate(scenario, women=women, replicates=replicates, workers=workers).record
    return record["woman_years"] / record["simulation_seconds"]


def _yardstick() -> float:
    seconds, (woman_years, _) = timed(partial(yardstick, WOMEN))
    return woman_years / seconds


def main() -> None:
    plain = partial(_engine, china())
    cases: dict[str, tuple[Callable[[], float], Callable[[], float], float]] = {
        "one worker, over the yardstick": (plain, _yardstick, 0.6),
        "WPP's changing rates and five rules, over the yardstick": (
            partial(_engine, china(data="wpp2019:China", rules=TIMELINE)),
            _yardstick,
            0.3,
        ),
        "two workers, over one": (
            partial(_engine, china(), 4 * WOMEN, workers=2),
            partial(_engine, china(), 2 * WOMEN),
            1.8,
        ),
        "10,000 replicates of 1,000 women, over one large": (
            partial(_engine, china(), 1000, 10_000),
            plain,
            0.5,
        ),
        "the same on two workers": (
            partial(_engine, china(), 1000, 10_000, 2),
            partial(_engine, china(), 2 * WOMEN, workers=2),
            0.5,
        ),
        "an own rule, over the built-in delay and response": (
            partial(_engine, china(rules=[delay_and_response])),
            partial(_engine, china(rules=[nt.Delay(4), nt.Response()])),
            0.2,
        ),
    }
    plain(), _yardstick()
    print("| woman-years per second | median ratio | range | target |\n| --- | --- | --- | --- |")
    for name, (ours, other, target) in cases.items():
        ratios = [ours() / other() for _ in range(ROUNDS)]
        print(
            f"| {name} | {np.median(ratios):.2f} | {min(ratios):.2f} to {max(ratios):.2f} | "
            f"{target} |",
            flush=True,
        )
