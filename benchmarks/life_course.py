"""The kernel with migration and with moves, beside the same work without them."""

from pathlib import Path

import numpy as np
from common import child, china

ROUNDS, WOMEN = 5, 3_000_000
TOWN = Path(__file__).resolve().parents[1] / "examples/urbanisation.toml"


def _speed(scenario: object) -> float:
    import natality as nt

    result = nt.simulate(scenario, women=WOMEN, replicates=1, workers=1)
    return result.record["woman_years"] / result.record["simulation_seconds"]


def main() -> None:
    import natality as nt

    town = nt.Scenario.load(TOWN)
    germany = nt.Scenario(data="wpp2024:Germany", years=75, males=False)
    pairs = {
        "Germany with migration, over Germany without": (germany, germany.replace(migration=False)),
        "the town case, over the plain kernel": (
            china(traits=town.traits, rules=town.rules),
            china(),
        ),
    }
    print("| woman-years per second | median | range |\n| --- | --- | --- |")
    for name, (first, second) in pairs.items():
        ratios = [_speed(first) / _speed(second) for _ in range(ROUNDS)]
        print(
            f"| {name} | {np.median(ratios):.2f} | {min(ratios):.2f} to {max(ratios):.2f} |",
            flush=True,
        )
    print("\n| peak MB | 1 million women | 20 million |\n| --- | --- | --- |")
    for name, scenario in (
        ("Germany", "nt.Scenario(data='wpp2024:Germany', years=75)"),
        ("the town case", f"nt.Scenario.load({str(TOWN)!r})"),
    ):
        peaks = [
            child(
                [
                    "-c",
                    f"import natality as nt; nt.simulate({scenario}, women={women}, replicates=1)",
                ]
            )[1]
            for women in (10**6, 2 * 10**7)
        ]
        print(f"| {name} | {peaks[0]:.0f} | {peaks[1]:.0f} |")
