"""Policy questions: how outcomes depend on parameters, and which value meets a target."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import pairwise, product
from math import prod
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import optimize

from natality.abm.scheduling import available_cores, execute
from natality.api.ensemble import Settings, simulate
from natality.api.progress import progress_bar
from natality.api.result import (
    Result,
    Table,
    base_record,
    input_record,
    require_scenario,
    rule_files,
)
from natality.api.schemes import require_scheme, yearly_quantities
from natality.compare.outcomes import (
    OUTCOMES,
    OVER_TIME,
    STABLE,
    outcomes_over_time,
    stable_outcomes,
)
from natality.errors import InputError, at, unknown
from natality.model.parameters import with_parameter
from natality.model.quantities import QUANTITIES, yearly
from natality.model.scenario import Scenario
from natality.model.schedules import Schedules, resolve, with_loaded_data
from natality.pde import solver
from natality.pde.annual import annual_scheme
from natality.pde.stable import stable_population
from natality.pde.two_sex import two_sex_path

MAX_POINTS = 10_000
_DEFAULT_RANGES = {"delay": (0.0, 35.0), "min_age": (15.0, 45.0)}
_SCAN = 15


class Sweep(Result):
    """Outcomes on a grid of one or two parameters."""

    kind, _page = "sweep", "natality.report.sweep_page"
    table = Table("sweep")
    """A column for each parameter and outcome; from ensembles also OUTCOME_standard_error."""

    def _lines(self) -> list[str]:
        return [
            f"{len(self.table):,} values of {' and '.join(self.record['parameters'])}, by "
            f"{self.record['method']}."
        ]

    def _headline(self) -> pd.DataFrame:
        columns = [*self.record["parameters"], *self.record["outcomes"][:7]]
        return self.table[columns].iloc[:: 1 + len(self.table) // 41]


class Solution(Sweep):
    """The value of a parameter that meets a target, with the scan that led to it."""

    kind = "solution"

    @property
    def value(self) -> float:
        return self.record["value"]

    def _lines(self) -> list[str]:
        record, (parameter,), (outcome,) = (
            self.record,
            self.record["parameters"],
            self.record["outcomes"],
        )
        side = "under" if record["rises"] else "over"
        return [
            (
                f"{parameter} = {self.value:.6g} gives {outcome} = {record['target']:g}, by "
                f"{record['method']}."
            ),
            f"Just below that value, {outcome} is {side} the target.",
            *record["remarks"],
        ]


def outcomes_of(schedules: Schedules, scheme: str, wanted: Sequence[str]) -> dict[str, float]:
    """Projects through time only if an outcome needs it."""
    found: dict[str, Any] = {}
    annual = annual_scheme(schedules) if scheme == "annual" else None
    if set(wanted) & set(STABLE) and annual:
        found |= stable_outcomes(*annual.stable())
    elif set(wanted) & set(STABLE):
        stable = stable_population(schedules)
        found |= stable_outcomes(
            stable.growth_rate, stable.births_per_woman, stable.net_reproduction_rate, stable.ages
        )
    if set(wanted) & set(OVER_TIME):
        if scheme == "continuous":
            rows = yearly(schedules.layout.view(solver.solve(schedules).best))
        else:
            rows = yearly_quantities(
                schedules, annual.project()[0] if annual else two_sex_path(schedules)
            )
        found |= outcomes_over_time(rows, schedules.layout.start)
    return {name: float(found[name]) for name in wanted}


def checked_outcomes(outcomes: str | Sequence[str] | None, has_stable: bool) -> list[str]:
    known = list(OUTCOMES if has_stable else OVER_TIME)
    wanted = [outcomes] if isinstance(outcomes, str) else list(outcomes or known)
    for name in wanted:
        if name in STABLE and not has_stable:
            raise InputError(f"{name} needs the scheme 'continuous' or 'annual', and no ensemble.")
        if name not in known:
            raise unknown("outcome", name, known)
    return list(dict.fromkeys(wanted))


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[float]],
    *,
    outcomes: str | Sequence[str] | None = None,
    scheme: str = "continuous",
    women: int | Literal["all"] | None = None,
    replicates: int | None = None,
    seed: int = 0,
    engine: str | type | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Sweep:
    """Every combination of the values of one or two parameters, such as {"delay": [2, 3, 4]}.

    With `women`, `replicates` or `engine`, each point is an ensemble on the same random numbers.
    """
    require_scenario(scenario)
    require_scheme(scheme)
    Settings(women=women, replicates=replicates, seed=seed, workers=workers)
    simulated = any(setting is not None for setting in (women, replicates, engine))
    if simulated and scheme != "continuous":
        raise InputError(f"ensembles run in continuous time, not by the scheme {scheme!r}.")
    wanted = checked_outcomes(outcomes, not simulated and scheme != "two-sex")
    grid = {name: sorted({float(value) for value in values}) for name, values in vary.items()}
    if len(grid) not in (1, 2) or not 0 < prod(map(len, grid.values())) <= MAX_POINTS:
        raise InputError(f"a sweep takes one or two parameters, and 1 to {MAX_POINTS:,} points.")
    points = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    loaded = scenario if "start" in grid else with_loaded_data(scenario)
    scenarios = [with_parameters(loaded, point) for point in points]
    sizes = {"women": women, "replicates": replicates, "seed": seed, "engine": engine}

    def evaluate(index: int) -> tuple[int, dict[str, float]]:
        with at(", ".join(f"{name} = {value:g}" for name, value in points[index].items())):
            if simulated:
                return index, _ensemble_outcomes(
                    scenarios[index], wanted, sizes | {"workers": workers}
                )
            return index, outcomes_of(resolve(scenarios[index]), scheme, wanted)

    with progress_bar(f"Sweeping {len(points):,} points", len(points), progress) as advance:

        def receive(result: tuple[int, dict[str, float]]) -> None:
            points[result[0]] |= result[1]
            advance(1)

        if simulated:
            for index in range(len(points)):
                receive(evaluate(index))
        else:
            tasks = (partial(evaluate, index) for index in range(len(points)))
            execute(tasks, receive, workers or available_cores(), threads=True)

    schedules = resolve(scenarios[0])
    options = {
        "vary": [f"{name}={','.join(map(repr, values))}" for name, values in grid.items()],
        "outcome": wanted,
        "scheme": scheme,
    }
    options |= {
        key: getattr(value, "__name__", value)
        for key, value in sizes.items()
        if simulated and value is not None
    }
    record = base_record("sweep", options | rule_files(schedules)) | input_record(schedules)
    record |= {
        "parameters": list(grid),
        "outcomes": wanted,
        "method": "ensembles" if simulated else f"the {scheme} scheme",
    }
    base = scenario.replace(start=schedules.scenario.start, males=schedules.scenario.males)
    return Sweep((base,), record, {"sweep": pd.DataFrame(points)})


def with_parameters(scenario: Scenario, values: Mapping[str, float]) -> Scenario:
    for name, value in values.items():
        scenario = with_parameter(scenario, name, value)
    return scenario


def _ensemble_outcomes(
    scenario: Scenario, wanted: Sequence[str], settings: dict[str, Any]
) -> dict[str, float]:
    ensemble = simulate(scenario, **settings)
    rows = (
        ensemble.replicates[list(QUANTITIES)]
        .to_numpy()
        .reshape(-1, scenario.years + 1, len(QUANTITIES))
    )
    table = pd.DataFrame(outcomes_over_time(rows, ensemble.replicates["year"].min()))[list(wanted)]
    return {**table.mean(), **table.sem().add_suffix("_standard_error")}


def solve(
    scenario: Scenario,
    parameter: str,
    outcome: str,
    target: float,
    *,
    between: tuple[float, float] | None = None,
    scheme: str = "continuous",
) -> Solution:
    """The lowest value of `parameter` at which `outcome` crosses `target`.

    The delay and the minimum age have default ranges. The annual scheme knows only whole years
    for those two, so there the answer is interpolated.
    """
    if between is None and parameter not in _DEFAULT_RANGES:
        raise InputError(f"give the range in which to search, such as {parameter}=0:1.")
    low, high = between or _DEFAULT_RANGES[parameter]
    if not (np.isfinite([low, high, target]).all() and low < high):
        raise InputError("the target and the range must be finite, with the low end first.")
    whole = scheme == "annual" and parameter in _DEFAULT_RANGES
    values = np.arange(np.ceil(low), high + 0.5) if whole else np.linspace(low, high, _SCAN)
    scan = sweep(scenario, {parameter: values}, outcomes=outcome, scheme=scheme)
    misses = scan.table[outcome].to_numpy() - target
    crossings = [
        n for n, (one, next_) in enumerate(pairwise(misses)) if one * next_ <= 0 and one != next_
    ]
    if not crossings:
        raise InputError(
            f"no {parameter} from {low:g} to {high:g} gives {outcome} = {target:g}: there it runs "
            f"from {scan.table[outcome].min():.6g} to {scan.table[outcome].max():.6g}."
        )
    first = crossings[0]
    left, right = values[first : first + 2]
    remarks = []
    if whole:
        value = left + misses[first] / (misses[first] - misses[first + 1])
        remarks.append(f"The value is interpolated between {left:g} and {right:g}.")
    else:

        def miss(value: float) -> float:
            schedules = resolve(with_parameter(scenario, parameter, value))
            return max(outcomes_of(schedules, scheme, [outcome])[outcome] - target, -1e300)

        value = optimize.brentq(miss, left, right, xtol=1e-8 * (high - low))
    if later := [n for n in crossings[1:] if misses[n]]:
        remarks.append(
            f"The target is crossed again between {values[later[0]]:g} and "
            f"{values[later[0] + 1]:g}."
        )
    options = {
        "vary": f"{parameter}={low!r}:{high!r}",
        "target": f"{outcome}={target!r}",
        "scheme": scheme,
    }
    options |= {
        key: scan.record["options"][key] for key in scan.record["options"].keys() & {"rules"}
    }
    answer = {
        "value": float(value),
        "target": target,
        "rises": bool(misses[first + 1] > misses[first]),
        "remarks": remarks,
    }
    return Solution(
        scan.scenarios,
        {**scan.record, "command": "solve", "options": options, **answer},
        scan.tables,
    )
