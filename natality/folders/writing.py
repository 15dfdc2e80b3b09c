"""Claim a folder, stage its files, and publish them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from natality.errors import InputError
from natality.folders.locking import LOCK, locked
from natality.folders.ownership import CHECKPOINT, RESULT, Kind, is_clutter, saved_work_in
from natality.folders.swap import WORK, Swap


@contextmanager
def writing(folder: Path, overwrite: bool = False, kind: Kind = RESULT) -> Iterator[Path]:
    """Yield a staging folder, whose files move into `folder` if the block ends well.

    Overwriting replaces the files of the earlier result, and leaves any others alone.
    """
    existed, swap = folder.exists(), Swap(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            swap.finish()
            _require_replaceable(folder, overwrite, kind)
            try:
                swap.work.mkdir(exist_ok=True)
                # What could not be cleared away before must not pass for part of this swap.
                swap.new.mkdir()
                swap.old.mkdir()
                yield swap.new
                unfinished = saved_work_in(folder) if kind is RESULT else set()
                swap.carry_out(kind.owned(folder) | unfinished, kind.last)
            finally:
                swap.tidy()
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({_cause(error)}).{_kept(folder, kind)}"
        ) from None
    finally:
        if not existed:
            with suppress(OSError):
                folder.rmdir()


def destination(staging: Path) -> Path:
    """The folder into which a staging folder's files will move."""
    return staging.parents[1]


def settle(folder: Path) -> None:
    """Before a folder is read: finish a save that was killed while its files moved into place."""
    swap = Swap(folder)
    try:
        if swap.plan.exists():
            with locked(folder, patience=5):
                swap.finish()
    except OSError as error:
        raise InputError(
            f"{folder}: a save was cut short, and cannot be finished ({_cause(error)})."
        ) from None


def _require_replaceable(folder: Path, overwrite: bool, kind: Kind) -> None:
    unfinished = saved_work_in(folder)
    names = {path.name for path in folder.iterdir() if not path.name.startswith((WORK, LOCK))}
    present = {name for name in names - unfinished if not is_clutter(name)}
    if CHECKPOINT in unfinished and not overwrite:
        raise InputError(
            f"{folder}: it holds an unfinished run. Pass --resume to go on, or --overwrite."
        )
    if present and not overwrite:
        raise InputError(f"{folder}: the folder is not empty. Choose another, or pass --overwrite.")
    if present and CHECKPOINT not in unfinished and not kind.owned(folder):
        whose = (
            f"its {kind.last} is damaged or another tool's"
            if kind.last in present
            else f"it holds no {kind.last}"
        )
        raise InputError(f"{folder}: {whose}, so its files are not natality's to replace.")


def _cause(error: OSError) -> str:
    name = f"{Path(str(error.filename)).name}: " if error.filename else ""
    hint = "; if a program has it open, close it" * isinstance(error, PermissionError)
    return f"{name}{error.strerror or error}{hint if name else ''}"


def _kept(folder: Path, kind: Kind) -> str:
    with suppress(OSError):
        saved = " The simulated work is saved: --resume goes on from it."
        return " What it held is intact." * bool(kind.owned(folder)) + saved * (
            CHECKPOINT in saved_work_in(folder)
        )
    return ""
