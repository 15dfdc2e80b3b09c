"""What validation measures. Every measure is a sum over people, so its mean has no bias."""

import numpy as np

from natality.arrays import Floats
from natality.data.dataset import SEXES
from natality.model.counting.quantities import counts, divide, ratio_terms, unknown_quantities
from natality.model.counting.tally import Layout, Tally


def count_measures(tally: Tally, layout: Layout) -> dict[str, Floats]:
    """The yearly counts and every table's classes, with year as the last axis."""
    blank = unknown_quantities(layout)
    measures = {name: values for name, values in counts(tally).items() if name not in blank}
    if tally.deaths.shape[-2] == 1:
        del measures["population"]

    def add_classes(prefix: str, table: Floats, first: int = 0, width: int = 1) -> None:
        starts = np.arange(0, table.shape[-1], width)
        classes = np.add.reduceat(table, starts, axis=-1)
        for index, start in enumerate(starts + first):
            end = "_plus" if index == len(starts) - 1 else f"_to_{start + width - 1}" * (width > 1)
            measures[f"{prefix}_{start}{end}"] = classes[..., index]

    for sex in range(layout.sexes):
        add_classes(f"{SEXES[sex]}_aged", tally.population[..., sex, :, :], width=10)
    add_classes("parity", tally.parity)
    add_classes("births_of_order", tally.births_by_order, first=1)
    add_classes("births_at_ages", tally.births_by_age, width=5)
    add_classes("interval", tally.intervals)
    add_classes("completed_parity", tally.completed)
    for sex in range(layout.sexes):
        measures[f"moves_of_{SEXES[sex]}"] = tally.moves[..., sex, :]
    for index, name in enumerate(layout.group_names if len(layout.group_names) > 1 else ()):
        measures[f"group_{name}"] = tally.groups[..., index]
        measures[f"births_in_{name}"] = tally.group_births[..., index]
        if layout.sexes == 2:
            measures[f"males_in_{name}"] = tally.male_groups[..., index]
    return measures


def ratio_measures(tally: Tally, expected: Tally) -> dict[str, tuple[Floats, Floats]]:
    """Each ratio's error to first order, as terms by year that have mean zero under `expected`.

    A ratio of small counts is biased, so the ratio itself cannot be tested. Returns the terms,
    whose sum over all batches estimates the error, and the number of births that they rest on.
    """
    measures = {}
    for name, (top, bottom) in ratio_terms(tally).items():
        expected_top, expected_bottom = ratio_terms(expected)[name]
        ratio = divide(expected_top, expected_bottom, 0)
        terms = divide(top - ratio * bottom, expected_bottom, 0).sum(axis=-1)
        if name == "tfr":
            # A birth at a nearly empty age weighs heavily, so count the births that a Poisson
            # count with the same skew would have.
            weight = divide(
                np.ones_like(ratio), np.maximum(expected_bottom, 1e-30) * (ratio > 0), 0
            )
            second, third = ((ratio * weight**power).sum(axis=-1) for power in (1, 2))
            births = divide(second**3, third**2, 0)
        else:
            births = expected_bottom.sum(axis=-1)
        measures[name] = terms, births
    return measures


def structure_terms(tally: Tally, expected: Tally) -> dict[str, Floats]:
    """As `ratio_measures` gives, for the ratios of stocks. Their counts are what is tested."""
    found, means = counts(tally), counts(expected)
    people, by_age = tally.population.sum(axis=-3), expected.population.sum(axis=-3)
    terms = {}
    for name, (top, mean) in {
        "old_age_dependency": (people[..., 65:].sum(axis=-1), by_age[..., 65:].sum(axis=-1)),
        "total_dependency": (
            found["population"] - found["working_age"],
            means["population"] - means["working_age"],
        ),
    }.items():
        ratio = divide(mean, means["working_age"])
        terms[name] = divide(top - ratio * found["working_age"], means["working_age"])
    # By age: the share that is below the median, and the people per year of age at it.
    under = by_age.cumsum(axis=-1) - by_age
    below = np.clip(divide(means["population"][:, np.newaxis] / 2 - under, by_age, 0), 0, 1)
    density = np.take_along_axis(
        by_age,
        (by_age.cumsum(axis=-1) >= means["population"][:, np.newaxis] / 2).argmax(axis=-1)[
            :, np.newaxis
        ],
        -1,
    )
    return terms | {"median_age": divide((people * (0.5 - below)).sum(axis=-1), density[:, 0])}
