"""Tidy tables from tallies, with simulated and deterministic values side by side."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from natality.abm.runner.collector import Sample
from natality.abm.runner.job import Job
from natality.arrays import Floats
from natality.compare.checks.means import batch_variance
from natality.compare.checks.measures import ratio_measures
from natality.model.counting.quantities import IS_COUNT, QUANTITIES, counts, divide
from natality.model.counting.tally import INTERVALS, PARITIES, Layout, Tally

QUANTILES = {"q025": 0.025, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q975": 0.975}


def tidy(axes: Mapping[str, Sequence[object]], columns: Mapping[str, Floats]) -> pd.DataFrame:
    """One row for each combination of the axes' labels."""
    index = pd.MultiIndex.from_product([list(labels) for labels in axes.values()], names=list(axes))
    return pd.DataFrame(
        {name: np.ravel(values) for name, values in columns.items()}, index
    ).reset_index()


def years_of(layout: Layout) -> range:
    return range(layout.start, layout.start + layout.years + 1)


def scaled(yearly: Floats, factor: float) -> Floats:
    return yearly * np.where(IS_COUNT, factor, 1)


def wide(axes: Mapping[str, Sequence[int]], yearly: Floats) -> pd.DataFrame:
    """A column for each quantity. The table shares the memory of `yearly`."""
    table = pd.DataFrame(yearly.reshape(-1, len(QUANTITIES)), columns=list(QUANTITIES), copy=False)
    for position, (name, labels) in enumerate(
        zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True)
    ):
        table.insert(position, name, labels.ravel())
    return table


def detail_tables(layout: Layout, tallies: Mapping[str, Tally]) -> dict[str, pd.DataFrame]:
    """The tables by age, parity, interval, group and cohort, with a column for each tally."""
    years = years_of(layout)
    sexes = ("female", "male")[: layout.sexes]

    def table(axes: Mapping[str, Sequence[object]], field: str) -> pd.DataFrame:
        return tidy(axes, {name: getattr(tally, field) for name, tally in tallies.items()})

    cohorts = {name: _cohort_measures(tally) for name, tally in tallies.items()}
    cohort_axes: dict[str, Sequence[object]] = {
        "quantity": list(next(iter(cohorts.values()))),
        "cohort": [year - layout.fertile_ages for year in years[:-1]],
    }
    return {
        "ages": table({"sex": sexes, "year": years, "age": range(layout.ages)}, "population"),
        "parity": table({"year": years, "parity": range(PARITIES)}, "parity"),
        "intervals": table({"year": years[:-1], "interval": range(INTERVALS)}, "intervals"),
        "groups": table({"year": years, "group": layout.group_names}, "groups"),
        "cohorts": tidy(
            cohort_axes, {name: np.array([*each.values()]) for name, each in cohorts.items()}
        ),
    }


def _cohort_measures(tally: Tally) -> dict[str, Floats]:
    at_least = tally.completed[:, ::-1].cumsum(axis=1)[:, ::-1]
    return {
        "women": at_least[:, 0],
        "completed_parity": divide(tally.children_sum, at_least[:, 0]),
        "childlessness": divide(tally.completed[:, 0], at_least[:, 0]),
        **{
            f"progression_{parity}_to_{parity + 1}": divide(
                at_least[:, parity + 1], at_least[:, parity]
            )
            for parity in range(PARITIES - 1)
        },
    }


def summarise(sample: Sample, layout: Layout, women: int, females: float) -> pd.DataFrame:
    """Statistics over replicates by year and quantity, scaled to `females` real founders."""
    error = _standard_errors(sample, layout)
    with warnings.catch_warnings():
        # Undefined cells, and a single replicate's spread, are meant to come out as NaN.
        warnings.simplefilter("ignore", RuntimeWarning)
        found = np.stack(
            [_statistics(sample.yearly[..., column]) for column in range(len(QUANTITIES))], axis=-1
        )
    columns = dict(zip(["mean", "sd", *QUANTILES], scaled(found, females / women), strict=True))
    columns["standard_error"] = scaled(error, females / sample.founders.sum())
    columns["real_sd"] = columns["standard_error"] * np.sqrt(sample.founders.sum() / females)
    summary = tidy({"year": years_of(layout), "quantity": QUANTITIES}, columns)
    return summary.dropna(subset="mean").reset_index(drop=True)


def _statistics(values: Floats) -> Floats:
    mean, levels = np.nanmean(values, axis=0), list(QUANTILES.values())
    quantiles = np.quantile(values, levels, axis=0)
    if (partly := np.isnan(quantiles[0]) & ~np.isnan(mean)).any():
        quantiles[:, partly] = np.nanquantile(values[:, partly], levels, axis=0)
    return np.vstack([mean, np.nanstd(values, axis=0, ddof=1), quantiles])


def _standard_errors(sample: Sample, layout: Layout) -> Floats:
    """Of the pooled sample, by year and quantity."""
    batches = layout.view(sample.batches)
    ratios = ratio_measures(batches, layout.view(sample.batches.sum(axis=0)))
    errors = np.full((layout.years + 1, len(QUANTITIES)), np.nan)
    for name, values in (
        counts(batches) | {name: terms for name, (terms, _) in ratios.items()}
    ).items():
        errors[: values.shape[-1], QUANTITIES.index(name)] = np.sqrt(
            batch_variance(values, sample.founders)
        )
    return errors


def yearly_growth(rows: pd.DataFrame) -> pd.Series:
    females = rows.set_index("year")["females"]
    return (females.shift(-1) / females - 1).dropna()


def ensemble_tables(job: Job, sample: Sample) -> dict[str, pd.DataFrame]:
    layout, females = job.schedules.layout, job.schedules.females
    axes = {"replicate": range(job.replicates), "year": years_of(layout)}
    return {
        "summary": summarise(sample, layout, job.women, females),
        "replicates": wide(axes, scaled(sample.yearly, females / job.women)),
        **detail_tables(layout, {"mean": layout.view(sample.per_founder * females)}),
    }
