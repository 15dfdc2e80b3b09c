"""The Numba engine on one worker against the yardstick kernel, as ratios in one run.

Usage: python benchmarks/speed.py
"""

import json
import subprocess
import sys
from pathlib import Path

import natality as nt

SHARED = Path(__file__).resolve().parents[2] / "shared"
WOMEN, ROUNDS = 6_000_000, 4


@nt.rule(bound=1.2)
def restated(woman):
    if woman.time_since_birth < 4:
        return 0.0
    if woman.time_since_birth < 5:
        return 1.2
    return 1.1 if woman.parity == 0 and woman.age < 36 else 1.0


def yardstick():
    command = [sys.executable, SHARED / "tools/speed_yardstick.py", str(WOMEN)]
    return json.loads(subprocess.check_output(command))["woman_years_per_s"]


def engine(*rules):
    scenario = nt.Scenario(data=SHARED / "data/wang2022", males=False, rules=rules)
    record = nt.simulate(scenario, women=WOMEN, replicates=1, workers=1).record
    return record["woman_years"] / record["simulation_seconds"]


if __name__ == "__main__":
    cases = {
        "yardstick": yardstick,
        "delay 4": lambda: engine(nt.Delay(4)),
        "delay 4, response": lambda: engine(nt.Delay(4), nt.Response()),
        "the same as an own rule": lambda: engine(restated),
    }
    rounds = [{name: case() for name, case in cases.items()} for _ in range(ROUNDS)]
    best = {name: max(each[name] for each in rounds) for name in cases}
    for name, speed in best.items():
        print(
            f"{name:26} {speed / 1e6:6.0f} million woman-years/s {speed / best['yardstick']:6.0%}"
        )
