"""What the benchmarks share."""

import importlib.util
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

SHARED = Path(__file__).resolve().parents[2] / "shared"
EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
YARDSTICK = SHARED / "tools/speed_yardstick.py"
DELAY, YEARS = 4, 100

if (SHARED / "data").is_dir():
    os.environ.setdefault("NATALITY_DATA_DIR", str(SHARED / "data"))


class Skipped(Exception):
    """Something that a part needs is not here."""


@cache
def has_data(collection: str) -> bool:
    """The benchmarks download nothing."""
    from natality.data.sources.downloads import CHECKSUMS, local_folder

    names = [name.partition("/")[2] for name in CHECKSUMS if name.startswith(collection)]
    wanted = [name for name in names if not name.startswith(("jp", "real"))]
    return local_folder(collection, wanted) is not None


def require_data(collection: str) -> None:
    if not has_data(collection):
        name = "china-1981" if collection == "wang2022" else f"{collection}:China"
        raise Skipped(f"it needs data, which `natality data get {name}` fetches")


def china_data() -> str:
    return "china-1981" if has_data("wang2022") else "demo"


def china(**changes: Any) -> Any:
    """The work that everything is measured on."""
    import natality as nt

    if ":" in str(changes.get("data")):
        require_data(changes["data"].partition(":")[0])
    scenario = nt.Scenario(data=china_data(), years=YEARS, males=False, rules=[nt.Delay(DELAY)])
    return scenario.replace(**changes)


SKIPPED: list[str] = []


@contextmanager
def unless_skipped(name: str) -> Iterator[None]:
    try:
        yield
    except Skipped as reason:
        SKIPPED.append(f"{name}: {reason}.")


def ratio_row(name: str, ratios: Sequence[float], *more: object) -> None:
    cells = [name, f"{np.median(ratios):.2f}", f"{min(ratios):.2f} to {max(ratios):.2f}", *more]
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


@cache
def _yardstick_module() -> Any:
    if not YARDSTICK.exists():
        raise Skipped("it needs the yardstick in ../shared")
    spec = importlib.util.spec_from_file_location("speed_yardstick", YARDSTICK)
    assert spec and spec.loader
    module, sys.dont_write_bytecode = importlib.util.module_from_spec(spec), True
    spec.loader.exec_module(module)
    return module


def yardstick(women: int, seed: int = 1) -> tuple[float, float]:
    """The woman-years that it simulates, and its females at the end per founder."""
    module = _yardstick_module()
    people = module.column("popf")
    founders = np.round(people / people.sum() * women).astype(np.int64)
    tables = module.table(module.column("drf")), module.table(module.column("brtrue"))
    females, _ = module.simulate(
        founders.copy(), *tables, float(DELAY), YEARS, np.uint64(seed << 40)
    )
    return float(females[:-1].sum()), females[-1] / founders.sum()


def timed(
    work: Callable[[], Any], clock: Callable[[], float] = time.perf_counter
) -> tuple[float, Any]:
    began = clock()
    result = work()
    return clock() - began, result


# A process inherits its parent's peak memory, so a small launcher stands in between.
_LAUNCHER = """
import resource, subprocess, sys
code = subprocess.call(sys.argv[1:], stderr=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(code)
"""


def child(arguments: Sequence[object], **environment: str) -> tuple[float, float, str]:
    """Run Python with these arguments: wall seconds, peak megabytes, and standard output."""
    command = [sys.executable, "-S", "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    seconds, done = timed(
        lambda: subprocess.run(
            command, capture_output=True, text=True, env=os.environ | environment
        )
    )
    if done.returncode:
        raise SystemExit(f"failed: {arguments}\n{done.stdout}")
    output, _, peak = done.stdout.rstrip().rpartition("\n")
    return seconds, int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6, output


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next(
        (line.partition(": ")[2] for line in lines if line.startswith("model name")),
        platform.processor(),
    )
    return f"{name}, {os.cpu_count()} cores, Python {platform.python_version()}"
