"""Whole commands, from start to exit: wall time and peak memory."""

import json
import re
import tempfile
from pathlib import Path

from common import EXAMPLES, child, china_data, require_data, unless_skipped

CHINA = f"--data {china_data()} --delay 4"
OPTIMIZE = (
    f"optimize --data {china_data()} --horizon 200 --structure-cost 1 --size-cost 0.001 --no-report"
)
EVERYDAY = [
    "project --data wpp2024:Germany --no-report",
    "run --data wpp2024:Germany --years 75",
    "run baby_booms.toml",
    f"run {CHINA} --women 100000 --replicates 200 --seed 1",
    f"project {CHINA} --no-report",
    OPTIMIZE,
    f"{OPTIMIZE} --replan-every 5",
    *(f"reproduce {study}" for study in ("wang2022", "liu2022", "momentum", "fent2024")),
]
LARGE = [
    *(f"run {CHINA} --women {women} --replicates 1 --no-report" for women in ("1e6", "1e7", "1e8")),
    *(f"run {CHINA} --women 1000 --replicates {count} --no-report" for count in (1000, 10_000)),
    "run forecast.toml --replicates 1000",
]


NEEDS = {
    "wpp2024": "wpp2024|forecast",
    "wang2022": "reproduce (wang|momentum)",
    "wpp2019": "reproduce (liu|fent)",
}


def arguments_of(command: str) -> list[object]:
    return [EXAMPLES / word if word.endswith(".toml") else word for word in command.split()]


def _row(command: str) -> None:
    with unless_skipped(f"`{command}`"), tempfile.TemporaryDirectory() as folder:
        for collection in (name for name, sign in NEEDS.items() if re.search(sign, command)):
            require_data(collection)
        arguments = arguments_of(command)
        seconds, megabytes, _ = child(["-m", "natality", *arguments, "--out", folder])
        record = json.loads(Path(folder, "run.json").read_text())
        core = record.get("simulation_seconds", record.get("solver_seconds"))
        cells = [
            f"`{command}`",
            f"{seconds:.1f}",
            f"{core:.2f}" if core else "",
            f"{megabytes:.0f}",
            record.get("verdict") or "",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


def _heading() -> None:
    print(
        "| command | wall seconds | of which simulating or solving | peak MB | verdict |\n| "
        "--- | --- | --- | --- | --- |"
    )


def everyday() -> None:
    """Once the kernels are compiled."""
    child([EXAMPLES.parent / "tests/compile_kernels.py"])
    _heading()
    print(
        f"| `--help` | {min(child(['-m', 'natality', '--help'])[0] for _ in range(3)):.2f} | | | |"
    )
    for command in EVERYDAY:
        _row(command)


def memory() -> None:
    _heading()
    for scenario in ("--data wpp2024:Germany --years 75", "urbanisation.toml"):
        for women in ("1e6", "2e7"):
            _row(f"run {scenario} --women {women} --replicates 1 --no-report")


def large() -> None:
    _heading()
    for command in LARGE:
        _row(command)
