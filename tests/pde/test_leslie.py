import numpy as np
import pytest

import natality as nt
from natality.data.dataset import Dataset

DELAYS = range(2, 36)


@pytest.fixture
def paper(china):
    return nt.Scenario(data=china, years=299)


@pytest.fixture
def archive(china):
    return lambda name: np.loadtxt(china / f"{name}.dat")


def annual(scenario, vary, outcome):
    return nt.sweep(scenario, vary, outcomes=outcome, scheme="annual").table[outcome].to_numpy()


@pytest.mark.parametrize(("file", "rules"), [("tott", []), ("t2", [nt.Response()])])
def test_females_in_time_match_the_archive(paper, archive, file, rules):
    results = [
        nt.project(paper.replace(rules=[nt.Delay(delay), *rules]), scheme="annual")
        for delay in DELAYS
    ]
    np.testing.assert_allclose(
        [result.table["females"] for result in results], archive(file), rtol=1e-6
    )
    if not rules:
        last = np.array(
            [r.ages.query("year == 2280 and sex == 'female'")["deterministic"] for r in results]
        )
        np.testing.assert_allclose(
            last / last.sum(axis=1, keepdims=True), archive("dist"), atol=1e-6, rtol=0
        )


@pytest.mark.parametrize(("file", "year"), [("P0", 1981), ("Pf2", 2280)])
def test_time_since_birth_matches_the_archive(paper, archive, file, year):
    result = nt.project(paper, scheme="annual")
    rows, table = result.tables["since_birth"].query("year == @year"), np.zeros((100, 100))
    table[rows["age"], rows["since_birth"].fillna(99).astype(int)] = rows["females"]
    np.testing.assert_allclose(table, archive(file), rtol=1e-6)
    np.testing.assert_allclose(
        result.tables["base_hazard"]["hazard"], archive("brtrue"), atol=1e-6, rtol=0
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "changes", "vary", "outcome"),
    [
        ("rg", {}, {"delay": DELAYS}, "final_growth"),
        ("rgn", {"rules": [nt.Response()]}, {"delay": DELAYS}, "final_growth"),
        ("jprg", {"data": "japan-2000"}, {"delay": DELAYS}, "final_growth"),
        (
            "lambda",
            {"years": 149, "rules": [nt.Delay(35)]},
            {"min_age": range(15, 35)},
            "final_growth",
        ),
        ("spr", {}, {"delay": range(2, 11), "min_age": range(21, 31)}, "final_senior_share"),
        (
            "ra",
            {},
            {"delay": DELAYS, "female_share_at_birth": np.arange(30, 51) / 100},
            "final_female_share",
        ),
    ],
)
def test_rates_and_shares_match_the_archive(paper, archive, file, changes, vary, outcome):
    np.testing.assert_allclose(
        annual(paper.replace(**changes), vary, outcome), archive(file).ravel(), atol=1e-6, rtol=0
    )


def test_the_converged_growth_is_that_of_a_long_run():
    row = nt.sweep(nt.Scenario(years=500), {"delay": [4]}, scheme="annual").table.iloc[0]
    assert row["growth_rate"] == pytest.approx(np.log1p(row["final_growth"]), abs=1e-6)
    assert row["stable_senior_share"] == pytest.approx(row["final_senior_share"], abs=1e-5)
    assert row["stable_female_share"] == pytest.approx(row["final_female_share"], abs=1e-5)


@pytest.mark.parametrize(
    "changes",
    [
        {"rules": [nt.Delay(3.5)]},
        {"rules": [nt.Delay(4, from_=1990)]},
        {"rules": [nt.Delay(4, leak=0.1)]},
        {"rules": [nt.MaxChildren(2)]},
        {"rules": [nt.MinAge(30, birth_order=2)]},
        {"natural_delay": 1.5},
        {"groups": [nt.Group("a", share=1)]},
    ],
)
def test_the_annual_scheme_refuses_what_it_cannot_express(changes):
    with pytest.raises(nt.InputError, match="annual scheme cannot express"):
        nt.project(nt.Scenario(**changes), scheme="annual")


@pytest.mark.parametrize("delay", [2, 3, 4.5, 6, 8, 10])
def test_the_leslie_matrix_grows_like_the_pde(paper, delay):
    scenario = paper.replace(years=1, rules=[nt.Delay(delay)])
    assert nt.leslie(scenario).growth_rate == pytest.approx(
        nt.project(scenario).growth_rate, abs=5e-5
    )


def test_the_eigenanalysis_has_its_defining_properties(plain):
    groups = [nt.Group("a", share=0.5, fertility=2), nt.Group("b", share=0.5)]
    for scenario in [
        nt.Scenario(groups=groups, group_inheritance=0.5, natural_delay=1),
        nt.Scenario(data=plain, natural_delay=0, rules=[nt.TotalFertility(3)]),
    ]:
        result = nt.leslie(scenario)
        matrix, table, eigenvalue = result.matrix, result.table, result.record["eigenvalue"]
        assert matrix @ table["stable_share"] == pytest.approx(
            eigenvalue * table["stable_share"].to_numpy()
        )
        assert table["reproductive_value"] @ matrix == pytest.approx(
            eigenvalue * table["reproductive_value"].to_numpy(), abs=1e-9
        )
        assert result.record["damping_ratio"] == pytest.approx(
            eigenvalue / np.sort(np.abs(np.linalg.eigvals(matrix)))[-2]
        )
        stable = nt.project(scenario.replace(males=False)).tables["stable_ages"]["share"]
        assert table["stable_share"].to_numpy() == pytest.approx(stable, rel=0.02)
        age = table["fertility"].idxmax()
        matrix[0, age] *= 1 + 1e-6
        change = np.log(np.linalg.eigvals(matrix).real.max() / eigenvalue) / 1e-6
        assert table["fertility_elasticity"][age] == pytest.approx(change, rel=1e-4)


def test_the_two_sex_model_follows_its_equation():
    rates = {
        "mortality": [[[0.1, 0.2, 0.5]] * 2],
        "fertility": [[[0], [0.8], [0]]],
        "female_share_at_birth": [0.5],
    }
    data = Dataset(name="three ages", year=2020, population=[[40, 30, 20], [60, 30, 20]], **rates)
    rules = [nt.LogisticFertility(0.5), nt.Mortality({2020: 1, 2021: 0.5})]
    ages = nt.project(
        nt.Scenario(data=data, years=2, natural_delay=0, rules=rules), scheme="two-sex"
    ).ages
    second_tfr = 3 / (1 + (3 / 1.7 - 1) * np.exp(-0.05))
    expected = [100, 60, 40, 1.7 * 30, 90, 68, second_tfr * 45, 0.95 * 51, 0.9 * 90 + 0.75 * 68]
    assert ages.groupby(["year", "age"])["deterministic"].sum().tolist() == pytest.approx(expected)


@pytest.mark.parametrize(("gamma", "tfr"), [(0.1, 1.78), (0.3, 1.94), (0.5, 2.08)])
def test_the_logistic_path_drives_the_pde(gamma, tfr):
    table = nt.project(
        nt.Scenario(start=2015, years=17, rules=[nt.LogisticFertility(gamma, from_=2020)])
    ).table
    assert table.set_index("year")["tfr"][[2019, 2020, 2031]].tolist() == pytest.approx(
        [2.61, 1.7, tfr], abs=0.005
    )


def test_the_baselines_recover_their_own_curves():
    time = np.arange(0, 50, 5)
    logistic = nt.fit_baselines(1950 + time, 900 / (1 + 8 * np.exp(-0.07 * time)), until=2050)
    assert [logistic.attrs["capacity"], logistic.attrs["logistic_rate"]] == pytest.approx(
        [900, 0.07], rel=1e-6
    )
    malthus = nt.fit_baselines(1950 + time, 100 * np.exp(0.02 * time), until=2050)
    assert malthus.iloc[-1][["malthus", "logistic"]].tolist() == pytest.approx(
        [100 * np.exp(2)] * 2, rel=1e-3
    )
