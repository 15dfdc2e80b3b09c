from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, assert_passes, constant_rates
from scipy import stats

import natality as nt
from natality.abm.runner.collector import Collector
from natality.abm.runner.engines import make_engine, plan, shard_tasks
from natality.model.schedules.resolve import resolve


@pytest.mark.parametrize("row", REFERENCE)
def test_numba_passes_on_every_reference_row(china, row):
    assert_passes(nt.Scenario(data=china, rules=REFERENCE[row][0]), women=20_000, replicates=64)


@pytest.mark.parametrize(("women", "replicates"), [(300, 200), (400_000, 1), (30_000, 5)])
def test_workers_do_not_change_the_result(women, replicates):
    scenario = nt.Scenario(years=60, rules=[nt.Delay(4), nt.Response()])
    one, three = (
        nt.simulate(scenario, women=women, replicates=replicates, seed=5, workers=w) for w in (1, 3)
    )
    pd.testing.assert_frame_equal(one.replicates, three.replicates, check_exact=True)
    pd.testing.assert_frame_equal(one.summary, three.summary, check_exact=True)


def test_the_cut_into_pieces_does_not_change_the_result():
    schedules = resolve(
        nt.Scenario(years=60, rules=[nt.Delay(4), nt.Mortality({1981: 1, 2000: 0.5})])
    )
    engine = make_engine("numba", schedules)
    design = plan(engine, schedules, 5000, 3, 7)
    results = []
    for strata, piece in [(1, 10**6), (7, 333)]:
        collector = Collector(replace(design, strata=strata, piece=piece), schedules.layout)
        for task in shard_tasks(engine, collector, 1):
            collector.add(task())
        results.append(collector.sample().yearly)
    np.testing.assert_array_equal(*results)


def test_seeds_and_replicates_differ():
    first, second = (
        nt.simulate(nt.Scenario(years=5), women=5000, replicates=2, seed=s) for s in (1, 2**32 + 1)
    )
    ages = pd.concat([first.replicates, second.replicates]).query("year == 1983")[
        "mean_age_at_birth"
    ]
    assert ages.nunique() == 4


def test_ten_women_are_unbiased():
    assert_passes(nt.Scenario(years=40, rules=[nt.Delay(4)]), women=10, replicates=20_000)


def test_all_women_start_as_the_census(plain):
    result = nt.simulate(nt.Scenario(data=plain, years=3, natural_delay=1), women="all")
    start = result.ages.query("year == 2000")["mean"]
    assert start.tolist() == pytest.approx(
        [1200, 1100, 1000, 900, 800, 1500, 1250, 1150, 990, 880, 700, 1100]
    )


def test_an_open_last_age_with_changing_mortality(plain):
    rules = [
        nt.Mortality({2000: 1, 2004: 0.2, 2008: 3}),
        nt.Mortality(2, age=(5, np.inf), sex="males", from_=2003),
    ]
    scenario = nt.Scenario(data=plain, years=12, natural_delay=0.5, rules=rules)
    assert_passes(scenario, women=20_000, replicates=64)
    assert_passes(scenario, women=1000, replicates=32, engine="mesa", workers=1)


def test_extinction_has_the_chance_that_kendall_gives():
    birth, death, years, replicates = 0.25, 0.2, 10, 10_000
    scenario = nt.Scenario(data=constant_rates(birth, death), natural_delay=0, years=years)
    last = nt.simulate(scenario, women=1, replicates=replicates, seed=2).replicates.query(
        "year == 2010"
    )
    growth = np.exp((birth - death) * years)
    chance = death * (growth - 1) / (birth * growth - death)
    assert stats.binomtest(int((last["females"] == 0).sum()), replicates, chance).pvalue > 1e-3


def test_switching_males_off_leaves_the_females_alone():
    both, alone = (
        nt.simulate(nt.Scenario(males=m, years=50), women=2000, replicates=3) for m in (True, False)
    )
    columns = ["females", "births", "tfr", "female_deaths"]
    pd.testing.assert_frame_equal(both.replicates[columns], alone.replicates[columns])
    assert alone.replicates["males"].isna().all()


def test_an_exploding_population_is_refused():
    scenario = nt.Scenario(years=500, natural_delay=0, rules=[nt.TotalFertility(12)])
    with pytest.raises(nt.InputError, match="population explodes"):
        nt.simulate(scenario, women=100, replicates=1)


@pytest.mark.parametrize(
    ("size", "message"),
    [
        ({"women": 0}, "women = 0"),
        ({"women": 2.5}, "whole number|'all'"),
        ({"women": 10**12}, "above the limit"),
        ({"replicates": 10**9}, "above the limit"),
        ({"seed": -1}, "seed = -1"),
        ({"workers": 0}, "workers = 0"),
        ({"engine": "numbar"}, "Did you mean 'numba'"),
    ],
)
def test_absurd_sizes_are_refused(size, message):
    with pytest.raises(nt.InputError, match=message):
        nt.simulate(nt.Scenario(), **size)
