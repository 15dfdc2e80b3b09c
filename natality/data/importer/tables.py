"""Build a dataset from users' own files or DataFrames."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from natality.arrays import Floats
from natality.data.dataset import USUAL_FEMALE_SHARE, Dataset, years_lived
from natality.data.graduation import close_mortality, split_open_group
from natality.data.importer import conversion
from natality.data.reader.grid import is_workbook
from natality.data.reader.labels import period_of
from natality.data.reader.series import Series
from natality.data.reader.table import Source, Table, as_list, read_source, with_sex
from natality.data.reader.text import checksum
from natality.errors import InputError, unknown

_EVENTS = {"mortality": "deaths", "fertility": "births"}
UNITS = {
    "population": ("people", "thousands", "millions"),
    "mortality": (*conversion.RATE_UNITS, "qx", "count"),
    "fertility": (*conversion.RATE_UNITS, "count"),
}
_SHORTEST_TABLE = 101


def import_data(
    *,
    population: Source | Sequence[Source],
    mortality: Source | Sequence[Source],
    fertility: Source | Sequence[Source],
    year: int | str | None = None,
    country: str | Sequence[str] | None = None,
    sex: str | Sequence[str] | None = None,
    sheet: str | Sequence[str] | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    female_share_at_birth: float | None = None,
    name: str | None = None,
    understood: Callable[[str], object] = lambda text: None,
) -> Dataset:
    """Read tables as their publishers give them. Each is a path or a DataFrame, or one per sex.

    `columns` and `units` are keyed by "population", "mortality" or "fertility". `sex` is for the
    files that name none, and `sheet` for the workbooks: one for all, or one for each in order.
    Every assumption is listed in the dataset's `notes`.
    `understood` is called with an account of each table; pass `print` to see them.
    """
    sources = {
        "population": as_list(population),
        "mortality": as_list(mortality),
        "fertility": as_list(fertility),
    }
    columns, units = columns or {}, units or {}
    for key in {*columns, *units} - set(sources):
        raise unknown("table", key, sources)
    tables: dict[str, list[Table]] = {}
    notes: list[str] = []
    sexes = _InTurn(as_list(sex), "--sex", "file that names no sex")
    sheets = _InTurn(as_list(sheet), "--sheet", "workbook")
    for role, files in sources.items():
        if not files:
            raise InputError(f"no {role} table is given.")
        read = [
            read_source(
                file,
                year=year,
                country=country,
                sheet=sheets.take() if is_workbook(file) else None,
                columns=columns.get(role),
                decimal=decimal,
                role=role,
            )
            for file in files
        ]
        tables[role] = [
            _with_unit(_with_sex(table, role, sexes), role, units.get(role)) for table in read
        ]
        for table in tables[role]:
            understood(f"{role.capitalize()}: {table}")
            notes += [f"{role.capitalize()}: {note}" for note in table.notes]
        # Later files are read for the population's year.
        year = year or next((table.period.first for table in read if table.period), None)
    sexes.finish()
    sheets.finish()
    period = period_of(str(year))
    if period is None:
        raise InputError("no file says which year it is for. Give --year.")

    people, hazards = _people_and_deaths(tables, notes)
    births = _births(tables["fertility"], people[0], notes)
    for life in years_lived(hazards, True).sum(axis=1):
        _check_level("a life expectancy", life, (20, 95), (0, 120), "mortality", tables, notes)
    _check_level("a TFR", births.sum(), (0.6, 9), (0.1, 15), "fertility", tables, notes)
    if female_share_at_birth is None:
        notes.append("105 boys per 100 girls at birth is assumed.")
    paths = [
        Path(file) for files in sources.values() for file in files if isinstance(file, str | Path)
    ]
    places = [table.country for each in tables.values() for table in each if table.country]
    if len(set(places)) > 1:
        notes.append(f"The files name different places: {', '.join(dict.fromkeys(places))}.")
    return Dataset(
        name=name or f"{(places or as_list(country) or ['Imported population'])[0]} {period.first}",
        year=period.first,
        population=people,
        mortality=hazards[np.newaxis],
        fertility=births[np.newaxis],
        female_share_at_birth=np.array(
            [USUAL_FEMALE_SHARE if female_share_at_birth is None else female_share_at_birth]
        ),
        open_last_age=True,
        source=(
            "Imported from "
            f"{', '.join(dict.fromkeys(path.name for path in paths)) or 'DataFrames'}."
        ),
        notes=tuple(dict.fromkeys(notes)),
        checksums={str(path): checksum(path) for path in paths},
    )


def _check_level(
    what: str,
    value: float,
    usual: tuple[float, float],
    possible: tuple[float, float],
    role: str,
    tables: dict[str, list[Table]],
    notes: list[str],
) -> None:
    """A wrong unit shows in the level, also where a heading or an option states it."""
    found, remedy = f"the rates give {what} of {value:.4g}", f"Check them, and --{role}-unit."
    if not possible[0] <= value <= possible[1]:
        raise InputError(f"{tables[role][0].name}: {found}, which is impossible. {remedy}")
    if not usual[0] <= value <= usual[1]:
        notes.append(f"Warning: {found}, outside the usual {usual[0]} to {usual[1]}. {remedy}")


class _InTurn:
    """An option's values: one for all the files that need it, or one for each in order."""

    def __init__(self, values: list[str], flag: str, whom: str) -> None:
        self.values, self.taken, self.flag, self.whom = values, 0, flag, whom

    def take(self) -> str | None:
        self.taken += 1
        index = 0 if len(self.values) == 1 else self.taken - 1
        return self.values[index] if index < len(self.values) else None

    def finish(self) -> None:
        if len(self.values) > max(self.taken, 1):
            raise InputError(
                f"{self.flag} is given {len(self.values)} times, but is needed {self.taken}: "
                f"once for each {self.whom}."
            )


def _with_sex(table: Table, role: str, sexes: _InTurn) -> Table:
    if role == "fertility" or any(series.sex for series in table.series):
        return table
    if (sex := sexes.take()) is None:
        raise InputError(
            f"{table.name}: it does not say which sex it covers. Give --sex female or --sex "
            "male, once for each such file."
        )
    return with_sex(table, sex)


def _with_unit(table: Table, role: str, unit: str | None) -> Table:
    if unit is None:
        return table
    if unit not in UNITS[role]:
        raise unknown(f"{role} unit", unit, UNITS[role])
    if role == "population":
        return replace(table, series=tuple(replace(each, unit=unit) for each in table.series))
    measure, scale = {"qx": ("qx", None), "count": (_EVENTS[role], None)}.get(unit, ("rate", unit))
    fitting = {"rate": {"rate", "qx"}}.get(measure, {measure})
    # The option outranks the headings, unless some column is already headed that way.
    is_labelled = any(each.measure in fitting for each in table.series)
    kept = [each for each in table.series if each.measure == "population"]
    for each in table.series:
        if each.measure != "population" and (each.measure in fitting or not is_labelled):
            named = each.measure if is_labelled else measure
            kept.append(replace(each, measure=named, unit=scale or each.unit))
    return replace(table, series=tuple(kept))


def _pick(
    tables: list[Table], sexes: Sequence[str | None], measures: Sequence[str | None]
) -> list[Series]:
    """The series, one for each birth order, of the first measure and sex that any table has."""
    for measure in measures:
        for sex in sexes:
            found = [
                (t, s) for t in tables for s in t.series if (s.measure, s.sex) == (measure, sex)
            ]
            if len({series.order for _, series in found}) < len(found):
                raise InputError(
                    f"{found[0][0].name} and {found[-1][0].name} both give {sex or 'the same'} "
                    "values. Keep one."
                )
            if found:
                return [series for _, series in found]
    return []


def _lacks(tables: list[Table], what: str, role: str) -> InputError:
    held = sorted(
        {f"{s.measure or 'values'} for {s.sex or 'no named sex'}" for t in tables for s in t.series}
    )
    return InputError(
        f"{tables[0].name}: there are no {what} in it; it has {', '.join(held)}. If its "
        f"headings mislead, give --{role}-columns."
    )


def _people_and_deaths(tables: dict[str, list[Table]], notes: list[str]) -> tuple[Floats, Floats]:
    people, deaths = [], []
    for sex in ("female", "male"):
        counted = _pick(tables["population"], [sex], ["population", None])
        dying = _pick(tables["mortality"], [sex], ["rate", "qx", "deaths", None, "population"])
        if sex == "male" and not (counted and dying):
            notes.append(
                f"There is no male {'mortality' if counted else 'population'}, so only females "
                "are followed."
            )
            break
        if not counted:
            raise _lacks(tables["population"], "counts of females", "population")
        if not dying or dying[0].measure == "population":
            raise _lacks(
                tables["mortality"], f"{sex} death rates, probabilities or deaths", "mortality"
            )
        people.append(conversion.population(counted[0], notes))
        rates = dying[0]
        if rates.measure == "deaths":
            rates = _rates_from_counts(
                rates, _pick(tables["mortality"], [sex], ["population"]), people[-1], notes
            )
        deaths.append(conversion.mortality(rates, notes))
        if np.diff(counted[0].edges[:-1]).max() > 1 or np.diff(rates.edges[:-1]).max() > 1:
            notes.append(
                "Age groups are split by monotone cubic interpolation, which keeps their totals."
            )
    ages = max(_SHORTEST_TABLE, *map(len, people), *(len(known) + 1 for known, _ in deaths))
    hazards = np.array([close_mortality(known, ages, rest) for known, rest in deaths])
    if closed := [len(known) for known, rest in deaths if len(known) < ages - 1 or rest is None]:
        notes.append(f"Death rates from age {min(closed)} on follow a fitted Kannisto curve.")
    if min(map(len, people)) < ages:
        notes.append("The population's open age group is spread like the life table's survivors.")
    spread = [
        np.append(each[:-1], split_open_group(each[-1], rates[len(each) - 1 :]))
        for each, rates in zip(people, hazards, strict=True)
    ]
    return np.array(spread), hazards


def _rates_from_counts(
    events: Series, exposures: list[Series], people: Floats, notes: list[str]
) -> Series:
    own = exposures[0] if exposures else None
    notes.append(
        f"{str(events.measure).capitalize()} are divided by "
        f"{'the exposures beside them' if own else 'the population'}."
    )
    return conversion.per_exposure(events, own or people, last_is_open=events.measure == "deaths")


def _births(tables: list[Table], women: Floats, notes: list[str]) -> Floats:
    # The sex of a birth rate is the child's, or the mother's in "per 1,000 women".
    anyone = [None, "both", "female"]
    orders = _pick(tables, anyone, ["rate", "births", None])
    if not orders:
        raise _lacks(tables, "birth rates or births", "fertility")
    if orders[0].measure == "births" and orders[0].sex == "female":
        raise InputError(
            f"{tables[0].name}: it counts female births only, but births of both sexes are needed."
        )
    orders = [conversion.closed_fertile_ages(series) for series in orders]
    if orders[0].measure == "births":
        exposures = [
            conversion.closed_fertile_ages(s)
            for s in _pick(tables, ["female", None], ["population"])
        ]
        orders = [_rates_from_counts(series, exposures, women, notes) for series in orders]
    return conversion.fertility(sorted(orders, key=lambda series: series.order), len(women), notes)
