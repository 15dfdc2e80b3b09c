"""Read the data archive of Wang, Dessalles and Chou (2022): one number a line, ages 0 to 99."""

from pathlib import Path

import numpy as np

from natality.arrays import Floats
from natality.data.dataset import MAX_BIRTH_RATE, MAX_DEATH_RATE, MAX_PEOPLE, Dataset
from natality.data.numbers import decimal_mark
from natality.data.text import checksum, read_text
from natality.data.values import checked_value
from natality.errors import InputError

AGES = 100
CHINA_FILES = ("popf.dat", "popm.dat", "drf.dat", "drm.dat", "br.dat")
SOURCE = "Wang, Dessalles and Chou (2022), data archive, doi:10.5281/zenodo.6394805"


def read_china(folder: Path) -> Dataset:
    females, males, female_deaths, male_deaths, births = (folder / name for name in CHINA_FILES)
    return Dataset(
        name="China 1981",
        year=1981,
        population=np.array([_column(path, "count", MAX_PEOPLE) for path in (females, males)]),
        mortality=np.array(
            [[_column(path, "death rate", MAX_DEATH_RATE) for path in (female_deaths, male_deaths)]]
        ),
        fertility=_column(births, "birth rate", MAX_BIRTH_RATE).reshape(1, AGES, 1),
        female_share_at_birth=np.array([0.48]),
        source=f"{SOURCE}; from the 1982 census of China.",
        licence="none stated",
        checksums={name: checksum(folder / name) for name in CHINA_FILES},
    )


def _column(path: Path, what: str, limit: float) -> Floats:
    lines = enumerate(read_text(path).split("\n"), 1)
    cells = [(f"{path}, line {number}", line.strip()) for number, line in lines if line.strip()]
    decimal = decimal_mark(cells, "", "Write the numbers without separators.")
    values = [
        checked_value(cell, decimal, f"{place}: the {what} at age {age}", limit)
        for age, (place, cell) in enumerate(cells)
    ]
    if len(values) != AGES:
        raise InputError(f"{path}: there are {len(values)} values; ages 0 to 99 need {AGES}.")
    return np.array(values)
