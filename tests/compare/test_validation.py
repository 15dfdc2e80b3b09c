from dataclasses import replace

import numpy as np
import pytest
from helpers import sample_of
from scipy import stats

import natality as nt
from natality.abm.runner.collector import Sample
from natality.compare.checks.convergence import fit_convergence
from natality.compare.checks.means import check
from natality.model.schedules.resolve import resolve
from natality.pde.mckendrick.solver import solve

SCENARIO = nt.Scenario(rules=[nt.Delay(4)], males=False)


def simulate(schedules, women=20_000, replicates=100, seed=1):
    return sample_of(schedules, women, replicates, seed)


def judge(sample, schedules):
    return check(sample, solve(schedules), schedules.layout, schedules.females)


@pytest.fixture(scope="module")
def right():
    return resolve(SCENARIO)


def test_the_right_model_passes(right):
    checks = judge(simulate(right), right)
    assert checks.verdict == "passed"
    assert checks.detectable_bias < 0.01


def test_a_one_percent_error_in_fertility_is_caught(right):
    checks = judge(simulate(replace(right, base_hazard=right.base_hazard * 1.01)), right)
    assert checks.verdict == "failed"
    assert "tfr" in set(checks.failures["quantity"])


@pytest.mark.parametrize("delay", [3.75, 4.25])
def test_a_delay_off_by_a_quarter_year_is_caught(right, delay):
    wrong = resolve(SCENARIO.replace(rules=[nt.Delay(delay)]))
    assert judge(simulate(wrong, 2000), right).verdict == "failed"


def test_one_impossible_birth_fails_even_a_tiny_run(right):
    sample = simulate(right, 10, 3)
    right.layout.view(sample.batches).intervals[0, 5, 3] += 1
    assert judge(sample, right).failures["quantity"].unique().tolist() == ["interval_3"]


def yearly_steps(schedules, women, rng):
    """The usual discrete model: each year, one chance of a birth and one of death."""
    packed = schedules.layout.zeros()
    tally = schedules.layout.view(packed)
    births = -np.expm1(-np.pad(schedules.base_hazard[0, 0, :, 0], (0, 51)))
    deaths = -np.expm1(-np.append(schedules.mortality[0, 0, 0, :-1], np.inf))
    age = rng.choice(100, women, p=schedules.founders[0] / schedules.females)
    wait = np.zeros(women, int)
    for year in range(schedules.layout.years + 1):
        tally.population[0, year] = np.bincount(age, minlength=100)
        mothers = (wait <= 0) & (rng.random(len(age)) < births[age])
        girls = np.zeros(rng.binomial(mothers.sum(), 0.48), int)
        alive = rng.random(len(age)) >= deaths[age]
        age, wait = (
            np.append(age[alive] + 1, girls),
            np.append(np.where(mothers, 3, wait - 1)[alive], girls),
        )
    return packed


def test_a_yearly_time_step_is_caught(right):
    rng = np.random.default_rng(1)
    batches = np.array([yearly_steps(right, 5000, rng) for _ in range(32)])
    checks = judge(Sample(np.empty(0), batches, np.full(32, 5000.0), 0, 0), right)
    # Only the stock of females is filled in above, so only its failure counts.
    late = checks.failures.query("quantity == 'females' and year > 2050")
    assert len(late) > 0


@pytest.mark.slow
@pytest.mark.parametrize(("women", "replicates"), [(1000, 20), (40, 64)])
def test_false_alarms_stay_within_the_stated_rate(women, replicates):
    schedules = resolve(nt.Scenario(years=30, rules=[nt.Delay(4)]))
    solution = solve(schedules)
    verdicts = [
        check(
            simulate(schedules, women, replicates, seed),
            solution,
            schedules.layout,
            schedules.females,
        ).verdict
        for seed in range(200)
    ]
    assert verdicts.count("failed") <= stats.binom.ppf(0.975, 200, 0.01)


def test_the_stated_detectable_bias_is_detected(right):
    caught = 0
    solution = solve(right)
    for seed in range(20):
        sample = simulate(right, 500, 64, seed)
        bias = check(sample, solution, right.layout, right.females).detectable_bias
        right.layout.view(sample.batches).births_by_order[:] *= 1 + bias
        failures = check(sample, solution, right.layout, right.females).failures
        caught += bool((failures["year"].isna() & (failures["quantity"] == "births")).any())
    assert caught >= stats.binom.ppf(0.001, 20, 0.9)


@pytest.mark.parametrize(("women", "replicates"), [(1, 1), (10, 3), (100, 8)])
def test_little_evidence_is_inconclusive(women, replicates):
    result = nt.validate(nt.simulate(SCENARIO, women=women, replicates=replicates))
    assert result.verdict == "inconclusive"
    assert "more women" in str(result)


def test_one_large_replicate_gets_a_verdict():
    assert nt.validate(nt.simulate(SCENARIO, women=200_000, replicates=1)).verdict == "passed"


def test_the_error_falls_with_the_square_root_of_the_size():
    result = nt.validate(
        nt.simulate(SCENARIO.replace(years=40), women=2000, replicates=64), full=True
    )
    low, high = result.record["validation"]["convergence"]["interval"]
    assert -0.6 < low < -0.5 < high < -0.4
    assert result.verdict == "passed"


@pytest.mark.parametrize(("bias", "holds"), [(0, True), (0.01, False)])
def test_a_bias_flattens_the_convergence(bias, holds):
    rng, sizes = np.random.default_rng(0), [250, 1000, 4000, 16_000, 64_000]
    females = [1 + bias + rng.normal(size=(100, 5)) / np.sqrt(size) for size in sizes]
    assert fit_convergence(sizes, females, np.ones(5), 0.005).holds == holds


def test_the_real_population_noise_is_that_of_full_size_runs(plain):
    scenario = nt.Scenario(data=plain, years=8, natural_delay=1)
    small, full = (
        nt.simulate(scenario, women=women, replicates=400)
        .summary.query("quantity == 'females'")
        .iloc[-1]
        for women in (300, "all")
    )
    # An SD from 64 batches has a relative error of 1 / sqrt(2 × 63), and one from 400 of 3.5%.
    assert small["real_sd"] == pytest.approx(full["sd"], rel=3.3 * np.hypot(126**-0.5, 0.035))
    assert small["sd"] > 3 * full["sd"]


RARE = [nt.Group("most", share=0.998, fertility=0.7), nt.Group("few", share=0.002, fertility=2.5)]
THIN = {
    "a nearly empty cohort": (
        {"years": 55, "rules": [nt.MaxChildren(0, leak=0.01, from_=1982, until=1984)]},
        1000,
        64,
    ),
    "a rare, fast-growing group": ({"natural_delay": 1, "groups": RARE}, 1000, 2),
    "a rare group with all the large families": (
        {
            "groups": [RARE[0], RARE[1].replace(fertility=1.5)],
            "natural_delay": 1,
            "rules": [nt.MaxChildren(2, group="most")],
        },
        500,
        20,
    ),
    "regrowth from a few girls": (
        {
            "years": 200,
            "natural_delay": 0,
            "rules": [nt.MaxChildren(0, leak=0.002, until=2031), nt.TotalFertility(7, from_=2031)],
        },
        200,
        8,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", THIN)
def test_few_families_raise_no_false_alarms(case):
    settings, women, replicates = THIN[case]
    schedules = resolve(nt.Scenario(males=False, **settings))
    solution, layout = solve(schedules), schedules.layout
    samples = (simulate(schedules, women, replicates, seed) for seed in range(40))
    verdicts = [check(sample, solution, layout, schedules.females).verdict for sample in samples]
    assert verdicts.count("failed") <= stats.binom.ppf(0.99, 40, 0.01)


def test_a_rare_group_does_not_hide_an_error_in_the_rest():
    right = resolve(SCENARIO.replace(years=50, natural_delay=1, groups=RARE))
    wrong = replace(right, base_hazard=right.base_hazard * 1.01)
    assert judge(simulate(wrong), right).verdict == "failed"


def test_the_variance_is_tested_only_while_many_families_make_it():
    groups = [RARE[0].replace(share=0.999), RARE[1].replace(share=0.001)]
    scenario = nt.Scenario(males=False, natural_delay=1, groups=groups)
    result = nt.validate(nt.simulate(scenario, women=100, replicates=100, seed=7), full=True)
    assert result.verdict != "failed"
    assert 2081 not in set(result.tables["variance"]["year"])
