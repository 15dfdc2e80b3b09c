from pathlib import Path

import pytest
from helpers import REFERENCE

import natality as nt
from natality.model.parameters import with_parameter

RICH = nt.Scenario(
    groups=[nt.Group("a", share=0.2), nt.Group("b", share=0.8)],
    rules=[
        nt.Delay(3, from_=1990),
        nt.MaxChildren(2),
        nt.TotalFertility({2000: 2, 2050: 1}),
        nt.Scale(2, age=(20, 30)),
        nt.Scale(3),
    ],
)


@pytest.mark.parametrize(
    ("name", "value", "read"),
    [
        ("natural_delay", 1, lambda s: s.natural_delay),
        ("delay", 5, lambda s: s.rules[0].years + s.rules[0].from_ - 1990),
        ("delay.from", 2001, lambda s: s.rules[0].from_),
        ("min_age", 24, lambda s: s.rules[-1].age),
        ("max_children", 3.0, lambda s: s.rules[1].children),
        ("total_fertility.tfr.2050", 1.5, lambda s: dict(s.rules[2].tfr)[2050]),
        ("rule.4.age.high", 35, lambda s: s.rules[3].age[1]),
        ("group.a.share", 0.6, lambda s: 1 - s.groups[1].share),
    ],
)
def test_any_number_can_be_addressed(name, value, read):
    assert read(with_parameter(RICH, name, value)) == pytest.approx(value)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("dealy", "Did you mean 'delay'"),
        ("scale", "such as rule.4"),
        ("rule.9", "has 5 rules"),
        ("delay.leek", "Did you mean 'leak'"),
        ("max_children", "whole number"),
    ],
)
def test_a_bad_address_is_explained(name, message):
    with pytest.raises(nt.InputError, match=message):
        with_parameter(RICH, name, 0.5)


def test_a_sweep_gives_the_reference_values(china):
    table = nt.sweep(
        nt.Scenario(data=china), {"delay": [3, 4], "min_age": [0, 24]}
    ).table.set_index(["delay", "min_age"])
    for point, row in [((4, 0), "delay 4"), ((3, 24), "min age")]:
        rules, growth, _, (_, females, males, _) = REFERENCE[row]
        assert table.loc[point, "growth_rate"] == pytest.approx(growth, abs=1e-6)
        assert table.loc[point, "final_population"] == pytest.approx(
            1e6 * (females + males), rel=1e-5
        )
        people = (
            nt.project(nt.Scenario(data=china, rules=rules))
            .table.set_index("year")
            .eval("females + males")
        )
        assert table.loc[point, ["peak_year", "peak_population"]].tolist() == [
            people.idxmax(),
            people.max(),
        ]


def test_a_sweep_by_ensemble_agrees_with_the_pde():
    arguments = nt.Scenario(years=40), {"delay": [3, 6]}
    simulated = nt.sweep(*arguments, outcomes="final_females", women=2000, replicates=100).table
    exact = nt.sweep(*arguments, outcomes="final_females").table["final_females"]
    assert (
        (simulated["final_females"] - exact).abs() < 3.6 * simulated["final_females_standard_error"]
    ).all()


def test_growth_stops_at_the_reference_delay(china):
    assert nt.solve(nt.Scenario(data=china), "delay", "growth_rate", 0).value == pytest.approx(
        3.1996, abs=5e-5
    )


def test_the_longest_delay_that_keeps_seniors_under_a_fifth(cli):
    done = cli("solve", "--target", "stable_senior_share=0.2", "--out", "out")
    ages = nt.project(nt.Scenario(males=False, rules=[nt.Delay(nt.load("out").value)])).tables[
        "stable_ages"
    ]
    assert ages.query("age >= 65")["share"].sum() == pytest.approx(0.2, abs=1e-6)
    assert "is under the target" in done.out


@pytest.mark.parametrize(
    "arguments",
    [
        "sweep --vary delay=2:4 --vary female_share_at_birth=0.3:0.5:0.05 --outcome growth_rate",
        "sweep --vary delay=3,inf --vary natural_delay=1 --years 5",
        "leslie --delay 4",
        "project --scheme annual --years 5",
        "project --scheme two-sex --years 5",
    ],
)
def test_commands_write_results_that_load_and_plot(cli, arguments):
    assert cli(*arguments.split(), "--out", "out").code == 0
    assert "<img" in Path("out/report.html").read_text()
    assert nt.load("out").plot().get_xlabel()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            "solve --target growth_rate=0.5",
            "no delay from 0 to 35 gives growth_rate = 0.5: there it runs from",
        ),
        ("solve --vary natural_delay", "give the range"),
        ("sweep --vary delay=2:1e9", "at most 10,000"),
        ("sweep --vary delay=a", "NAME=FIRST:LAST:STEP"),
        ("sweep --vary delay=2 --outcome growth", "Did you mean"),
        ("sweep --vary natural_delay=9", "natural_delay = 9: demo"),
        ("sweep --vary delay=2 --women 10 --outcome growth_rate", "no ensemble"),
        ("reproduce wang2023", "Did you mean 'wang2022'"),
    ],
)
def test_bad_questions_exit_with_2(cli, arguments, message):
    done = cli(*arguments.split())
    assert (done.code, message in done.err) == (2, True), done.err


def test_a_note_that_holds_at_some_points_says_where():
    scenario = nt.Scenario(start=1990, years=5)
    notes = nt.sweep(scenario, {"delay": [0, 1, 3]}, outcomes="growth_rate").record["notes"]
    assert "The population of 1981 is used as it is for the start in 1990." in notes
    assert [note for note in notes if "no effect" in note] == [
        (
            "Rule 1 (delay) has no effect: the natural delay is longer. (At 2 of 3 points, first "
            "at delay = 0.)"
        )
    ]


def test_a_note_from_a_later_point_is_kept_and_many_are_cut_short():
    swept = nt.sweep(nt.Scenario(years=5), {"start": range(1981, 1992)}, outcomes="growth_rate")
    *shown, last = (note for note in swept.record["notes"] if "points" in note)
    assert len(shown) == 5
    assert "first at start = 1982" in shown[0]
    assert last.startswith("5 more notes")


def test_a_solution_has_the_notes_of_its_answer_and_not_of_the_search():
    solution = nt.solve(nt.Scenario(start=1990, years=5), "delay", "growth_rate", 0)
    assert solution.value > 2
    assert "used as it is" in str(solution)
    assert "no effect" not in str(solution)


def test_a_peak_in_the_last_year_is_flagged():
    result = nt.sweep(nt.Scenario(), {"delay": [2, 10]}, outcomes=["peak_population", "peak_year"])
    assert result.table["peak_year"].iloc[0] == 2081 > result.table["peak_year"].iloc[1]
    assert "not a peak. Any peak comes later; project more years. (At 1 of 2 points" in str(result)
