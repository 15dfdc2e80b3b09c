"""A collector's state as one file: a result's sample.npz, or a checkpoint."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, BinaryIO
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

import numpy as np

from natality.abm.runner.collector import Collector
from natality.abm.runner.design import Design
from natality.abm.runner.saving.row_log import Mark, read_rows
from natality.arrays import Floats
from natality.errors import InputError
from natality.folders.ownership import draft_beside, log_beside
from natality.model.counting.tally import Layout, Tally

_NOT_COUNTED = dict.fromkeys(["orders", "first_age_sum", "male_groups", "group_births"], np.nan)
"""In the first format. It lacks migrants and moves too, but there were none."""


def write_state(
    collector: Collector, identity: dict[str, Any], path: Path, mark: Mark | None = None
) -> None:
    """Tallies are stored by name. The file is replaced at once, so it is never half written.

    A finished ensemble is stored whole, and compressed where it holds only counts. A checkpoint
    has a `mark`, and leaves its replicates to the log beside it.
    """
    layout = collector.layout
    arrays: dict[str, Any] = dict(collector.by_replicate) if mark is None else {}
    unfinished = np.array([packed for packed, _ in collector.unfinished.values()]).reshape(
        -1, len(layout.zeros())
    )
    for prefix, packed in (collector.by_batch | {"unfinished": unfinished}).items():
        arrays |= {
            f"{prefix}.{name}": table for name, table in layout.view(packed)._asdict().items()
        }
    about: dict[str, Any] = {
        "identity": identity,
        "design": asdict(collector.design),
        "woman_years": collector.woman_years,
        "seconds": collector.seconds,
        "capped": sorted(collector.capped),
        "awaited": {
            replicate: sorted(awaited) for replicate, (_, awaited) in collector.unfinished.items()
        },
    }
    if mark is not None:
        about |= {"log": mark, "with_pde": collector.with_pde}
    temporary = draft_beside(path)
    try:
        with temporary.open("wb") as file:
            _write_arrays(
                file,
                arrays | {"about": np.array(json.dumps(about)), "founders": collector.founders},
                compress=mark is None and not collector.with_pde,
            )
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _write_arrays(file: BinaryIO, arrays: dict[str, Any], compress: bool) -> None:
    """As `numpy.savez_compressed` does, but at the fastest level, which is nearly as small."""
    with ZipFile(file, "w", ZIP_DEFLATED if compress else ZIP_STORED, compresslevel=1) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, np.ascontiguousarray(array) if array.ndim else array)


@contextmanager
def opened_state(path: Path) -> Iterator[tuple[Any, dict[str, Any]]]:
    """The file's arrays, and what it says about them."""
    try:
        with path.open("rb") as file, np.load(file) as saved:
            yield saved, json.loads(saved["about"].item())
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # Damage can surface in zipfile, zlib, NumPy's header parser or JSON, each in its own way.
        raise InputError(f"{path}: the saved work is damaged ({error}).") from None


def read_about(path: Path) -> tuple[dict[str, Any], Design]:
    """The identity of the run that saved the file, and its design."""
    with opened_state(path) as (_, about):
        return about["identity"], Design(**about["design"])


def read_state(path: Path, layout: Layout, replicates: int | None = None) -> Collector:
    """With room for more `replicates`, if given."""

    def packed(prefix: str, into: Floats) -> Floats:
        for name, table in zip(Tally._fields, layout.view(into), strict=True):
            is_lacking = is_first_format and f"{prefix}.{name}" not in saved
            table[...] = _NOT_COUNTED.get(name, 0.0) if is_lacking else saved[f"{prefix}.{name}"]
        return into

    with opened_state(path) as (saved, about):
        before = Design(**about["design"])
        design = replace(before, replicates=replicates or before.replicates)
        is_first_format = "observed.moves" not in saved
        with_pde = about.get("with_pde", "scores" in saved)
        collector = Collector(design, layout, with_pde, about["woman_years"], about["seconds"])
        collector.founders, collector.capped = saved["founders"], set(about.get("capped", ()))
        if "log" in about:
            read_rows(log_beside(path), Mark(*about["log"]), collector.by_replicate)
        else:
            for name, table in collector.by_replicate.items():
                rows = saved[name]
                if is_first_format and rows.ndim == 3:
                    later = [(0, 0), (0, 0), (0, table.shape[2] - rows.shape[2])]
                    rows = np.pad(rows, later, constant_values=np.nan)
                table[: before.replicates] = rows
        for prefix, table in collector.by_batch.items():
            packed(prefix, table)
        partial = zip(
            about["awaited"].items(),
            packed("unfinished", layout.zeros(len(about["awaited"]))),
            strict=True,
        )
        collector.unfinished = {
            int(replicate): (tally, set(awaited)) for (replicate, awaited), tally in partial
        }
    return collector
