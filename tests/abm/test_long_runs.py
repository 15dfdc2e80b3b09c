import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest

import natality as nt
from natality.abm.runner import workers
from natality.abm.runner.cluster import connect
from natality.abm.runner.collector import Collector
from natality.abm.runner.saving import checkpoint
from natality.abm.runner.saving.state import read_state

RUN = [
    "run",
    "--years",
    "60",
    "--women",
    "600000",
    "--replicates",
    "30",
    "--seed",
    "4",
    "--no-report",
]


def test_a_cluster_matches_threads_when_a_worker_is_killed_and_stays_on_loopback(monkeypatch):
    @nt.rule(bound=1)
    def known_only_here(woman):
        return 0.5 if woman.parity else 1.0

    scenario, size = (
        nt.Scenario(years=40, rules=[known_only_here]),
        {"women": 20_000, "replicates": 40},
    )
    threads, add, arrivals = nt.simulate(scenario, **size), Collector.add, []
    with connect("local", 2) as client:
        workers = list(client.run(os.getpid).values())
        processes = [psutil.Process(), *map(psutil.Process, workers)]
        listening = {
            c.laddr.ip for p in processes for c in p.net_connections() if c.status == "LISTEN"
        }

        def add_and_kill(self, part):
            add(self, part)
            arrivals.append(part)
            if len(arrivals) == 10:
                processes[1].kill()

        monkeypatch.setattr(Collector, "add", add_and_kill)
        cluster = nt.simulate(scenario, scheduler=client.scheduler.address, **size)
        assert workers[0] not in client.run(os.getpid).values()
    pd.testing.assert_frame_equal(cluster.replicates, threads.replicates, check_exact=True)
    assert listening == {"127.0.0.1"}
    assert not processes[2].is_running()


def test_an_unreachable_scheduler_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr("natality.abm.runner.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        done = cli(
            "run", "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}", "--out", "out"
        )
    assert (done.code, "cannot be reached" in done.err, Path("out").exists()) == (2, True, False)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_run_that_is_interrupted_and_killed_resumes_to_the_same_file(cli):
    saved, progress = Path("cut/checkpoint.npz"), []
    for stop, code in [(signal.SIGINT, 130), (signal.SIGKILL, -9)]:
        before = saved.stat().st_mtime_ns if saved.exists() else 0
        command = [
            sys.executable,
            "-m",
            "natality",
            *RUN,
            "--workers",
            "1",
            "--out",
            "cut",
            "--resume",
        ]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            while process.poll() is None and not (
                saved.exists() and saved.stat().st_mtime_ns > before
            ):
                time.sleep(0.02)
            process.send_signal(stop)
            assert "Traceback" not in process.communicate()[1]
        assert process.returncode == code
        progress.append(
            read_state(
                saved, nt.simulate(nt.Scenario(years=60), women=1)._simulation.job.schedules.layout
            ).founders.sum()
        )
    assert 0 < progress[0] < progress[1] < 600_000 * 30
    assert "unfinished run" in cli(*RUN, "--out", "cut").err
    assert cli(*RUN, "--out", "cut", "--resume").code == cli(*RUN, "--out", "whole").code == 0
    assert Path("cut/replicates.csv").read_bytes() == Path("whole/replicates.csv").read_bytes()
    assert not list(Path("cut").glob("*checkpoint*"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("where", [["--scheduler", "local"], ["--engine", "mesa"]])
def test_a_terminals_ctrl_c_ends_worker_processes_quietly(where, tmp_path):
    size = ["--years", "5", "--women", "2000", "--replicates", "100000", "--workers", "2"]
    command = [sys.executable, "-m", "natality", "run", *size, *where, "--out", tmp_path / "cut"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        while process.poll() is None and not (tmp_path / "cut/checkpoint.npz").exists():
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGINT)
        # Workers share the pipe, so it closes only when they have ended too.
        said = process.communicate(timeout=60)[1]
    assert (process.returncode, "Traceback" in said, "--resume" in said) == (130, False, True), said


def test_resuming_adds_replicates_and_names_any_change(cli, plain):
    common = ["run", "--data", plain, "--years", 5, "--women", 900, "--no-report", "--delay"]
    cli(*common, 3, "--replicates", 70, "--out", "whole")
    cli(*common, 3, "--replicates", 4, "--out", "out")
    assert cli(*common, 3, "--replicates", 70, "--out", "out", "--resume").code == 0
    resume = ["--out", "out", "--resume"]
    assert "rule 1, years was 3.0 and is now 4.0" in cli(*common, 4, *resume).err
    assert "seed was 0 and is now 1" in cli(*common, 3, "--seed", 1, *resume).err
    assert "not drop any" in cli(*common, 3, "--replicates", 2, *resume).err
    (plain / "fertility.csv").write_bytes(b"age;rate\r\n2;0,350\r\n3;0,250\r\n")
    assert cli(*common, 3, *resume).code == 0, "the same numbers, saved another way"
    (plain / "fertility.csv").write_text("age,rate\n2,0.1\n")
    assert "fertility.csv changed" in cli(*common, 3, *resume).err
    assert Path("out/replicates.csv").read_bytes() == Path("whole/replicates.csv").read_bytes()


@pytest.mark.parametrize("good_writes", [6, 7], ids=["in the log", "in the totals"])
def test_a_full_disk_stops_the_run_and_keeps_the_work_saved_before(cli, monkeypatch, good_writes):
    small, synced = ["run", "--years", 5, "--women", 5000, "--replicates", 4, "--no-report"], []

    def fills_up(descriptor):
        synced.append(descriptor)
        if len(synced) > good_writes:
            raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "_LEAST_SECONDS", 0)
        patch.setattr(checkpoint, "_LARGEST_SHARE", 1e9)
        patch.setattr(os, "fsync", fills_up)
        done = cli(*small, "--out", "out")
    assert (done.code, "No space left" in done.err, "intact" in done.err) == (2, True, True)
    assert cli(*small, "--out", "out", "--resume").code == cli(*small, "--out", "whole").code == 0
    assert Path("out/replicates.csv").read_bytes() == Path("whole/replicates.csv").read_bytes()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("stop", "code"), [(signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_workers_end_with_their_parent(stop, code, tmp_path):
    size = ["--years", "5", "--women", "2000", "--replicates", "100000", "--workers", "2"]
    command = [
        sys.executable,
        "-m",
        "natality",
        "run",
        *size,
        "--engine",
        "mesa",
        "--out",
        tmp_path,
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not (tmp_path / "checkpoint.npz").exists():
            time.sleep(0.02)
        process.send_signal(stop)
        # Workers share the pipe, so it closes only when they have ended too.
        said = process.communicate(timeout=60)[1]
    assert (process.returncode, "--resume" in said) == (code, stop == signal.SIGTERM), said


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    sizes = []

    def pool(size, *arguments):
        sizes.append(size)
        return ThreadPoolExecutor(1)

    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(workers, "ProcessPoolExecutor", pool)
    workers.execute([], print, 128, threads=False)
    assert sizes == [61]
