"""The UN's files as arrays by area. They are slow to parse, so that is done once and cached."""

import hashlib
import logging
import os
import warnings
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from natality.arrays import Array
from natality.data.sources.downloads import CHECKSUMS, cache_folder, fetch

FILES = {
    name.partition("/")[2]: digest
    for name, digest in CHECKSUMS.items()
    if name.startswith("wpp2024/")
}
FIRST, END = 1950, 2100


def tables() -> dict[str, Array]:
    """The first axis follows `codes`. People are single, and years calendar years from 1950."""
    return _cached(fetch("wpp2024", list(FILES)), cache_folder())


@lru_cache(maxsize=1)
def _cached(folder: Path, cache: Path) -> dict[str, Array]:
    digest = hashlib.sha256(repr(FILES).encode() + Path(__file__).read_bytes()).hexdigest()[:12]
    path = cache / "wpp2024" / f"parsed-{digest}.npz"
    # Damage can surface in many ways, and the cure is always to parse again.
    with suppress(Exception), path.open("rb") as file, np.load(file) as saved:
        return dict(saved)
    logging.getLogger("natality").info("Parsing the UN's files; later runs skip this.")
    found: dict[str, Any] = _parse(folder)
    draft = path.with_suffix(f".{os.getpid()}.npz")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            np.savez(draft, **found)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    return found


def _parse(folder: Path) -> dict[str, Array]:
    import pandas as pd
    import rdata

    names = pd.read_csv(folder / "tfr.txt", sep="\t", index_col="country_code")["country"]

    def wide(*stems: str) -> Array:
        """By area, year or period, and age group."""
        parts = [
            pd.read_csv(folder / f"{stem}.txt", sep="\t", index_col="country_code")
            .loc[names.index]
            .filter(regex=r"^\d{4}")
            for stem in stems
        ]
        values = np.hstack([part.to_numpy(float) for part in parts])
        return values.reshape(len(names), -1, values.shape[1]).swapaxes(1, 2)

    def long(stems: str, *columns: str) -> Array:
        """By area, year, column and age. Within a year, the files list ages in rising order."""
        with warnings.catch_warnings():
            # The reader knows no data.table, and rightly takes it for a data frame.
            warnings.simplefilter("ignore")
            parts = [rdata.read_rda(folder / f"{stem}.rda")[stem] for stem in stems.split()]
        table = pd.concat(parts).sort_values(["country_code", "year"], kind="stable")
        codes, years = table["country_code"].unique().tolist(), table["year"].nunique()
        values = table[list(columns)].to_numpy(float).reshape(len(codes), years, -1, len(columns))
        return values[[codes.index(code) for code in names.index]].swapaxes(2, 3)

    def bounds(stem: str, name: str, median: str = "") -> Array:
        """By area and year from 2024: the median, and the ends of the 95% and 80% intervals."""
        ends = (f"{name}_{end}" for end in ("95l", "80l", "80u", "95u"))
        return long(stem, median or name, *ends)[..., 0]

    flows = 1000 * long("misc1dt miscproj1dt", "births", "deaths", "PopChange")[..., 0]
    # The UN's first total is for the end of 2024. The earlier ones follow from the changes.
    later = 1000 * long("popproj1dt", "popF", "popM").sum(axis=(2, 3))
    earlier = later[:, :1] - flows[:, 2024 - FIRST :: -1, 2].cumsum(axis=1)[:, ::-1]
    return {
        "codes": names.index.to_numpy(),
        "names": names.to_numpy(str),
        "counts": 1000 * long("popAge5dt popprojAge5dt", "popF", "popM"),
        "mortality": np.stack([wide("mxF5"), wide("mxM5")], axis=2),
        "fertility": wide("tfr", "tfrprojMed") * wide("percentASFR5") / 500,
        "sex_ratio": wide("sexRatio")[..., 0],
        "net_totals": 1000 * wide("migration")[..., 0],
        "net_by_age": np.round(1000 * long("migprojAge1dt", "migF", "migM")).astype(np.int32),
        "new_year_totals": np.hstack([earlier, later]),
        "births_and_deaths": flows[..., :2],
        "life_expectancy": long("e01dt e0proj1dt", "e0F", "e0M")[..., 0],
        "tfr_bounds": bounds("tfrproj1dt", "tfr"),
        "life_bounds": np.stack([bounds("e0proj1dt", "e0F"), bounds("e0proj1dt", "e0M")], axis=2),
        "net_bounds": 1000 * bounds("migproj1dt", "mig"),
        "population_bounds": 1000 * bounds("popproj1dt", "pop", "popF")[..., 1:],
    }
