"""Pick one country and one year out of a table, as labelled cells."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from natality.data.reader import vocabulary as words
from natality.data.reader.labels import Ages, Period, ages_of, period_of
from natality.data.reader.layout import VALUE, Column, Layout
from natality.data.reader.numbers import is_number
from natality.data.reader.vocabulary import (
    AGE,
    COUNTRY,
    MEASURE,
    ORDER,
    OTHER,
    SEX,
    SKIP,
    UNIT,
    YEAR,
)
from natality.errors import InputError, at, unknown

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Cell:
    text: str
    place: str
    ages: Ages
    sex: str | None
    measure: str | None
    unit: str | None
    order: int
    """0 for all births."""


def body_rows(layout: Layout) -> list[Row]:
    """The rows that hold data: not footnotes, and not the headings again."""
    grid, values = layout.grid, layout.having(VALUE)
    width, above = max(column.index for column in layout.columns) + 1, grid.rows[: layout.first_row]
    ages = layout.having(AGE)
    usual = len(grid.rows[layout.first_row])
    rows = []
    for number, row in enumerate(grid.rows[layout.first_row :], layout.first_row):
        padded = row + [""] * (width - len(row))
        has_age = bool(ages and ages_of(padded[ages[0].index]))
        if row in above or not (
            has_age or any(is_number(padded[column.index]) for column in values)
        ):
            continue
        if (
            not has_age
            and any(cell.casefold() == "total" for cell in row[:1])
            and ages
            and ages[0].index
        ):
            continue
        if grid.delimiter == " " and len(row) != usual:
            if not has_age:
                continue
            raise InputError(
                f"{grid.place(number)}: there are {len(row)} cells, not {usual} as above."
            )
        if any(map(is_number, row[max(usual, len(above[-1]) if above else 0) :])):
            raise InputError(
                f"{grid.place(number)}: there are more cells than the table has columns."
            )
        rows.append((number, padded))
    return rows


def _listing(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names if len(names) <= 12 else [*names[:6], "...", *names[-3:]])


def select_country(
    layout: Layout, rows: list[Row], wanted: Sequence[str], notes: list[str]
) -> tuple[list[Row], str]:
    columns = layout.having(COUNTRY)
    if not columns or not rows:
        # HMD and HFD open their title with the country.
        title = re.match(
            r"([^,]+), (Death|Life t|Population|Period|Exposure|Live b)", " ".join(layout.titles)
        )
        return rows, title[1] if title else ""
    places = {tuple(row[column.index] for column in columns) for _, row in rows}
    keys = set(map(words.squeezed, wanted))
    matches = {place for place in places if keys & set(map(words.squeezed, place))}
    if len(matches or places) > 1:
        if wanted and not matches:
            names = sorted({name for place in places for name in place})
            with at(layout.grid.name):
                raise InputError(
                    f"{unknown('country', wanted[0], names)} It has: "
                    f"{_listing(sorted(p[0] for p in places))}."
                )
        choices = sorted(" ".join(filter(None, place)) for place in matches or places)
        raise InputError(
            f"{layout.grid.name}: choose one with --country. It has: {_listing(choices)}."
        )
    (place,) = matches or places
    name = max(place, key=len)
    if wanted and not matches:
        notes.append(f"It covers only {name}, which is used for {wanted[0]}.")
    return [(n, row) for n, row in rows if tuple(row[c.index] for c in columns) == place], name


def select_year(
    layout: Layout, rows: list[Row], wanted: str | None, notes: list[str]
) -> tuple[list[Row], list[Column], Period | None]:
    values, down = layout.having(VALUE), layout.having(YEAR)[:1]
    periods = {period_of(column.facets[YEAR]) for column in values if YEAR in column.facets}
    for number, row in rows if down else []:
        if not (period := period_of(row[down[0].index])):
            raise InputError(f"{layout.grid.place(number)}: {row[down[0].index]!r} is not a year.")
        periods.add(period)
    if not periods:
        return rows, values, None
    chosen = _choose_period(sorted(filter(None, periods)), wanted, layout.grid.name, notes)
    if down:
        rows = [(number, row) for number, row in rows if period_of(row[down[0].index]) == chosen]
    return rows, [c for c in values if c.facets.get(YEAR, chosen.label) == chosen.label], chosen


def _choose_period(
    periods: list[Period], wanted: str | None, name: str, notes: list[str]
) -> Period:
    asked = period_of(wanted or "")
    year = asked.first if asked else 0
    inside = [period for period in periods if period.first <= year <= period.last]
    matches = (
        [period for period in periods if period == asked]
        # Where its territory changed, HMD's "+" is the population that lives through the year.
        or [period for period in inside if period.label.endswith("+")]
        or [period for period in inside if year < period.last]
        or inside
    )
    if len(periods) > 1 and len(matches) != 1:
        problem = (
            f"there is no year {wanted}" if wanted and not matches else "choose one with --year"
        )
        raise InputError(
            f"{name}: {problem}. It has: {_listing(period.label for period in matches or periods)}."
        )
    (chosen,) = matches or periods
    if wanted and chosen.label != wanted:
        notes.append(f"{chosen.label} is used for {wanted}.")
    return chosen


def select_variant(layout: Layout, rows: list[Row], notes: list[str]) -> list[Row]:
    for column in layout.having(OTHER):
        found = {row[column.index] for _, row in rows}
        preferred = [value for value in found if words.squeezed(value) in words.PREFERRED]
        if len(found) > 1 and len(preferred) == 1:
            rows = [(number, row) for number, row in rows if row[column.index] == preferred[0]]
            notes.append(f"Of the column {column.heading!r}, only {preferred[0]!r} is used.")
    return rows


def cells(layout: Layout, rows: list[Row], values: list[Column]) -> Iterator[Cell]:
    """A column's headings outrank the labels of a row, and those outrank the titles."""
    title = " ".join(layout.titles)
    defaults: dict[str, Any] = {
        SEX: words.sex_of(title),
        MEASURE: _title_measure(title),
        UNIT: words.unit_of(title),
    }
    for number, row in rows:
        place = layout.grid.place(number)
        with at(place):
            labels = defaults | _row_labels(layout, row)
            for column in values:
                facets = labels | column.facets
                if not (ages := ages_of(facets[AGE])):
                    raise InputError(f"{facets[AGE]!r} is not an age.{_age_hint(facets[AGE])}")
                if facets[MEASURE] != SKIP:
                    yield Cell(
                        row[column.index],
                        place,
                        ages,
                        facets[SEX],
                        facets[MEASURE],
                        facets[UNIT],
                        facets.get(ORDER, 0),
                    )


def _age_hint(label: str) -> str:
    if re.fullmatch(r"\d+[.,]5", label):
        return " Give whole years, or a group such as 15-19, not its mid-point."
    if re.search(r"\d[-/.]\w+|[a-z]-\d", label):
        return " A spreadsheet may have turned it into a date."
    return ""


def _title_measure(title: str) -> str | None:
    # Credits name a "Population Division" or a "Mortality Database", whatever the table holds.
    measure = words.measure_of(
        re.sub(r"(?i)\w+ (division|prospects|database)|%|\bratio\b|\bshare\b", "", title)
    )
    return None if measure == SKIP else measure


def _row_labels(layout: Layout, row: list[str]) -> dict[str, Any]:
    labels: dict[str, Any] = {}
    for column in layout.columns:
        cell = row[column.index]
        if column.role == AGE:
            labels[AGE] = cell
        elif column.role == SEX:
            if not (sex := words.sex_of(cell)):
                raise InputError(f"{cell!r} is not a sex. Write female, male or both.")
            labels[SEX] = sex
        elif column.role in (MEASURE, UNIT):
            known = words.facets_of(cell)
            labels |= {facet: known[facet] for facet in {column.role, UNIT} if facet in known}
        elif column.role == ORDER:
            digits = re.search(r"\d+", cell)
            labels[ORDER] = int(digits[0]) if digits else 0
            if not digits and words.sex_of(cell) != "both":
                labels[MEASURE] = SKIP
    return labels
