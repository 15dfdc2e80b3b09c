"""Stream life histories to a Parquet file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from natality.abm.shards import LIFE, MOVE_ROW, Part
from natality.arrays import Array
from natality.model.schedules.schedules import Schedules

_LABEL = pa.dictionary(pa.int8(), pa.string())
SCHEMA = pa.schema(
    {
        "replicate": pa.int32(),
        "id": pa.int64(),
        "mother": pa.int64(),
        "sex": _LABEL,
        "birth": pa.float64(),
        "death": pa.float64(),
        "birth_order": pa.int32(),
        "group": _LABEL,
        "parity": pa.int32(),
        "parity_at_start": pa.int32(),
        "last_birth_before_start": pa.float64(),
        "arrival": pa.float64(),
        "emigration": pa.float64(),
    }
)


@contextmanager
def history_writer(path: Path, schedules: Schedules) -> Iterator[Callable[[Part], None]]:
    """The file gets its name only once it is complete."""
    partial = path.with_name(f".{path.name}.natality-partial")
    schema = _table(np.zeros(0, LIFE), np.zeros(0, int), schedules).schema
    try:
        with partial.open("wb") as file, pq.ParquetWriter(file, schema) as writer:

            def write(part: Part) -> None:
                replicates = np.repeat(
                    [s.replicate for s in part.shards], list(map(len, part.lives))
                )
                writer.write_table(_table(np.concatenate(part.lives), replicates, schedules))

            yield write
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _table(rows: Array, numbers: Array, schedules: Schedules) -> pa.Table:
    """An id is 63 bits of a person's key, so it names the same person in paired scenarios."""
    layout, combinations, is_move = (
        schedules.layout,
        schedules.combinations,
        rows["sex"] == MOVE_ROW,
    )
    lives, replicates = rows[~is_move], numbers[~is_move]
    stays, emigrated = lives["died"] >= layout.years, lives["emigrated"] == 1
    founder, male = lives["order"] == 0, lives["sex"] == 1
    columns = [
        (replicates, None),
        (lives["key"] >> 1, None),
        (lives["mother"] >> 1, founder),
        (lives["sex"], None),
        (layout.start + lives["born"], None),
        (layout.start + lives["died"], stays | emigrated),
        (lives["order"], founder),
        (combinations.groups[lives["group"]], None),
        (lives["parity"], male),
        (lives["parity_before"], male | ~founder),
        (layout.start + lives["last_birth_before"], lives["parity_before"] == 0),
        (layout.start + lives["arrived"], lives["arrived"] < 0),
        (layout.start + lives["died"], stays | ~emigrated),
    ]
    labels = {"sex": ["female", "male"], "group": list(schedules.scenario.group_names)}
    arrays = [
        pa.DictionaryArray.from_arrays(values.astype(np.int8), labels[field.name])
        if field.name in labels
        else pa.array(np.ascontiguousarray(values), mask=mask).cast(field.type)
        for field, (values, mask) in zip(SCHEMA, columns, strict=True)
    ]
    table = pa.Table.from_arrays(arrays, schema=SCHEMA)
    for trait in combinations.traits[1:]:
        held = np.array(
            [trait.values.index(own[trait.name]) for own in combinations.by_name], np.int8
        )
        table = table.append_column(
            trait.name, pa.DictionaryArray.from_arrays(held[lives["group"]], trait.values)
        )
    if schedules.moves or schedules.own_feedback:
        table = table.append_column("moves", _moves(rows[is_move], lives["key"], schedules))
    return table


def _moves(moves: Array, keys: Array, schedules: Schedules) -> pa.Array:
    """For each person, a list of (time, trait, value) in order."""
    values, names = (
        np.array(schedules.combinations.values),
        [t.name for t in schedules.combinations.traits],
    )
    by_key = np.argsort(keys)
    owners = by_key[np.searchsorted(keys[by_key], moves["key"])]
    order = np.lexsort((moves["born"], owners))
    moves, owners = moves[order], owners[order]
    codes = np.unique(values, return_inverse=True)[1].reshape(values.shape)
    row, trait = np.nonzero(codes[moves["order"]] != codes[moves["group"]])
    changes = pa.StructArray.from_arrays(
        [
            schedules.layout.start + moves["born"][row],
            pa.array(names).take(trait),
            pa.array(values.ravel().tolist()).take(moves["group"][row] * len(names) + trait),
        ],
        ["time", "trait", "value"],
    )
    return pa.ListArray.from_arrays(np.searchsorted(owners[row], np.arange(len(keys) + 1)), changes)
