"""Whole commands, from start to exit: wall time and peak memory."""

import json
import tempfile
from pathlib import Path

from common import child

UNCERTAIN = Path(__file__).resolve().parents[1] / "examples/uncertain.toml"
CHINA = "--data china-1981 --delay 4"
OPTIMIZE = (
    "optimize --data china-1981 --horizon 200 --structure-cost 1 --size-cost 0.001 --no-report"
)
EVERYDAY = [
    "run",
    f"run {CHINA} --women 100000 --replicates 200 --seed 1",
    f"project {CHINA} --no-report",
    OPTIMIZE,
    f"{OPTIMIZE} --replan-every 5",
    *(f"reproduce {study}" for study in ("wang2022", "liu2022", "momentum", "fent2024")),
]
LARGE = [
    *(f"run {CHINA} --women {women} --replicates 1 --no-report" for women in ("1e6", "1e7", "1e8")),
    *(f"run {CHINA} --women 1000 --replicates {count} --no-report" for count in (1000, 10_000)),
    "run UNCERTAIN --data china-1981 --women 10000 --replicates 1000",
    f"run {CHINA} --women all --replicates 1",
]


def _row(command: str, label: str = "", **environment: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        arguments = [UNCERTAIN if word == "UNCERTAIN" else word for word in command.split()]
        seconds, megabytes, _ = child(
            ["-m", "natality", *arguments, "--out", folder], **environment
        )
        record = json.loads(Path(folder, "run.json").read_text())
        core = record.get("simulation_seconds", record.get("solver_seconds"))
        shown = command.replace("UNCERTAIN", "examples/uncertain.toml")
        cells = [
            f"`{shown}`{label}",
            f"{seconds:.1f}",
            f"{core:.2f}" if core else "",
            f"{megabytes:.0f}",
            record.get("verdict") or "",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)
        if "--women all" in command:
            _against_exact_spread(Path(folder))


def _against_exact_spread(folder: Path) -> None:
    import natality as nt

    result = nt.load(folder)
    exact = nt.precision(result.scenario).table.set_index("year")["sd"]
    rows = result.summary.query("quantity == 'females'").set_index("year").loc[exact.index]
    print("\nAll of China: simulated minus expected females, in exact standard deviations:")
    for year, gap in (rows["mean"] - rows["deterministic"]).items():
        print(f"  {year}: {gap:+,.0f} / {exact[year]:,.0f} = {gap / exact[year]:+.2f}")


def _heading() -> None:
    print(
        "| command | wall seconds | of which simulating or solving | peak MB | verdict |\n| "
        "--- | --- | --- | --- | --- |"
    )


def everyday() -> None:
    with tempfile.TemporaryDirectory() as cache:
        _heading()
        print(
            "| `--help` | "
            f"{min(child(['-m', 'natality', '--help'])[0] for _ in range(3)):.2f} | | | |"
        )
        _row("run", ", the first time", NUMBA_CACHE_DIR=cache)
        for command in EVERYDAY:
            _row(command, NUMBA_CACHE_DIR=cache)


def large() -> None:
    _heading()
    for command in LARGE:
        _row(command)
