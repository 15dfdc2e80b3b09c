"""This tree beside the first release, which git unpacks into a temporary folder."""

import io
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from common import china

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


def main() -> None:
    packed = subprocess.run(["git", "archive", RELEASE], cwd=PROJECT, capture_output=True)
    if packed.returncode:
        print(f"Skipped: this is no clone that holds the commit {RELEASE}.")
        return
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
            archive.extractall(folder, filter="data")
        print("| woman-years per CPU second | now (millions) | over the release | range |")
        print("| --- | --- | --- | --- |")
        with _server(PROJECT) as ours, _server(Path(folder)) as theirs:
            for case in CASES:
                now, then = np.transpose(
                    [(_speed(ours, case), _speed(theirs, case)) for _ in range(ROUNDS)]
                )
                ratios = now / then
                print(
                    f"| {case} | {np.median(now) / 1e6:.3g} | {np.median(ratios):.2f} | "
                    f"{ratios.min():.2f} to {ratios.max():.2f} |",
                    flush=True,
                )
