"""Random paths within the UN's ranges."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_passes
from scipy import special

import natality as nt
from natality.model.rules.random_paths import scores_of
from natality.model.schedules.resolve import resolve

GERMANY = nt.Scenario(data="wpp2024:Germany", years=26, rules=[nt.UNUncertainty()])
# The UN's 95% and 80% bounds for Germany in the calendar year 2050.
BOUNDS = {
    "tfr": ([1.045, 1.241, 1.821, 1.964], 0.01),
    "life_expectancy_female": ([82.471, 84.092, 89.653, 91.087], 0.25),
    "life_expectancy_male": ([78.742, 80.607, 86.585, 88.355], 0.25),
    "net": ([-436_672, -211_762, 563_379, 875_281], 25_000),
}


@pytest.mark.parametrize(("end", "share"), list(enumerate([0.025, 0.1, 0.9, 0.975])))
def test_a_path_at_a_quantile_gives_the_bounds_of_the_un(shared, end, share):
    """A year here is half of each of two calendar years, and the bounds are that rough."""
    shocks = np.zeros((26, 3))
    shocks[-1] = 1
    shocks *= special.ndtri(share) / scores_of(shocks, nt.UNUncertainty.persistence)[-1]
    drawn = GERMANY.replace(rules=[nt.UNUncertainty(shocks=shocks.ravel())])
    row = nt.project(drawn).table.eval("net = immigrants - emigrants").iloc[-2]
    for name, (bounds, tolerance) in BOUNDS.items():
        assert row[name] == pytest.approx(bounds[end], abs=tolerance), name


def test_scores_are_standard_normal_in_every_year():
    scores = scores_of(np.random.default_rng(0).normal(size=(30, 20_000, 3)), (1, 0.9, 0))
    assert scores.std(axis=1) == pytest.approx(1, abs=4.5 / (2 * 20_000) ** 0.5)


def test_draws_pass_and_a_policy_gets_an_interval_of_its_own(shared):
    base = GERMANY.replace(years=10)
    columns = assert_passes(base, women=4000, replicates=16).prediction
    people = columns.query("quantity == 'population'").iloc[-1]
    assert people[["q025", "q10", "q50", "q90", "q975"]].is_monotonic_increasing
    bonus = base.replace(rules=[nt.Scale({"uniform": [1.09, 1.11]}), *base.rules])
    table = nt.compare_scenarios([base, bonus], women=500, replicates=16).differences
    effect = table.query("quantity == 'population'").iloc[-1]
    assert 0 < effect["q10"] < effect["q90"]
    assert effect["q90"] - effect["q10"] < (people["q90"] - people["q10"]) / 10


def test_the_past_is_certain_and_a_saved_dataset_keeps_its_ranges(shared, tmp_path):
    rule = nt.UNUncertainty(shocks=[2.0] * 30)
    past = GERMANY.replace(start=2015, years=10, rules=[rule])
    drawn, median = (
        resolve(each).fertility.sum(axis=(0, 2, 3)) for each in (past, past.replace(rules=[]))
    )
    assert (drawn > median).tolist() == [False] * 9 + [True]
    folder = nt.load_dataset("wpp2024:Germany", 2015).save(tmp_path / "germany")
    pd.testing.assert_frame_equal(
        nt.project(past).table, nt.project(past.replace(data=folder)).table
    )


def test_other_data_are_refused():
    with pytest.raises(nt.InputError, match="needs wpp2024 data"):
        nt.project(GERMANY.replace(data="demo"))
