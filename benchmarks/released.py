"""This tree beside the first release, which git unpacks into a temporary folder."""

import io
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from commands import CHINA, arguments_of
from common import Skipped, child, china, ratio_row, unless_skipped

RELEASE, ROUNDS = "6f6bb9b", 7
PROJECT = Path(__file__).resolve().parents[1]
CASES = {
    "the Mesa engine": ({}, {"engine": "mesa", "women": 5000}),
    "the Numba engine": ({}, {"women": 20_000_000}),
    "the Numba engine on WPP's changing rates": ({"data": "wpp2019:China"}, {"women": 10_000_000}),
}


def _serve() -> None:
    """Print the woman-years per CPU second of each case that is named on standard input."""
    import natality as nt

    for line in sys.stdin:
        changes, size = CASES[line.strip()]
        nt.simulate(china(**changes), **size | {"women": 20}, replicates=1, workers=1)
        began = time.process_time()
        record = nt.simulate(china(**changes), **size, replicates=1, workers=1).record
        print(record["woman_years"] / (time.process_time() - began), flush=True)


@contextmanager
def _server(tree: Path) -> Iterator["subprocess.Popen[str]"]:
    code = f"import sys; sys.path[:0] = {[str(tree), str(PROJECT / 'benchmarks')]!r}\n"
    command = [sys.executable, "-c", code + "import released; released._serve()"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        yield run


def _speed(server: "subprocess.Popen[str]", case: str) -> float:
    assert server.stdin and server.stdout
    print(case, file=server.stdin, flush=True)
    return float(server.stdout.readline())


@contextmanager
def _release() -> Iterator[Path]:
    packed = subprocess.run(["git", "archive", RELEASE], cwd=PROJECT, capture_output=True)
    if packed.returncode:
        raise Skipped(f"this is no clone that holds the commit {RELEASE}")
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
            archive.extractall(folder, filter="data")
        yield Path(folder)


def engines() -> None:
    with _release() as folder, _server(PROJECT) as ours, _server(folder) as theirs:
        print("| woman-years per CPU second, over the release | median | range | now (millions) |")
        print("| --- | --- | --- | --- |")
        for case, (changes, _) in CASES.items():
            with unless_skipped(case):
                china(**changes)
                now, then = np.transpose(
                    [(_speed(ours, case), _speed(theirs, case)) for _ in range(ROUNDS)]
                )
                ratio_row(case, now / then, f"{np.median(now) / 1e6:.3g}")


def commands() -> None:
    """The two take turns. The first runs leave the compiled kernels for the others."""
    cases = [
        ("the first `run`, which compiles", "run", 2),
        ("`run`, with its report", "run", 7),
        ("1,000 draws of uncertain.toml", "run uncertain.toml --replicates 1000", 1),
        ("all of China", f"run {CHINA} --women all --replicates 1", 1),
    ]
    print("| wall time, over the release | median | range | seconds | then | peak MB |")
    print("| --- " * 6 + "|")
    with _release() as release, tempfile.TemporaryDirectory() as folder:
        cache, out = Path(folder, "cache"), Path(folder, "out")
        for name, command, rounds in cases:
            found = []
            for _ in range(rounds):
                if "first" in name:
                    shutil.rmtree(cache, ignore_errors=True)
                arguments = ["-P", "-m", "natality", *arguments_of(command), "--overwrite", "--out"]
                found.append(
                    [
                        child(
                            [*arguments, out / tree.name],
                            PYTHONPATH=str(tree),
                            NUMBA_CACHE_DIR=str(cache),
                        )[:2]
                        for tree in (PROJECT, release)
                    ]
                )
            (now, peak), (then, _) = np.transpose(found, (1, 2, 0))
            ratio_row(
                name,
                now / then,
                f"{np.median(now):.1f}",
                f"{np.median(then):.1f}",
                f"{peak.max():.0f}",
            )
        _against_exact_spread(out / PROJECT.name)


def _against_exact_spread(folder: Path) -> None:
    import natality as nt

    result = nt.load(folder)
    exact = nt.precision(result.scenario).table.set_index("year")["sd"]
    rows = result.summary.query("quantity == 'females'").set_index("year").loc[exact.index]
    print("\nAll of China: simulated minus expected females, in exact standard deviations:")
    for year, gap in (rows["mean"] - rows["deterministic"]).items():
        print(f"  {year}: {gap:+,.0f} / {exact[year]:,.0f} = {gap / exact[year]:+.2f}")
