"""Find a table's titles, headings and body, and what each column holds."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from natality.data.reader import vocabulary as words
from natality.data.reader.grid import Grid
from natality.data.reader.labels import ages_of, period_of
from natality.data.reader.numbers import is_missing, is_number
from natality.data.reader.vocabulary import AGE, COUNTRY, MEASURE, OTHER, SEX, SKIP, YEAR
from natality.errors import InputError

VALUE = "value"
_SEARCHED_ROWS = 100


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    role: str
    facets: dict[str, Any] = field(default_factory=dict)
    """For a column of values, what its headings say of them: a sex, a year, an age and so on."""


@dataclass(frozen=True)
class Layout:
    grid: Grid
    titles: list[str]
    first_row: int
    columns: list[Column]

    def having(self, role: str) -> list[Column]:
        return [column for column in self.columns if column.role == role]


def find_layout(grid: Grid, names: Sequence[str], countries: Sequence[str], option: str) -> Layout:
    """`names` stand in for the file's own headings. `option` is the flag that gives them."""
    grid = _unpack_keys(grid)
    width = Counter(map(len, grid.rows)).most_common(1)[0][0]
    first = _first_data_row(grid, width)
    headings = _heading_rows(grid, first, width)
    titles = [" ".join(filter(None, row)) for row in grid.rows[: first - len(headings)]]
    body = grid.rows[first : first + 400]
    filled = max(
        index + 1
        for row in body
        if len(row) == width or row is body[0]
        for index, cell in enumerate(row)
        if cell
    )
    if names:
        if not filled <= len(names) <= max(width, filled):
            raise InputError(
                f"{grid.place(first)}: there are {filled} columns, but {option} names {len(names)}."
            )
        headings = [list(names)]
    elif not headings:
        raise InputError(
            f"{grid.place(first)}: the table has no headings that can be recognised. Name its "
            f"{filled} columns with {option}, such as: age,males,females (- skips a column)."
        )
    columns = _columns(headings, body)
    percentages = [cell for cell in body[0] if cell.endswith("%") and is_number(cell[:-1].strip())]
    if percentages and not any(column.role == VALUE for column in columns):
        raise InputError(
            f"{grid.place(first)}: {percentages[0]!r} could be a rate or a share of a total. For "
            "rates, take out the % signs and give the unit per_100. Shares cannot be used."
        )
    if any(words.squeezed(column.heading) == "men" for column in columns):
        # Beside "Men", "Women" is a sex. On its own it heads the exposure to births.
        for column in columns:
            if words.squeezed(column.heading) == "women":
                column.facets.pop(MEASURE, None)
    return Layout(
        grid,
        titles,
        first,
        _choose_values(columns, countries, grid.place(max(first - 1, 0)), option),
    )


def _unpack_keys(grid: Grid) -> Grid:
    """Eurostat packs all its keys into the first column: freq,unit,age,geo\\TIME_PERIOD."""
    if "\\" not in grid.rows[0][0] or "," not in grid.rows[0][0]:
        return grid
    return replace(grid, rows=[[*row[0].split("\\")[0].split(","), *row[1:]] for row in grid.rows])


def _names_a_dimension(row: list[str]) -> bool:
    return any(
        words.role_of(cell) in (AGE, "age start", YEAR, COUNTRY, SEX) for cell in row if cell != "x"
    )


def _is_data(row: list[str], grid: Grid, width: int) -> bool:
    """A row with one age is data whatever its values, so that a bad value is never a heading."""
    cells = [cell for cell in row if cell]
    if (grid.delimiter == " " and len(row) != width) or _names_a_dimension(row):
        return False
    if all(map(period_of, cells)):
        return False
    ages = sum(age.kind != "total" for age in map(ages_of, cells) if age)
    return ages == 1 or (len(cells) > 1 and any(map(is_number, cells)))


def _first_data_row(grid: Grid, width: int) -> int:
    is_data = [_is_data(row, grid, width) for row in grid.rows[:_SEARCHED_ROWS]]
    headed = [
        row for row in range(1, len(is_data)) if is_data[row] and _heading_rows(grid, row, width)
    ]
    # Titles may hold numbers too, but never for three rows on end.
    runs = [row for row in range(len(is_data)) if all(is_data[row : row + 3])]
    if not headed + runs:
        raise InputError(
            f"{grid.name}: there is no table of numbers in its first {_SEARCHED_ROWS} rows."
        )
    return min(headed + runs)


def _heading_rows(grid: Grid, first: int, width: int) -> list[list[str]]:
    """From the top down. The lowest is the nearest row above the data that is not just a title."""
    found: list[list[str]] = []
    for row in reversed(grid.rows[max(first - 4, 0) : first]):
        if _is_data(row, grid, width) or (grid.delimiter == " " and len(row) != width):
            break
        cells = [cell for cell in row if cell]
        known = sum(bool(words.facets_of(cell) or period_of(cell)) for cell in row[1:])
        if len(cells) >= 2 and (_names_a_dimension(row) or known >= (2 if found else 1)):
            found.insert(0, row)
        elif found or not (len(cells) >= 2 or row[0] in ("", "x")):
            break
        else:
            # A row of units, under the headings proper.
            found.insert(0, row)
    recognised = any(
        _names_a_dimension(row) or any(words.facets_of(c) or period_of(c) for c in row)
        for row in found
    )
    return found if recognised else []


def _columns(headings: list[list[str]], body: list[list[str]]) -> list[Column]:
    columns = []
    spanning = [""] * len(headings)
    for index in range(max(map(len, headings))):
        own = [row[index] if index < len(row) else "" for row in headings]
        cells = [row[index] for row in body if index < len(row) and row[index]]
        # A merged heading is stored in its first column only.
        spanning = [cell or before for cell, before in zip(own[:-1], spanning, strict=False)]
        labels = [label for label in [*spanning, own[-1]] if label]
        lowest = next((label for label in reversed(own) if label), "")
        role = words.role_of(lowest) if lowest else _role_by_content(cells)
        if len(own) > 1 and own[-2] and re.fullmatch(r"[(\[].*[)\]]|-+|years", own[-1]):
            # The lowest row gives units.
            role, labels = words.role_of(own[-2]), [*labels[:-1], own[-1].replace("years", "")]
        if (
            role is None
            and not words.facets_of(lowest)
            and not period_of(lowest)
            and not ages_of(lowest)
        ):
            role = next((r for r in map(words.role_of, own) if r in (AGE, YEAR, SEX)), None)
        if (
            role is None
            and cells
            and not any(is_number(cell) or is_missing(cell) for cell in cells[:50])
        ):
            role = _role_by_content(cells)
        if role is None:
            columns.append(_value_column(index, labels))
        else:
            columns.append(Column(index, lowest or f"column {index + 1}", role))
            spanning = [""] * len(headings)
    if not any(column.role == AGE for column in columns):
        columns = [replace(c, role=AGE) if c.role == "age start" else c for c in columns]
    return columns


def _role_by_content(cells: list[str]) -> str:
    for role, parse in [(YEAR, period_of), (SEX, words.sex_of), (AGE, ages_of)]:
        if cells and sum(parse(cell) is not None for cell in cells) >= 0.9 * len(cells):
            return role
    return OTHER if cells and not any(map(is_number, cells)) else SKIP


def _value_column(index: int, labels: list[str]) -> Column:
    facets: dict[str, Any] = {}
    for label in labels:
        if period := period_of(label):
            facets[YEAR] = period.label
        elif (ages := ages_of(label)) and ages.kind != "total":
            facets[AGE] = label
        elif facets.get(MEASURE) != SKIP:
            facets |= words.facets_of(label)
    role = SKIP if facets.get(MEASURE) == SKIP else VALUE
    return Column(index, " ".join(labels), role, facets)


def _choose_values(
    columns: list[Column], countries: Sequence[str], place: str, option: str
) -> list[Column]:
    """Keep the columns of values that say what they hold, or else the only one."""
    ages = [column for column in columns if column.role == AGE]
    if any(AGE in column.facets for column in columns):
        # Ages run across, so a column that merely looks like ages is a row number.
        columns = [c for c in columns if c.role != AGE and (c.role != VALUE or AGE in c.facets)]
    elif not ages:
        raise InputError(
            f"{place}: no column or heading holds ages. Name the columns with {option}."
        )
    else:
        named = [column for column in ages if words.role_of(column.heading) == AGE] or ages
        columns = [column for column in columns if column.role != AGE or column is named[0]]
    values = [column for column in columns if column.role == VALUE]
    wanted = [*map(words.squeezed, countries), *words.PLAIN_VALUES]
    chosen = [c for c in values if c.facets or words.squeezed(c.heading) in wanted]
    if not chosen and len(values) != 1:
        found = (
            f"{', '.join(column.heading for column in values)} could all be"
            if values
            else "no column is"
        )
        raise InputError(f"{place}: {found} the values. Name the columns with {option}.")
    return [column for column in columns if column.role != VALUE or column in (chosen or values)]
