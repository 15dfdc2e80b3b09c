"""The files of the plain form: their names, and how a table is written."""

import re
from collections.abc import Sequence
from pathlib import Path

from natality.arrays import Floats
from natality.folders.ownership import DATASET_FILES, OPTIONAL_FILES

FILES = DATASET_FILES
MIGRATION, PAST = OPTIONAL_FILES
ORDERS = tuple(f"order_{order}" for order in range(1, 11))


def write_by_age(
    path: Path,
    columns: Sequence[str],
    values: Floats,
    first_year: int,
    open_last_age: bool,
    with_year: bool = False,
) -> None:
    """`values` are by year, age and column. They are read back exactly."""
    ages = [str(age) for age in range(values.shape[1])]
    ages[-1] += "+" * open_last_age
    rows = [["year", "age", *columns]] + [
        [str(year), age, *(re.sub(r"\.0$", "", repr(value)) for value in row)]
        for year, by_age in enumerate(values.tolist(), first_year)
        for age, row in zip(ages, by_age, strict=True)
    ]
    skip = int(len(values) == 1 and not with_year)
    path.write_text("".join(",".join(row[skip:]) + "\n" for row in rows))
