"""The persistence of `un_uncertainty`: chosen on ten countries, and tried on ten others."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product

import common  # noqa: F401
import numpy as np
from scipy import special

import natality as nt
from natality.data.countries import find_code
from natality.data.sources.wpp2024.country import locations
from natality.data.sources.wpp2024.files import tables
from natality.model.rules import random_paths as paths
from natality.model.schedules.resolve import resolve
from natality.pde.mckendrick.solver import solve_on_grid

CHOSEN_ON = "Germany India Nigeria Brazil Japan Egypt Canada Poland Indonesia Kenya"
TRIED_ON = "China USA France Pakistan Mexico Ethiopia Italy Australia Turkey Tanzania"
ROWS, DRAWS = [25, 75], 256
"""1 July of 2050 and 2100."""


def _un_widths(country: str) -> np.ndarray:
    names = locations()
    bounds = tables()["population_bounds"][list(names).index(find_code(country, names))]
    widths = bounds[:, 2] - bounds[:, 1]
    return (widths[:-1] + widths[1:])[ROWS] / 2


def _widths(totals: list[np.ndarray]) -> np.ndarray:
    return np.ptp(np.quantile(totals, [0.1, 0.9], axis=0), axis=0)


def _scenario(country: str) -> nt.Scenario:
    data = nt.load_dataset(f"wpp2024:{country}")
    return nt.Scenario(data=data, years=75, rules=[nt.UNUncertainty()])


def _quick_ratios(country: str, settings: list[tuple[float, ...]]) -> np.ndarray:
    """By a cohort-component projection of all draws at once, which is near enough for a search."""
    schedules = resolve(_scenario(country))
    data, found = schedules.dataset, []
    shocks = special.ndtri(schedules.inputs.design(DRAWS, 1)).reshape(DRAWS, -1, 3).swapaxes(0, 1)
    ranges = nt.UNUncertainty.ranges_in(data, 2025 + np.arange(75))[:, np.newaxis]
    life = paths.at_scores(ranges, paths.scores_of(shocks, settings[0]))[..., 1:3]
    factors = paths.factors_for_life(data.mortality[:, np.newaxis], life, True)
    halves = np.exp(-data.mortality[:, np.newaxis] * factors / 2)
    for setting in settings:
        gaps = paths.at_scores(ranges, paths.scores_of(shocks, setting))
        people, totals = np.broadcast_to(data.population, halves[0].shape), []
        for year, (half, (tfr, *_, more)) in enumerate(
            zip(halves, gaps.swapaxes(1, 2), strict=True)
        ):
            totals.append(people.sum(axis=(1, 2)))
            net = data.migration[year] + np.outer(more / 2, paths.migrants_by_age(101))[:, None]
            after = np.roll(people * half + net / 2, 1, axis=2)
            after[..., -1], after[..., 0] = after[..., -1] + after[..., 0], 0
            after = np.maximum(after * half + net / 2, 0)
            births = (
                (people + after)[:, 0] / 2 @ data.fertility[year, :, 0] * np.maximum(1 + tfr, 0.1)
            )
            girls = data.female_share_at_birth[year]
            after[..., 0] += np.outer(births, [girls, 1 - girls]) * half[..., 0]
            people = after
        found.append(_widths(np.array([*totals, people.sum(axis=(1, 2))])[ROWS].T))
    return np.array(found) / _un_widths(country)


def choose() -> None:
    """Mortality is a random walk, as in the UN's own model."""
    settings = list(product([0.9, 0.95, 0.98, 1.0], [1.0], [0.5, 0.7, 0.8, 0.9, 0.95]))
    ratios = np.array([_quick_ratios(country, settings) for country in CHOSEN_ON.split()])
    errors = np.sqrt((np.log(ratios) ** 2).mean(axis=(0, 2)))
    print("| persistence of fertility, mortality and migration | RMS log ratio of widths |")
    print("| --- | --- |")
    for index in errors.argsort()[:5]:
        print(f"| {settings[index]} | {errors[index]:.3f} |")


def _ratios(country: str) -> np.ndarray:
    inputs, totals = resolve(_scenario(country)).inputs, []
    for shocks in inputs.design(DRAWS, 2):
        schedules = resolve(inputs.realise({}, shocks), drawn=True)
        people = schedules.layout.view(solve_on_grid(schedules, 2)).population
        totals.append(people.sum(axis=(0, 2))[ROWS])
    return _widths(totals) / _un_widths(country)


def main() -> None:
    print("| width of the 80% interval of the total, over the UN's | 2050 | 2100 |")
    print("| --- | --- | --- |")
    with ThreadPoolExecutor(2) as pool:
        for country, ratios in zip(
            TRIED_ON.split(), pool.map(_ratios, TRIED_ON.split()), strict=True
        ):
            print(f"| {country} | {ratios[0]:.2f} | {ratios[1]:.2f} |", flush=True)
