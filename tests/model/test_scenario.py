from math import inf, nan

import numpy as np
import pytest

import natality as nt
from natality.model.schedules.resolve import resolve

EVERYTHING = nt.Scenario(
    name='A "name" with <b>',
    start=1990,
    groups=[nt.Group("town", share=0.25, fertility=0.7), nt.Group("inf", share=0.75)],
    rules=[
        nt.Delay(inf, from_=1991.5, until=2016, group="inf", leak=0.1),
        nt.MinAge(22, birth_order=2),
        nt.MaxChildren(1, one_more_if=["no_son"]),
        nt.Scale(1.2, age=(25, inf), cohort=(-inf, 2000)),
        nt.TotalFertility({2000: 2.0, 2010: 1.5}, until=2050),
        nt.Mortality(0.5, sex="males"),
        nt.Response(catch_up=0.2),
        nt.PeerEffect(0.5),
    ],
)


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    return nt.Scenario.load(tmp_path / "s.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_scenario_survives_a_file(tmp_path, encoding):
    assert load(tmp_path, EVERYTHING.to_toml().replace("\n", "\r\n"), encoding) == EVERYTHING


def test_a_folder_is_relative_to_the_file(tmp_path, plain):
    assert load(tmp_path, '[population]\ndata = "island"').data == plain


def test_scenarios_and_rules_are_immutable():
    with pytest.raises(ValueError, match="frozen"):
        EVERYTHING.years = 3
    with pytest.raises(ValueError, match="frozen"):
        EVERYTHING.rules[0].years = 3
    assert isinstance(EVERYTHING.rules, tuple)


def test_numpy_numbers_are_numbers():
    assert nt.Scenario(years=np.int64(5), rules=[nt.Delay(np.int32(4))]).rules[0].years == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[population]\nyeers = 3", r"\[population\]: unknown key 'yeers'. Did you mean 'years'"),
        ("years = 3", r"'years' belongs under \[population\]"),
        ("[[rules]]\ntype = 'delay'", "Did you mean 'rule'"),
        ("[rule]\ntype = 'delay'", "double brackets"),
        ("[[rule]]\ntype = 'delai'", "rule 1: unknown type 'delai'. Did you mean 'delay'"),
        ("[[rule]]\nyears = 4", "rule 1: 'type' is missing"),
        ("[[rule]]\ntype = 'delay'", r"rule 1 \(delay\): 'years' is missing"),
        (
            "[[rule]]\ntype = 'delay'\nyears = -1",
            "years = -1: should be greater than or equal to 0",
        ),
        ("[[rule]]\ntype = 'delay'\nyears = nan", "years = nan"),
        ("[[rule]]\ntype = 'delay'\nyears = '4'", "should be a valid number"),
        ("[[rule]]\ntype = 'delay'\nyears = true", "should be a valid number"),
        ("[[rule]]\ntype = 'delay'\nyears = 4\nform = 1", "Did you mean 'from'"),
        ("[[rule]]\ntype = 'delay'\nyears = 4\nfrom = 2000\nuntil = 1990", "must come after"),
        ("[[rule]]\ntype = 'delay'\nyears = 4\ngroup = 'x'", "unknown group 'x'"),
        ("[[rule]]\ntype = 'scale'\nfactor = 2\nage = [30, 20]", "low must be below high"),
        ("[[rule]]\ntype = 'scale'\nfactor = 2\nparity = [0.5, 2]", "whole numbers"),
        ("[[rule]]\ntype = 'total_fertility'\ntfr = { 2000 = -1 }", "greater than or equal to 0"),
        ("[[rule]]\ntype = 'total_fertility'\ntfr = { soon = 1 }", "whole years"),
        ("[[rule]]\ntype = 'mortality'\nfactor = 2\nfrom = 2000.5", "whole numbers"),
        ("[[group]]\nname = 'a'\nshare = 0.5", "add up to 0.5"),
        ("[[group]]\nname = 'a.b'\nshare = 1", "up to 40 letters, digits"),
        ("[population]\nyears = 100000", "less than or equal to 500"),
        ("[population]\ndata = 3", "dataset's name or a folder"),
        ("[population\n", "not valid TOML.*line 1"),
    ],
)
def test_a_bad_file_names_the_place_and_the_cause(tmp_path, text, message):
    with pytest.raises(nt.InputError, match=f"s.toml: .*{message}"):
        load(tmp_path, text)


def test_python_gets_the_same_errors():
    with pytest.raises(nt.InputError, match="Did you mean 'rules'"):
        nt.Scenario(rule=[])
    with pytest.raises(nt.InputError, match="age = nan"):
        nt.MinAge(nan)
    with pytest.raises(nt.InputError, match="instance of Rule"):
        nt.Scenario(rules=["delay"])


def test_rules_that_do_nothing_are_pointed_out():
    rules = [nt.Delay(5, from_=1991), nt.Delay(3.5, from_=2011), nt.MinAge(20, from_=20)]
    notes = resolve(nt.Scenario(rules=[*rules, nt.MinAge(20, until=20)])).notes
    assert [note[:20] for note in notes] == ["Rule 2 (delay) has n", "Rule 4 (min_age) is "]


@pytest.mark.parametrize(
    ("rules", "note"),
    [
        ([nt.Delay(1.5)], "the natural delay is longer"),
        ([nt.Delay(5), nt.Delay(3, from_=1982)], "a longer delay stays in force"),
        ([nt.Response()], "no delay to respond to"),
        ([nt.Delay(4, from_=2050)], "never in force"),
    ],
)
def test_a_rule_with_no_effect_gets_a_note(rules, note):
    assert note in str(nt.project(nt.Scenario(years=3, rules=rules)))


def test_slips_in_python_name_their_remedy():
    with pytest.raises(nt.InputError, match="should be a list"):
        nt.Scenario(rules=nt.Delay(4))
    with pytest.raises(nt.InputError, match="whole number or 'all'"):
        nt.simulate(nt.Scenario(), women=1e3)
    with pytest.raises(nt.InputError, match=r"Known: .*pyramid"):
        nt.simulate(nt.Scenario(years=2, events=["females > 1"]), women=10).plot("zzzz")
