"""Saving, with a failure and with a kill at every file operation."""

import errno
import json
import os
import shutil
import sys
from pathlib import Path

import pytest
from helpers import constant_rates

import natality as nt
from natality.folders import locking

OPERATIONS = {"open", "os.rename", "os.remove", "os.mkdir", "os.rmdir"}
MINE = {
    "notes.txt": "mine",
    "scenario-data/why.txt": "mine too",
    ".partial/a": "also",
    ".lock": "x",
}
TRAP = {}


def _hook(event, arguments):
    """Python reports each file operation just before it happens."""
    if TRAP and event in OPERATIONS:
        path = arguments[0]
        # Removing a tree names its files relative to an open folder.
        if isinstance(path, str | os.PathLike) and (
            TRAP["in"] in str(path) or not Path(path).is_absolute()
        ):
            TRAP["count"] += 1
            TRAP["act"](TRAP["count"])


sys.addaudithook(_hook)


def trapped(folder, act, work):
    """The number of file operations that `work` makes."""
    TRAP.update({"in": str(folder), "count": 0, "act": act})
    try:
        work()
    finally:
        count = TRAP["count"]
        TRAP.clear()
    return count


@pytest.fixture(scope="module", params=["result", "dataset"])
def saved(request):
    """An old and a new thing to save, and how to tell which one a folder holds."""
    old, new = (constant_rates(birth, 0.05, ages=4) for birth in (0.1, 0.2))
    if request.param == "dataset":
        return old, new, {}, lambda out: nt.load_dataset(out).total_fertility > 0.6

    def is_new(out):
        result = nt.load(out)
        assert (nt.load_dataset(out / "scenario-data").total_fertility > 0.6) == (
            result.kind == "leslie"
        )
        return result.kind == "leslie"

    old = nt.precision(nt.Scenario(data=old, years=2, natural_delay=0))
    return old, nt.leslie(nt.Scenario(data=new, natural_delay=0)), {"report": False}, is_new


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def assert_intact(folder, files):
    assert {name: (folder / name).read_text() for name in files} == files


def assert_recovers(out, saved):
    _, new, how, is_new = saved
    untouched = shutil.copytree(out, out.with_name(out.name + "-unread"))
    outcome = is_new(out)
    for folder in (out, untouched):
        new.save(folder, overwrite=True, **how)
        assert is_new(folder)
        assert_intact(folder, MINE)
        assert not list(folder.glob(".natality-*"))
    return outcome


def test_a_kill_at_any_operation_leaves_the_old_or_the_new(saved, tmp_path):
    """A copy of the folder at that moment is what a kill would leave."""
    old, new, how, _ = saved
    out = old.save(tmp_path / "out", **how)
    write(out, MINE)

    def copy(count):
        trap = TRAP.copy()
        TRAP.clear()
        shutil.copytree(out, tmp_path / f"killed-{count}")
        TRAP.update(trap)

    count = trapped(out, copy, lambda: new.save(out, overwrite=True, **how))
    outcomes = [assert_recovers(tmp_path / f"killed-{n + 1}", saved) for n in range(count)]
    assert count > 20
    assert (outcomes[0], outcomes[-1]) == (False, True)
    assert outcomes == sorted(outcomes)


@pytest.mark.parametrize("lasts", [1, 1000], ids=["once", "for good"])
@pytest.mark.parametrize("failure", [PermissionError(13, "in use"), KeyboardInterrupt()], ids=repr)
def test_a_failure_at_any_operation_leaves_the_old_or_the_new(saved, tmp_path, failure, lasts):
    old, new, how, _ = saved
    start = old.save(tmp_path / "start", **how)
    write(start, MINE)
    refused = 0
    for first in range(1, 1000):
        out = shutil.copytree(start, tmp_path / f"failed-{first}")

        def fail(count, first=first):
            if first <= count < first + lasts:
                raise failure

        try:
            count = trapped(out, fail, lambda out=out: new.save(out, overwrite=True, **how))
        except (nt.InputError, KeyboardInterrupt):
            refused += 1
            assert_recovers(out, saved)
            continue
        assert assert_recovers(out, saved)
        if count < first:
            break
    assert refused > 15


@pytest.mark.parametrize(
    "files",
    [
        {"run.json": json.dumps({"files": ["thesis.tex", "raw"]}), "thesis.tex": "x", "raw/a": "x"},
        {"run.json": "[1]"},
        {"run.json": "{"},
        {"checkpoint.npz": "my model", "checkpoint.npz.rows": "x"},
        {"dataset.toml": "title = 'another tool'", "population.csv": "x"},
        {".partial/mine.txt": "x"},
    ],
    ids=lambda files: next(iter(files)),
)
def test_another_tools_folder_is_left_alone(saved, tmp_path, files):
    write(tmp_path, files)
    with pytest.raises(nt.InputError, match="not natality's"):
        saved[0].save(tmp_path, overwrite=True, **saved[2])
    assert_intact(tmp_path, files)


def test_a_record_cannot_name_files_outside_its_folder(cli):
    cli("leslie", "--out", "out", "--no-report")
    write(Path(), {"thesis.tex": "x", "raw/a.csv": "x"})
    Path("out/link").symlink_to(Path("raw").resolve())
    record = json.loads(Path("out/run.json").read_text())
    record["files"] += ["../thesis.tex", str(Path("thesis.tex").resolve()), "link/a.csv", ""]
    Path("out/run.json").write_text(json.dumps(record))
    assert cli("leslie", "--out", "out", "--no-report", "--overwrite").code == 0
    assert_intact(Path(), {"thesis.tex": "x", "raw/a.csv": "x"})


def test_a_first_release_folder_is_replaced_but_not_the_users_files_in_it(cli):
    out = shutil.copytree(Path(__file__).parents[1] / "results/format-1", Path("out"))
    files = {"scenario-data/why.txt": "mine", "checkpoint.npz": "my model"}
    write(out, files)
    assert "Move it away" in cli("run", "--out", out, "--overwrite").err
    assert cli("leslie", "--out", out, "--no-report", "--overwrite").code == 0
    assert_intact(out, files)
    assert sorted(path.name for path in out.rglob("*.csv")) == ["leslie.csv"]


def test_a_file_managers_clutter_is_not_in_the_way(cli):
    files = dict.fromkeys([".DS_Store", "Thumbs.db", "desktop.ini", "._x"], "x")
    write(Path("out"), files)
    assert cli("leslie", "--out", "out", "--no-report").code == 0
    assert_intact(Path("out"), files)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX locks")
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_works(cli, monkeypatch, code):
    def refuse(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", refuse)
    assert cli("leslie", "--out", "out", "--no-report").code == 0
    assert not list(Path("out").glob(locking.LOCK + "*"))


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_paths_need_not_be_utf_8(cli, plain):
    odd = Path(os.fsdecode(b"donn\xe9es"))
    odd.mkdir()
    shutil.copytree(plain, odd / odd)
    scenario, rules = odd / f"{odd}.toml", odd / "mine.py"
    scenario.write_text("[population]\nyears = 2\n")
    rules.write_text("import natality\n@natality.rule(bound=1)\ndef mine(woman):\n    return 0.5\n")
    done = cli(
        "run",
        scenario,
        "--data",
        odd / odd,
        "--rules",
        rules,
        "--women",
        50,
        "--life-histories",
        "--out",
        odd / "out",
    )
    assert done.code == 0, done.err
    again = nt.load(odd / "out")
    assert nt.load_dataset(again.scenario.data).population.sum() == 12570
