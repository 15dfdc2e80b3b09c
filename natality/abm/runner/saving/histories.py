"""Stream life histories to a Parquet file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from natality.abm.shards import Part
from natality.arrays import Array
from natality.model.counting.tally import Layout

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
    }
)


@contextmanager
def history_writer(path: Path, layout: Layout) -> Iterator[Callable[[Part], None]]:
    """The file gets its name only once it is complete."""
    partial = path.with_name(f".{path.name}.natality-partial")
    try:
        with partial.open("wb") as file, pq.ParquetWriter(file, SCHEMA) as writer:

            def write(part: Part) -> None:
                replicates = np.repeat(
                    [s.replicate for s in part.shards], list(map(len, part.lives))
                )
                writer.write_table(_table(np.concatenate(part.lives), replicates, layout))

            yield write
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _table(lives: Array, replicates: Array, layout: Layout) -> pa.Table:
    """An id is 63 bits of a person's key, so it names the same person in paired scenarios."""
    founder, male = lives["order"] == 0, lives["sex"] == 1
    columns = [
        (replicates, None),
        (lives["key"] >> 1, None),
        (lives["mother"] >> 1, founder),
        (lives["sex"], None),
        (layout.start + lives["born"], None),
        (layout.start + lives["died"], lives["died"] >= layout.years),
        (lives["order"], founder),
        (lives["group"], None),
        (lives["parity"], male),
        (lives["parity_before"], male | ~founder),
        (layout.start + lives["last_birth_before"], lives["parity_before"] == 0),
    ]
    labels = {"sex": ["female", "male"], "group": list(layout.group_names)}
    arrays = [
        pa.DictionaryArray.from_arrays(values.astype(np.int8), labels[field.name])
        if field.name in labels
        else pa.array(np.ascontiguousarray(values), mask=mask).cast(field.type)
        for field, (values, mask) in zip(SCHEMA, columns, strict=True)
    ]
    return pa.Table.from_arrays(arrays, schema=SCHEMA)
