"""Numbers that an open last age makes unknown or surprising."""

import numpy as np
import pytest

import natality as nt


def ending_in(last, hazard=0.05, births=0.06, sexes=1):
    fertility = np.zeros((1, last + 1, 1))
    fertility[0, 15:50] = births
    return nt.Dataset(
        name="open",
        year=2020,
        population=np.full((sexes, last + 1), 1000.0),
        mortality=np.broadcast_to(np.append(np.full(last, 0.001), hazard), (1, sexes, last + 1)),
        fertility=fertility,
        female_share_at_birth=np.array([0.49]),
        open_last_age=True,
    )


@pytest.mark.parametrize(("last", "is_blank"), [(60, True), (64, True), (65, False)])
def test_seniors_inside_the_open_age_are_blank_everywhere(last, is_blank):
    scenario = nt.Scenario(data=ending_in(last), years=5)
    outcomes = nt.sweep(scenario, {"delay": [3]}).table.filter(like="senior")
    assert outcomes.isna().to_numpy().tolist() == [[is_blank, is_blank]]
    for engine in ("numba", "mesa"):
        result = nt.validate(
            nt.simulate(scenario, women=50, replicates=2, engine=engine, workers=1)
        )
        tables = result.replicates, result.projection
        assert [table["females_65_plus"].isna().all() for table in tables] == [is_blank] * 2
        assert ("are left blank" in str(result)) == is_blank


@pytest.mark.parametrize(
    ("rule", "note"),
    [
        (nt.Mortality(0.5, age=(70, 80)), "no effect: its ages lie inside the open age group 60+"),
        (nt.Mortality(0.5, age=(50, 70)), "acts on all of the open age group"),
        (nt.Scale(0.5, age=(55, 70)), "no births at its ages"),
    ],
)
def test_a_rule_on_ages_that_the_data_lack_gets_a_note(rule, note):
    assert note in str(nt.project(nt.Scenario(data=ending_in(60), years=2, rules=[rule])))
    harmless = nt.Scenario(data=ending_in(60), years=2, rules=[rule.replace(age=(40, np.inf))])
    assert "Rule 1" not in str(nt.project(harmless))


@pytest.mark.parametrize("sexes", [1, 2])
def test_an_open_age_that_outlasts_the_births_sets_the_growth_rate(sexes):
    scenario = nt.Scenario(data=ending_in(100, 0.017, 0.02, sexes), years=500)
    result = nt.project(scenario)
    assert result.growth_rate == pytest.approx(-0.017, abs=1e-12)
    assert np.diff(np.log(result.table["females"]))[-1] == pytest.approx(-0.017, abs=1e-4)
    assert nt.leslie(scenario).growth_rate == pytest.approx(-0.017)
    assert result.tables["stable_ages"].query("age == 100")["share"].sum() == 1
    assert "all in that age" in str(result)
    assert "left blank" in str(nt.momentum(scenario.replace(years=5)))
