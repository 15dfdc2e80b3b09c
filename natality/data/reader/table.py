"""Read one file or DataFrame into series by age."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from natality.data.reader import selection
from natality.data.reader.grid import frame_grid, read_grid
from natality.data.reader.labels import Period, period_of
from natality.data.reader.layout import VALUE, Layout, find_layout
from natality.data.reader.numbers import decimal_mark
from natality.data.reader.series import COUNTS, Series, make_series
from natality.data.reader.vocabulary import AGE, YEAR, sex_of
from natality.errors import InputError

Source: TypeAlias = str | Path | pd.DataFrame


@dataclass(frozen=True)
class Table:
    name: str
    shape: str
    country: str
    period: Period | None
    series: tuple[Series, ...]
    notes: tuple[str, ...]

    def frame(self) -> pd.DataFrame:
        rows = [
            (
                each.measure or "value",
                each.sex or "",
                each.order,
                each.label(index),
                value,
                each.unit or "",
            )
            for each in self.series
            for index, value in enumerate(each.values)
        ]
        return pd.DataFrame(rows, columns=["measure", "sex", "birth_order", "age", "value", "unit"])

    def __str__(self) -> str:
        facts = [self.shape, self.country, self.period.label if self.period else "no year"]
        lines = [f"{self.name}: {'; '.join(filter(None, facts))}"]
        for each in self.series:
            order = f"order {each.order}" if each.order else ""
            what = ", ".join(filter(None, [each.measure or "values", each.sex, order, each.unit]))
            missing = int(np.isnan(each.values).sum())
            lines.append(
                f"  {what}: {len(each.values)} ages from {each.label(0)} to "
                f"{each.label(len(each.values) - 1)}"
                f"{f' ({missing} missing)' if missing else ''}; sum {np.nansum(each.values):.12g}"
            )
        return "\n".join([*lines, *(f"  {note}" for note in self.notes)])


def as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]


def read_source(
    source: Source,
    *,
    year: int | str | None = None,
    country: str | Sequence[str] | None = None,
    sheet: str | Sequence[str] | None = None,
    columns: str | Sequence[str] | None = None,
    decimal: str | None = None,
    role: str = "",
) -> Table:
    """`role` is "population", "mortality" or "fertility", for naming flags and DataFrames."""
    if year is not None and not period_of(str(year)):
        raise InputError(f"{year!r} is not a year.")
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark is '.' or ',', not {decimal!r}.")
    if isinstance(source, pd.Series):
        source = source.to_frame()
    if isinstance(source, pd.DataFrame):
        grid = frame_grid(source, f"the {role} DataFrame".replace("  ", " "))
    else:
        grid = read_grid(Path(source), as_list(sheet))
    names = [
        name.strip() for name in (columns.split(",") if isinstance(columns, str) else columns or [])
    ]
    countries = list(map(str, as_list(country)))
    layout = find_layout(grid, names, countries, f"--{role}-columns" if role else "--columns")
    notes: list[str] = []
    body = selection.body_rows(layout)
    rows, place = selection.select_country(layout, body, countries, notes)
    rows, values, period = selection.select_year(
        layout, rows, None if year is None else str(year), notes
    )
    groups = defaultdict(list)
    for cell in selection.cells(layout, selection.select_variant(layout, rows, notes), values):
        groups[cell.sex, cell.measure, cell.order].append(cell)
    if not groups:
        raise InputError(f"{grid.name}: there are no values in it.")
    # The whole table has a say on the decimal mark, not only the chosen rows.
    every = [column.index for column in layout.having(VALUE)]
    evidence = (
        (grid.place(number), row[index]) for number, row in rows + body[:2000] for index in every
    )
    decimal = decimal or decimal_mark(evidence, grid.delimiter, "Give --decimal . or --decimal ,")
    series = tuple(make_series(cells, decimal, grid.name, notes) for cells in groups.values())
    for each in series:
        _check_total(each, grid.name)
    return Table(grid.name, _shape(layout), place, period, series, tuple(dict.fromkeys(notes)))


def _check_total(series: Series, name: str) -> None:
    found = np.nansum(series.values) + series.unknown_age
    is_count = series.measure in COUNTS or (
        series.measure is None and series.total > series.values.max() > 100
    )
    if is_count and abs(found - series.total) > 0.005 * series.total + len(series.values) / 2:
        raise InputError(
            f"{name}: the ages add up to {found:,.0f}, but the table's total is "
            f"{series.total:,.0f}. "
            "Are rows missing, or is a number mistyped?"
        )


def _shape(layout: Layout) -> str:
    across = {facet for column in layout.having(VALUE) for facet in column.facets}
    if across & {AGE, YEAR}:
        return f"wide table with {'ages' if AGE in across else 'years'} across"
    return "long table" if len(layout.having(VALUE)) == 1 else "table with ages down"


def with_sex(table: Table, sex: str) -> Table:
    """Give `sex` to the values that name none."""
    if sex_of(sex) not in ("female", "male"):
        raise InputError(
            f"the sex is 'female' or 'male', not {sex!r}. To use one table for both, give it "
            "twice, with --sex female --sex male."
        )
    return replace(
        table, series=tuple(replace(each, sex=each.sex or sex_of(sex)) for each in table.series)
    )


def read_table(
    source: Source,
    *,
    year: int | str | None = None,
    country: str | None = None,
    sheet: str | None = None,
    columns: str | Sequence[str] | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """One year of a file as a tidy table, with values as printed and no totals or repeats."""
    return read_source(
        source, year=year, country=country, sheet=sheet, columns=columns, decimal=decimal
    ).frame()
