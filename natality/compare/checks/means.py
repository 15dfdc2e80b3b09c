"""Test a sample against its expectation, under one false-alarm rate for all checks together."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from natality.abm.runner.collector import Sample
from natality.arrays import Array, Floats
from natality.compare.checks.families import Families, hidden_variance
from natality.compare.checks.measures import count_measures, ratio_measures
from natality.model.counting.quantities import QUANTITIES, divide
from natality.model.counting.tally import Layout
from natality.model.counting.yearly import yearly
from natality.pde.mckendrick.solver import Solution

Verdict = Literal["passed", "failed", "inconclusive"]
FALSE_ALARM_RATE = 0.01
POWER = 0.9
MAX_DETECTABLE_BIAS = 0.1
"""A run that could miss a bias this large is inconclusive."""
MIN_COUNT, MIN_FOUNDERS, MIN_BATCHES = 100, 500, 4
"""Below these, counts are too far from normal for a t test."""
_FEWEST_FAMILIES = 30
"""Behind a year's births, for its ratios to be tested."""
_VARIANCE_FLOOR = 25
"""Covers nearly certain counts, such as founders by age, on which all batches may agree."""
_ROUNDING = 1e-9
"""Of a ratio that chance cannot move, such as boys per girl where all are girls."""
_SECOND_ORDER = 2
"""Under feedback, the relative bias allowed for, in relative variances of one replicate."""
_OPTIONAL = ("immigrants", "emigrants", "moves_of_")
"""Where there are none, and should be none, they take no part of the false-alarm rate."""


@dataclass(frozen=True)
class Checks:
    table: pd.DataFrame
    """One row per check. A row without a year covers the whole run."""
    false_alarm_rate: float

    @property
    def threshold(self) -> float:
        """Bonferroni's bound: a check fails if its p-value is below this."""
        return self.false_alarm_rate / max(len(self.table), 1)

    @property
    def critical_z(self) -> float:
        return float(-special.ndtri(self.threshold / 2))

    @property
    def failures(self) -> pd.DataFrame:
        failed = self.table[self.table["p"] < self.threshold]
        return failed.sort_values("p", kind="stable")

    @property
    def detectable_bias(self) -> float:
        """The relative error in all births, or all woman-years, that is caught with `POWER`."""
        whole = self.table[self.table["year"].isna() & (self.table["expected"] > 0)]
        biases = whole.loc[whole["quantity"].isin(["births", "females"]), "detectable_bias"]
        return float(biases.fillna(np.inf).max()) if len(biases) else np.inf

    @property
    def verdict(self) -> Verdict:
        if len(self.failures):
            return "failed"
        return "passed" if self.detectable_bias <= MAX_DETECTABLE_BIAS else "inconclusive"


class _Expected(NamedTuple):
    """Packed tallies at the sample's size."""

    best: Floats
    rough: Floats
    by_group: Floats
    hidden_sd: Floats


def batch_variance(values: Floats, founders: Floats) -> Floats:
    """The variance of a sum over batches, each being a sum over its independent founders."""
    if len(founders) < 2:
        return np.full(values.shape[1:], np.nan)
    sizes = founders.reshape(-1, *[1] * (values.ndim - 1))
    deviations = values - sizes * values.sum(axis=0) / founders.sum()
    return (deviations**2 / sizes).sum(axis=0) * founders.sum() / (len(founders) - 1)


def check(
    sample: Sample,
    reference: Solution | Sample,
    layout: Layout,
    females: float,
    false_alarm_rate: float = FALSE_ALARM_RATE,
    families: Families | None = None,
    feedback_replicates: int = 0,
) -> Checks:
    """Compare with the PDE's solution for `females` founders, or with another engine's sample.

    A sample cannot say which `families` there should be, so with one they are given.
    """
    total = sample.founders.sum()
    samples = [sample]
    if isinstance(reference, Sample):
        samples.append(reference)
        best = rough = reference.per_founder * total
        families = families or Families(layout, reference.per_founder[np.newaxis])
    else:
        best, rough = reference.best * total / females, reference.rough * total / females
        families = Families(layout, reference.by_group / females)
    freedom = min(len(each.founders) for each in samples) - 1
    enough = freedom + 1 >= MIN_BATCHES and min(s.founders.sum() for s in samples) >= MIN_FOUNDERS
    smallest = MIN_COUNT * total / min(s.founders.sum() for s in samples) if enough else np.inf
    hidden_sd = families.hidden_sd(min(each.founders.sum() for each in samples))
    expected = _Expected(best, rough, families.by_group * total, hidden_sd)
    frames = [
        *_count_checks(samples, layout, expected, smallest),
        *_ratio_checks(samples, layout, expected, smallest),
    ]
    table = pd.DataFrame({key: np.concatenate([f[key] for f in frames]) for key in frames[0]})
    table = table[table["observed"].notna()].reset_index(drop=True)
    if feedback_replicates:
        _allow_for_small_replicates(table, feedback_replicates)
    is_t = table["standard_error"].notna()
    # Markov's inequality holds for any count, however small, and fails any impossible event.
    bound = divide(
        (table["expected"] + table.pop("slack")).to_numpy(), table["observed"].to_numpy(), 1
    )
    table["p"] = np.where(
        is_t, 2 * special.stdtr(max(freedom, 1), -table["t"].abs()), np.minimum(bound, 1)
    )
    table = table[is_t | (table.pop("is_count") & (len(samples) == 1))].reset_index(drop=True)
    table["z"] = np.sign(table.pop("t")) * -special.ndtri(np.maximum(table["p"], 1e-300) / 2)
    table["year"] = table["year"].astype("Int64")
    checks = Checks(table, false_alarm_rate)
    margin = special.stdtrit(max(freedom, 1), [1 - checks.threshold / 2, POWER]).sum()
    missed = margin * table["standard_error"] + table["reference_error"]
    table["detectable_bias"] = divide(missed.to_numpy(), table["expected"].to_numpy())
    return checks


def _allow_for_small_replicates(table: pd.DataFrame, replicates: int) -> None:
    """A replicate's rules depend on its luck, which gives a bias of second order in the noise."""
    error = table["standard_error"].to_numpy()
    allowance = np.nan_to_num(
        _SECOND_ORDER * replicates * divide(error**2, table["expected"].to_numpy(), 0)
    )
    table["t"] = np.sign(table["t"]) * np.maximum(table["t"].abs() - divide(allowance, error, 0), 0)
    table["reference_error"] += allowance


def _with_total(values: Floats) -> Floats:
    return np.concatenate([values, values.sum(axis=-1, keepdims=True)], axis=-1)


def _variance(samples: list[Sample], values: list[Floats]) -> Floats:
    total = samples[0].founders.sum()
    return np.sum(
        [
            batch_variance(each, sample.founders) * (total / sample.founders.sum()) ** 2
            for sample, each in zip(samples, values, strict=True)
        ],
        axis=0,
    )


def _widen(error: Floats) -> Floats:
    """An error estimate can pass through zero by accident, so borrow from the years next to it."""
    padded = np.pad(error[:-1], 1)
    return np.append(np.maximum.reduce([padded[:-2], padded[1:-1], padded[2:]]), error[-1])


def _frame(
    name: str, layout: Layout, observed: Floats, expected: Floats, variance: Floats, error: Floats
) -> dict[str, Floats]:
    gap = observed - expected
    return {
        "quantity": np.full(len(gap), name),
        "year": np.append(layout.start + np.arange(len(gap) - 1), np.nan),
        "observed": observed,
        "expected": expected,
        "standard_error": np.sqrt(variance),
        "reference_error": error,
        "t": divide(np.sign(gap) * np.maximum(np.abs(gap) - error, 0), np.sqrt(variance)),
    }


def _count_checks(
    samples: list[Sample], layout: Layout, reference: _Expected, smallest: float
) -> list[dict[str, Floats]]:
    best, rough, by_group, hidden_sd = reference
    measured = [count_measures(layout.view(sample.batches), layout) for sample in samples]
    roughly, parts = (count_measures(layout.view(each), layout) for each in (rough, by_group))
    frames = []
    for name, by_year in count_measures(layout.view(best), layout).items():
        if name.startswith(_OPTIONAL) and not by_year.any() and not measured[0][name].any():
            continue
        values = [_with_total(each[name]) for each in measured]
        observed, expected = values[0].sum(axis=0), _with_total(by_year)
        error = _widen(np.abs(_with_total(roughly[name]) - expected))
        # A count's variance rises with its mean. Taking it two thirds of the way from the
        # observed to the expected count removes the skew of a Poisson count's t statistic.
        dispersion = (_variance(samples, values) + _VARIANCE_FLOOR) / (observed + _VARIANCE_FLOOR)
        variance = dispersion * ((observed + 2 * expected) / 3 + _VARIANCE_FLOOR)
        variance += hidden_variance(hidden_sd, parts[name])
        # A stock counts the same people year after year, so its total is no better than its peak.
        size = np.append(by_year, by_year.max() if len(by_year) > layout.years else by_year.sum())
        frame = _frame(
            name, layout, observed, expected, np.where(size >= smallest, variance, np.nan), error
        )
        # Where a class opens, the PDE's grid may miss the first few moments.
        slack = error + 1e-4 * _widen(expected)
        frames.append(frame | {"slack": slack, "is_count": np.ones(len(error), bool)})
    return frames


def _ratio_checks(
    samples: list[Sample], layout: Layout, reference: _Expected, smallest: float
) -> list[dict[str, Floats]]:
    best, rough, by_group, hidden_sd = reference
    measured = [ratio_measures(layout.view(s.batches), layout.view(best)) for s in samples]
    levels = yearly(layout, best)[:-1]
    parts = ratio_measures(layout.view(by_group), layout.view(best))
    births_by_group = layout.view(by_group).births_by_order.sum(axis=-1)
    unsure = hidden_variance(hidden_sd, births_by_group)[:-1]
    has_families = unsure * _FEWEST_FAMILIES < births_by_group.sum(axis=0) ** 2
    frames = []
    for name, (error, births) in ratio_measures(layout.view(rough), layout.view(best)).items():
        usable = (births >= smallest) & has_families

        def with_mean(values: Floats, usable: Array = usable) -> Floats:
            means = _with_total(np.where(usable, values, 0))
            means[..., -1] /= max(usable.sum(), 1)
            return means

        values = [with_mean(each[name][0]) for each in measured]
        expected = with_mean(levels[:, QUANTITIES.index(name)])
        hidden = hidden_variance(hidden_sd, np.where(usable, parts[name][0], 0))
        hidden[-1] /= max(usable.sum(), 1) ** 2
        variance = _variance(samples, values) + hidden
        variance[~np.append(usable, usable.any())] = np.nan
        observed = expected + values[0].sum(axis=0)
        slack = _widen(np.abs(with_mean(error))) + _ROUNDING
        frame = _frame(name, layout, observed, expected, variance, slack)
        frames.append(
            frame | {"slack": np.zeros(len(expected)), "is_count": np.zeros(len(expected), bool)}
        )
    return frames
