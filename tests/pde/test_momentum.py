import numpy as np
import pytest
from helpers import assert_passes

import natality as nt
from natality.data.dataset import Dataset

T = nt.Transition
GROWING, SHRINKING = nt.Scenario(), nt.Scenario(rules=[nt.TotalFertility(1.4)])
CASES = {
    "Keyfitz": (T(), "closed form"),
    "abrupt later": (T(years=9.3), "closed form"),
    "constant": (T("constant", years=12, level=0.5), "closed form"),
    "linear": (T("linear", years=15), "closed form"),
    "exponential": (T("exponential", years=13.7), "closed form"),
    "steps": (T("steps", years=10, levels=[1.2, 0.7, 0.9]), "closed form"),
    "polynomial": (T("polynomial", years=14, terms=[(1, 0, 0.05), (0.01, 2, 0.2)]), "closed form"),
    "Frauenthal": (T("unchanged", by="cohort"), "Laplace transform"),
    "parents on a long path": (
        T("linear", years=40, by="cohort", target_nrr=0.8),
        "Laplace transform",
    ),
    "approach by period": (T(rate=0.03), "recurrence"),
    "approach by cohort": (T("unchanged", by="cohort", rate=0.05), "recurrence"),
    "approach after a start": (T("linear", years=10, level=1.1, rate=0.1), "recurrence"),
    "fast approach to growth": (T(years=15, rate=2, target_nrr=1.3), "recurrence"),
}


@pytest.mark.parametrize("scenario", [GROWING, SHRINKING], ids=["growing", "shrinking"])
@pytest.mark.parametrize("case", CASES)
def test_formulas_agree_with_the_renewal_equation(scenario, case):
    limits = nt.momentum(scenario, CASES[case][0]).limits
    assert limits["method"][0] == CASES[case][1]
    assert limits["births"].to_numpy() == pytest.approx(limits["births_numerical"], rel=1e-5)


def test_keyfitz_formula_from_a_schedule_worked_by_hand():
    """No deaths before 60, and 1.5 daughters spread over the ages 20 to 30."""
    rates = np.where((np.arange(60) >= 20) & (np.arange(60) < 30), 0.3, 0).reshape(1, -1, 1)
    data = Dataset("box", 2000, np.ones((1, 60)), np.zeros((1, 1, 60)), rates, np.array([0.5]))
    result = nt.momentum(nt.Scenario(data=data, natural_delay=0))
    r = result.record["growth_rate"]
    assert 0.15 * (np.exp(-20 * r) - np.exp(-30 * r)) / r == pytest.approx(1, rel=1e-6)
    birth_rate = r / -np.expm1(-60 * r)
    assert result.limits["momentum"][0] == pytest.approx(
        birth_rate * 60 * 0.5 / (r * 25 * 1.5), rel=1e-6
    )


def test_at_replacement_a_stable_population_stays():
    nrr = nt.momentum(GROWING).record["net_reproduction_rate"]
    still = nt.Scenario(natural_delay=0, rules=[nt.TotalFertility(2.61 / nrr)])
    assert nt.momentum(still, T("linear", years=10)).limits["momentum"][0] == pytest.approx(
        1, abs=1e-5
    )


def test_outside_the_formulas_it_says_so():
    result = nt.momentum(GROWING, T("linear", years=30))
    assert result.limits["method"].tolist() == ["numerical"] * 2
    assert "solved numerically" in str(result)


@pytest.mark.parametrize(
    ("shape", "years"), [("abrupt", 6.5), ("linear", 12.25), ("exponential", 3), ("linear", 42)]
)
@pytest.mark.parametrize(("start", "target"), [("stable", "births"), ("real", "population")])
def test_the_converse_returns_the_time_that_was_put_in(shape, years, start, target):
    wanted = nt.momentum(GROWING, T(shape, years=years)).limits.set_index("start")[target][start]
    found = nt.momentum(GROWING, T(shape), target_start=start, **{f"target_{target}": wanted})
    assert found.transition.years == pytest.approx(years, abs=1e-5)


def test_an_unreachable_target_gives_the_range():
    with pytest.raises(nt.InputError, match=r"no transition .* end between"):
        nt.momentum(GROWING, target_population=1000)


@pytest.mark.parametrize("case", ["abrupt later", "linear", "exponential"])
def test_an_ensembles_late_births_reach_the_limit(case):
    result = nt.momentum(GROWING.replace(years=300, males=False), CASES[case][0])
    checked = assert_passes(result.replay, women=5000, replicates=100)
    late = checked.replicates.query("2180 < year < 2281").groupby("replicate")["births"].mean()
    assert abs(late.mean() - result.limits["births"][1]) < 3.4 * late.sem() < 0.02 * late.mean()


@pytest.mark.parametrize("case", ["steps", "approach by cohort", "approach after a start"])
def test_the_pde_follows_the_replayed_path(case):
    result = nt.momentum(SHRINKING.replace(years=60), CASES[case][0])
    table = nt.project(result.replay).table
    assert table["females"].to_numpy() == pytest.approx(result.path["females_real"], rel=2e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shape": "steps"}, "go together"),
        ({"shape": "constant"}, "needs 'level'"),
        ({"shape": "unchanged"}, "by = 'cohort'"),
        ({"shape": "polynomial", "years": 9, "terms": [(-1, 1, 0)]}, "outside 0"),
    ],
)
def test_senseless_paths_are_refused(keys, message):
    with pytest.raises(nt.InputError, match=message):
        nt.momentum(GROWING, T(**keys))


def test_the_command_saves_a_scenario_that_replays(cli):
    assert (
        cli(
            "momentum",
            "--path",
            "polynomial",
            "--over",
            9,
            "--term",
            "1,0,0.02",
            "--years",
            20,
            "--out",
            "out",
        ).code
        == 0
    )
    assert nt.load("out").transition.terms == ((1, 0, 0.02),)
    assert "Validation passed" in cli("run", "out/replay.toml", "--women", 1000, "--no-report").out
