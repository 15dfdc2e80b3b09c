"""Result folders: complete or absent, never overwritten unasked, with one writer at a time."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from natality.errors import InputError

RECORD = "run.json"
STAGING = ".partial"
CHECKPOINT = "checkpoint.npz"
"""An unfinished run's saved work. It outlives a failure, and goes once the result is complete."""
_LOCK = ".lock"


def log_beside(checkpoint: Path) -> Path:
    return checkpoint.with_name(f"{checkpoint.name}.rows")


def draft_beside(checkpoint: Path) -> Path:
    return checkpoint.with_name(f".{checkpoint.name}.partial")


_BESIDE_CHECKPOINT = (log_beside(Path(CHECKPOINT)).name, draft_beside(Path(CHECKPOINT)).name)


@contextmanager
def writing(folder: Path, overwrite: bool = False, last: str = RECORD) -> Iterator[Path]:
    """Yield a staging folder, whose files move into `folder` if the block ends well.

    `last` marks a folder as complete, so it is the first file to go and the last to arrive.
    Overwriting replaces the files of the earlier result, and leaves any others alone.
    """
    existed, staging = folder.exists(), folder / STAGING
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder):
            old = _replaceable(folder, overwrite, last)
            shutil.rmtree(staging, ignore_errors=True)
            staging.mkdir()
            try:
                yield staging
                _publish(staging, folder, old, last)
            finally:
                shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        kept = (
            " The simulated work is saved: --resume goes on from it."
            * (folder / CHECKPOINT).is_file()
        )
        raise InputError(
            f"{folder}: cannot be written ({error.strerror or error}).{kept}"
        ) from None
    finally:
        if not existed:
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: another run is writing to this folder.") from None
    try:
        yield
    finally:
        with suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()


def _replaceable(folder: Path, overwrite: bool, last: str) -> set[str]:
    """The names that belong to an earlier result."""
    present = {path.name for path in folder.iterdir()} - {STAGING, _LOCK, *_BESIDE_CHECKPOINT}
    if CHECKPOINT in present and not overwrite:
        raise InputError(
            f"{folder}: it holds an unfinished run. Pass --resume to go on, or --overwrite."
        )
    if present and not overwrite:
        raise InputError(f"{folder}: the folder is not empty. Choose another, or pass --overwrite.")
    if present and not present & {last, CHECKPOINT}:
        raise InputError(
            f"{folder}: it holds no {last}, so its files are not natality's to replace."
        )
    with suppress(ValueError, KeyError, TypeError, FileNotFoundError):
        return present & {RECORD, *json.loads((folder / RECORD).read_bytes())["files"]}
    return {RECORD}


def _publish(staging: Path, folder: Path, old: set[str], last: str) -> None:
    new = {path.name for path in staging.iterdir()}
    for name in new - old if last == RECORD else ():
        if (folder / name).exists():
            raise InputError(
                f"{folder / name}: this file is not from the earlier result, and the new one "
                "needs its name. Move it away."
            )
    for name in sorted(old | new, key=lambda name: name != last):
        if (folder / name).is_dir():
            shutil.rmtree(folder / name)
        (folder / name).unlink(missing_ok=True)
    for name in sorted(new, key=lambda name: name == last):
        (staging / name).replace(folder / name)
    for name in (CHECKPOINT, *_BESIDE_CHECKPOINT):
        (folder / name).unlink(missing_ok=True)
