"""Traits, moves, rules that are in the data, and postponement, against independent values."""

from math import exp, inf
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_passes, sample_of
from hypothesis import HealthCheck, Phase, given, reject, settings
from hypothesis import strategies as st

import natality as nt
from natality.compare.checks.means import check
from natality.errors import InputError
from natality.model.schedules.resolve import resolve
from natality.pde.mckendrick.solver import solve

EXAMPLES = Path(__file__).parents[2] / "examples"
PLACE = nt.Trait("place", shares={"country": 0.8, "town": 0.2}, inheritance=1)
TOWN, COUNTRY = {"place": "town"}, {"place": "country"}


def example(name, **changes):
    return nt.Scenario.load(EXAMPLES / f"{name}.toml").replace(**changes)


def of_cohort(result, quantity, cohort, column="deterministic"):
    return result.cohorts.set_index(["quantity", "cohort"]).loc[(quantity, cohort), column]


# China 1981, from a separate solver, in millions: females in 2021 and 2081, males in 2081, births
# in 2020, and the females of 2081 who have the trait's second value.
REFERENCE = {
    "immigration": (
        nt.Scenario(rules=[nt.Delay(4), nt.Immigration(2e6, age=(20, 35), from_=1991)]),
        (706.1222, 710.3557, 730.9594, 21.0783),
    ),
    "emigration": (
        nt.Scenario(rules=[nt.Delay(4), nt.Emigration(0.01, age=(18, 40))]),
        (563.6319, 407.6757, 420.0212, 16.7273),
    ),
    "town": (example("urbanisation"), (677.2592, 587.8436, 606.2300, 20.1204, 239.6234)),
    "contraception": (example("contraception"), (737.2461, 844.1237, 877.6339, 25.5756, 53.0197)),
    "marriage": (example("later_marriage"), (717.6021, 646.6429, 667.0371, 22.3123, 417.3516)),
    "lifted": (
        nt.Scenario(rules=[nt.MaxChildren(2, leak=0.5, in_data=True, lifted_from=2001)]),
        (841.6705, 1632.9400, 1719.4597, 37.0586),
    ),
}


@pytest.mark.parametrize("case", REFERENCE)
def test_the_reference_values_hold_and_the_kernel_passes(case, china):
    scenario, expected = REFERENCE[case]
    result = assert_passes(scenario.replace(data=china))
    table = result.projection.set_index("year")
    found = [*table["females"][[2021, 2081]], table["males"][2081], table["births"][2020]]
    if scenario.traits:
        by_trait = result.tables["traits"].query("quantity == 'females' and year == 2081")
        found.append(by_trait["deterministic"].iloc[1])
    assert np.array(found) / 1e6 == pytest.approx(expected, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("case", REFERENCE)
def test_mesa_passes_on_the_reference_cases(case, china):
    assert_passes(
        REFERENCE[case][0].replace(data=china, years=35),
        engine="mesa",
        women=8000,
        replicates=1,
        workers=1,
    )


def test_riskpaths_leaves_the_known_share_childless():
    women = 4_000_000
    result = assert_passes(example("riskpaths/scenario"), women=women, replicates=1)
    assert of_cohort(result, "childlessness", 1985) == pytest.approx(0.0719, abs=0.0005)
    assert of_cohort(result, "childlessness", 1985, "mean") == pytest.approx(0.0719, abs=0.0005)
    table = result.projection.dropna(subset="mean_age_at_first_birth")
    mean_age = np.average(table["mean_age_at_first_birth"], weights=table["births"])
    assert mean_age == pytest.approx(22.124, abs=0.009)


def test_two_moves_in_a_row_follow_their_closed_form():
    """With the second open only 2 years after the first, its share is a shifted convolution."""
    stage = nt.Trait("stage", shares={"a": 1, "b": 0, "c": 0})
    rules = [
        nt.Scale(0),
        nt.Move(0.3, where={"stage": "a"}, to={"stage": "b"}),
        nt.Move(0.5, where={"stage": "b"}, to={"stage": "c"}, since_move={"stage": (2.1, inf)}),
    ]
    rows = (
        nt.project(nt.Scenario(traits=[stage], rules=rules, years=8))
        .tables["traits"]
        .query("year == 1989")
    )
    time = 8 - 2.1
    last = 1 - (0.5 * exp(-0.3 * time) - 0.3 * exp(-0.5 * time)) / 0.2
    for sex in ("females", "males"):
        people = rows.loc[rows["quantity"] == sex, "deterministic"].to_numpy()
        assert people[[0, 2]] / people.sum() == pytest.approx([exp(-2.4), last], rel=2e-4)


def test_a_trait_that_changes_nothing_changes_no_result():
    """The general solver against the plain one, and the two kernels life by life."""
    plain = nt.Scenario(rules=[nt.Delay(4), nt.StopAfterSon(leak=0.5)], years=40)
    idle = plain.replace(
        traits=[PLACE], rules=[*plain.rules, nt.Move(0.1, to=TOWN), nt.Move(0.2, to=COUNTRY)]
    )
    first, second = nt.project(plain), nt.project(idle)
    pd.testing.assert_frame_equal(first.table, second.table, rtol=2e-5)
    assert second.growth_rate == pytest.approx(first.growth_rate, abs=1e-7)
    for name in ("stable_ages", "stable_parity", "stable_intervals"):
        pd.testing.assert_frame_equal(first.tables[name], second.tables[name], atol=1e-5)
    assert nt.leslie(idle).record["eigenvalue"] == pytest.approx(
        nt.leslie(plain).record["eigenvalue"], abs=1e-6
    )
    late = plain.replace(rules=[*plain.rules, nt.Emigration(0.5, from_=2020)])
    rows = [
        nt.simulate(each, women=3000, replicates=2).replicates.query("year < 2019")
        for each in (plain, late)
    ]
    pd.testing.assert_frame_equal(*rows)


def test_the_stable_growth_rate_with_moves_is_that_of_a_long_projection():
    rules = [
        nt.Move(0.03, to=TOWN, age=(10, 30)),
        nt.Move(on_birth=0.3, to=COUNTRY),
        nt.Scale(0.5, where=TOWN),
    ]
    result = nt.project(nt.Scenario(traits=[PLACE], rules=rules, years=400, males=False))
    females = result.table["females"].to_numpy()
    assert result.growth_rate == pytest.approx(np.log(females[-1] / females[-29]) / 28, abs=2e-6)


@pytest.mark.parametrize(
    "rules",
    [
        [nt.MaxChildren(2, leak=0.4, in_data=True)],
        [
            nt.Scale(0.5, where={"work": "yes"}, in_data=True),
            nt.Move(0.1, to={"work": "yes"}, age=(18, 50), in_data=True),
            nt.Move(on_birth=0.5, to={"work": "no"}, in_data=True),
        ],
    ],
)
def test_rules_in_the_data_give_back_the_datas_tfr(rules, shared):
    data = nt.load_dataset("wpp2024:Germany", 2000)
    work = nt.Trait("work", shares={"no": 1, "yes": 0})
    table = nt.project(nt.Scenario(data=data, years=40, traits=[work], rules=rules)).table
    assert table["tfr"][:-1].to_numpy() == pytest.approx(
        data.fertility[:40].sum(axis=(1, 2)), rel=1e-3
    )


def test_births_that_a_rule_in_the_data_rules_out_are_named():
    with pytest.raises(InputError, match=r"at age \d+ in 1981.*rule 2 \(.*1"):
        resolve(nt.Scenario(rules=[nt.Scale(2, in_data=True), nt.MaxChildren(1, in_data=True)]))


def test_postponement_lowers_the_period_tfr_and_no_cohorts():
    shifted, usual = nt.project(example("postponement")), nt.load_dataset("demo").total_fertility
    tfr = shifted.table.set_index("year")["tfr"]
    assert tfr.loc[1990:2019].to_numpy() == pytest.approx(0.9 * usual, rel=0.005)
    assert tfr.loc[2020:2080].to_numpy() == pytest.approx(usual, rel=0.005)
    completed = shifted.cohorts.query("quantity == 'completed_parity'")["deterministic"]
    assert completed.to_numpy() == pytest.approx(usual, rel=0.005)
    adjusted = shifted.tables["orders"].query("quantity == 'adjusted_tfr' and year == 2012")
    assert adjusted["deterministic"].sum() == pytest.approx(usual, rel=0.01)


def test_a_path_equals_its_years_spelt_out():
    path = nt.Scale({1985: 1, 1987: 0.5})
    steps = [nt.Scale(0.75, from_=1986, until=1987), nt.Scale(0.5, from_=1987)]
    first, second = (
        nt.project(nt.Scenario(years=10, rules=rules)).table for rules in ([path], steps)
    )
    pd.testing.assert_frame_equal(first, second)


def test_a_planted_error_in_a_moves_rate_fails():
    right = example("urbanisation", years=40)
    schedules = resolve(right)
    wrong = resolve(right.replace(rules=[right.rules[0].replace(rate=0.0204), right.rules[1]]))
    checks = check(
        sample_of(wrong, 10_000, 100), solve(schedules), schedules.layout, schedules.females
    )
    assert "moves_of_females" in set(checks.failures["quantity"])


@nt.rule(bound=0.4, to=TOWN)
def leave_home(woman):
    return 0.4 if 18 <= woman.age < 30 and woman.parity == 0 else 0.0


@nt.rule(bound=1)
def fewer_in_town(woman):
    return 0.4 if woman.place == "town" else 1.0


@pytest.mark.slow
def test_own_rules_read_traits_and_give_a_moves_rate():
    own = nt.Scenario(traits=[PLACE], rules=[leave_home, fewer_in_town], years=20, males=False)
    built_in = own.replace(
        rules=[nt.Move(0.4, to=TOWN, age=(18, 30), parity=(0, 1)), nt.Scale(0.4, where=TOWN)]
    )
    found = assert_passes(own).projection
    assert found["births"][:-1].to_numpy() == pytest.approx(
        nt.project(built_in).table["births"][:-1], rel=1e-4
    )
    assert_passes(own, engine="mesa", women=8000, replicates=1, workers=1)


@pytest.mark.slow
def test_a_hundred_rules_on_64_combinations_run():
    rng, values = np.random.default_rng(1), dict.fromkeys("abcd", 0.25)
    traits = [nt.Trait(name, shares=values) for name in "xyz"]
    rules = [
        nt.Scale(
            rng.uniform(0.7, 1.3),
            where={"xyz"[n % 3]: "abcd"[n % 4]},
            age=sorted(rng.uniform(15, 45, 2)),
            since_birth=sorted(rng.uniform(2, 9, 2)),
            from_=rng.uniform(1981, 1984),
        )
        for n in range(97)
    ]
    rules += [nt.Move(0.1, to={name: "a"}) for name in "xyz"]
    scenario = nt.Scenario(traits=traits, rules=rules, years=4, males=False)
    rows = nt.simulate(scenario, women=100_000, replicates=1).tables["traits"]
    moved = rows.query("quantity == 'females' and trait == 'x' and year == 1985")["mean"]
    # Newborns, under a tenth of all, have had less time to move.
    assert 1 - 0.75 * exp(-0.4) - 0.025 < moved.iloc[0] / moved.sum() < 1 - 0.75 * exp(-0.4)
    # The PDE takes minutes for all 64, so it checks the rules of one trait.
    of_x = [rule for rule in rules if "x" in dict(rule.named_traits())]
    assert_passes(scenario.replace(traits=traits[:1], rules=of_x))


_WHERE = st.sampled_from([{}, TOWN, COUNTRY, {"mood": "high"}, {"mood": ["low", "middle"]}])
_TO = st.sampled_from(
    [TOWN, COUNTRY, {"mood": "high"}, {"mood": "low"}, {"mood": "middle", **TOWN}]
)
_BOX = st.fixed_dictionaries(
    {"where": _WHERE},
    optional={
        "age": st.sampled_from([(0, 22.3), (19.5, 70)]),
        "parity": st.sampled_from([(0, 1), (2, inf)]),
        "since_move": st.sampled_from([{"mood": (0, 1.3)}, {"mood": (2, inf)}]),
        "has_son": st.booleans(),
        "from_": st.sampled_from([1975, 1984.6]),
    },
)
_RULES = st.one_of(
    st.builds(
        lambda rate, to, box, in_data: nt.Move(rate, to=to, in_data=in_data, **box),
        st.floats(0.02, 1),
        _TO,
        _BOX,
        st.booleans(),
    ),
    st.builds(
        lambda chance, to, box: nt.Move(on_birth=chance, to=to, **box),
        st.floats(0.1, 0.3),
        _TO,
        _BOX,
    ),
    st.builds(lambda to: nt.Move(0.5, to=to, since_birth=(0.7, 3.2)), _TO),
    st.builds(lambda factor, box: nt.Scale(factor, **box), st.floats(0, 2), _BOX),
    st.builds(lambda where: nt.Scale(0.6, where=where, in_data=True, lifted_from=1986), _WHERE),
    st.builds(lambda where: nt.Mortality(3, where=where), _WHERE),
    st.builds(lambda where: nt.Emigration({1983: 0, 1990: 0.1}, where=where), _WHERE),
    st.builds(lambda to: nt.Immigration(2e7, age=(0, 60), to=to), _TO),
)


def test_an_arrival_that_changes_the_timed_trait_starts_its_time():
    """Of those who arrive in a year, the share 1 − exp(−0.8 × 1.3) moves on within 1.3 years."""
    status = nt.Trait("status", shares={"native": 1, "new": 0, "settled": 0})
    rules = [
        nt.Immigration(1e6, age=(5, 8), to={"status": "new"}, until=1982),
        nt.Move(
            0.8, where={"status": "new"}, to={"status": "settled"}, since_move={"status": (0, 1.3)}
        ),
    ]
    rows = nt.project(nt.Scenario(traits=[status], rules=rules, years=3, males=False)).tables[
        "traits"
    ]
    _, new, settled = rows.query("quantity == 'females' and year == 1984")["deterministic"]
    assert new / (new + settled) == pytest.approx(exp(-0.8 * 1.3), rel=2e-3)


@pytest.mark.slow
@settings(max_examples=12, suppress_health_check=list(HealthCheck), phases=[Phase.generate])
@given(st.lists(_RULES, min_size=3, max_size=6), st.floats(0, 1))
def test_both_engines_agree_with_the_pde_under_random_traits_and_moves(rules, inheritance):
    mood = nt.Trait("mood", shares={"low": 0.5, "middle": 0.5, "high": 0}, inheritance=inheritance)
    try:
        scenario = nt.Scenario(traits=[PLACE, mood], rules=rules, years=10)
        schedules = resolve(scenario)
    except InputError:
        reject()
    solution = solve(schedules)
    mesa = nt.simulate(
        scenario, engine="mesa", women=1500, replicates=1, workers=1
    )._simulation.sample
    for sample in (sample_of(schedules, 20_000, 32), mesa):
        checks = check(sample, solution, schedules.layout, schedules.females, 0.01 / 40)
        assert checks.failures.empty, checks.failures


@pytest.mark.parametrize("engine", ["numba", "mesa"])
def test_life_histories_hold_every_move_and_migration(engine, tmp_path):
    rules = [
        nt.Move(0.1, to=TOWN),
        nt.Move(on_birth=0.5, to=COUNTRY),
        nt.Immigration(1e7),
        nt.Emigration(0.02),
    ]
    scenario = nt.Scenario(traits=[PLACE], rules=rules, years=15)
    result = nt.simulate(
        scenario,
        women=500,
        replicates=1,
        engine=engine,
        workers=1,
        life_histories=tmp_path / "lives.parquet",
    )
    lives, scale = (
        pd.read_parquet(tmp_path / "lives.parquet"),
        500 / result.record["data"]["females"],
    )
    totals = result.replicates[["immigrants", "emigrants", "deaths"]].sum() * scale
    assert lives[["arrival", "emigration", "death"]].count().tolist() == pytest.approx(
        totals.tolist()
    )
    here = lives[lives["death"].isna() & lives["emigration"].isna() & (lives["sex"] == "female")]
    last = [
        moves[-1]["value"] if len(moves) else first
        for moves, first in zip(here["moves"], here["place"], strict=True)
    ]
    counted = result.tables["traits"].query(
        "quantity == 'females' and year == 1996 and value == 'town'"
    )
    assert last.count("town") == pytest.approx(counted["mean"].item() * scale)


def test_traits_work_in_files_sweeps_draws_and_comparisons(tmp_path):
    scenario = example("urbanisation", years=15)
    (tmp_path / "again.toml").write_text(scenario.to_toml())
    assert nt.Scenario.load(tmp_path / "again.toml") == scenario
    swept = nt.sweep(
        scenario,
        {"move": [0.01, 0.05], "trait.place.shares.town": [0.2, 0.5]},
        outcomes=["growth_rate", "final_median_age"],
    ).table
    assert swept["final_median_age"].idxmax() == 3
    unsure = scenario.replace(
        rules=[scenario.rules[0].replace(rate={"uniform": [0.01, 0.1]}), scenario.rules[1]]
    )
    assert_passes(unsure, women=3000, replicates=16)
    compared = nt.compare_scenarios([nt.Scenario(years=15), scenario], women=3000, replicates=32)
    last = compared.differences.query("quantity == 'population'").iloc[-1]
    assert abs(last["difference"] - last["deterministic"]) < 4 * last["standard_error"]
    assert last["variance_ratio"] > 3


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: nt.Scenario(rules=[nt.Move(1, to=TOWN)]), "unknown trait 'place'"),
        (lambda: nt.Scenario(traits=[PLACE], rules=[nt.Delay(3, where={"place": "twon"})]), "town"),
        (lambda: nt.Move(1, to={"group": "a"}, in_data=True), "between groups"),
        (lambda: nt.TotalFertility(2, where=TOWN), "only the group"),
        (lambda: nt.Delay(3, lifted_from=2000), "needs in_data"),
        (lambda: nt.Move(to=TOWN), "either 'rate' or 'on_birth'"),
        (lambda: resolve(nt.Scenario(rules=[nt.Postponement(1, birth_order=2)])), "by birth order"),
        (
            lambda: resolve(
                nt.Scenario(traits=[PLACE], rules=[nt.Move(on_birth=0.6, to=TOWN)] * 2)
            ),
            "add up to 1.2",
        ),
        (lambda: nt.precision(example("urbanisation")), "it has moves"),
        (lambda: nt.momentum(example("urbanisation")), "traits"),
        (
            lambda: nt.project(
                nt.Scenario(rules=[nt.Delay(4, in_data=True, from_=2500)]), scheme="annual"
            ),
            "annual",
        ),
        (
            lambda: nt.project(nt.Scenario(rules=[nt.Immigration(5)]), scheme="two-sex"),
            "immigration",
        ),
        (lambda: resolve(nt.Scenario(rules=[nt.NetMigration(0.5)])), "has no migration"),
    ],
)
def test_what_cannot_work_is_refused_by_name(make, message):
    with pytest.raises(InputError, match=message):
        make()
