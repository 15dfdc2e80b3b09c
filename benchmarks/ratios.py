"""Speeds as ratios. The two sides take turns, and the median round counts, since machines drift."""

from collections.abc import Callable
from functools import partial

from common import EXAMPLES, china, ratio_row, timed, unless_skipped, yardstick

import natality as nt
from natality.abm.runner.job import Job
from natality.api.runs.carry_out import carry_out
from natality.model.schedules.resolve import resolve

WOMEN, ROUNDS = 5_000_000, 7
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


def town() -> nt.Scenario:
    example = nt.Scenario.load(EXAMPLES / "urbanisation.toml")
    return china(traits=example.traits, rules=example.rules)


def _case(*size: int, **changes: object) -> Callable[[], float]:
    return lambda: _engine(china(**changes), *size)


def _feedback(*rules: object) -> tuple[Callable[[], float], Callable[[], float], float]:
    """Without the PDE that validation adds to each replicate."""

    def speed(rules: tuple[object, ...]) -> float:
        job = Job(resolve(china(rules=rules)), "numba", 1_000_000, 2, 0, replays=False)
        sample = carry_out(job, workers=1).sample
        return sample.woman_years / sample.seconds

    return partial(speed, rules), partial(speed, (nt.Delay(4),)), 0.25


def main() -> None:
    plain, germany = _case(), {"data": "wpp2024:Germany", "years": 75, "rules": []}
    cases = {
        "the plain kernel, over the yardstick": (plain, _yardstick, 0.8),
        "WPP's changing rates and five rules, over the yardstick": (
            _case(data="wpp2019:China", rules=TIMELINE),
            _yardstick,
            0.3,
        ),
        "two workers, over one": (_case(4 * WOMEN, 1, 2), _case(2 * WOMEN), 1.8),
        "10,000 replicates of 1,000 women, over one large": (_case(1000, 10_000), plain, 0.5),
        "an own rule, over the built-in delay and response": (
            _case(rules=[delay_and_response]),
            _case(rules=[nt.Delay(4), nt.Response()]),
            0.2,
        ),
        "Germany with migration, over Germany without": (
            _case(**germany),
            _case(**germany, migration=False),
            0.7,
        ),
        "moves to town, over the plain kernel": (lambda: _engine(town()), plain, 0.5),
        "`peer_effect` in a million women, over the plain kernel": _feedback(
            nt.Delay(4), nt.PeerEffect(1)
        ),
        "`crowding`, likewise": _feedback(nt.Delay(4), nt.Crowding(0.5)),
        "`adaptive_delay`, likewise": _feedback(nt.AdaptiveDelay(0.5)),
    }
    print("| woman-years per second | median ratio | range | target |\n| --- | --- | --- | --- |")
    for name, (ours, other, target) in cases.items():
        with unless_skipped(name):
            # The first round may compile.
            ratio_row(name, [ours() / other() for _ in range(ROUNDS + 1)][1:], target)
