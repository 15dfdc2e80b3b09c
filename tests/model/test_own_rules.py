import pickle
import random
import types
from pathlib import Path

import numba
import numpy as np
import pytest
from helpers import assert_passes

import natality as nt
from natality.model.hazards import own_compiler

SMALL = {"women": 300, "replicates": 1, "workers": 1}
RUNS = {
    "numba": lambda scenario: nt.simulate(scenario, **SMALL),
    "mesa": lambda scenario: nt.simulate(scenario, engine="mesa", **SMALL),
    "pde": nt.project,
}


@nt.rule(bound=1.21)
def restated(woman):
    if woman.time_since_birth < 4.1:
        return 0.0
    if woman.time_since_birth < 5.1:
        return 1.21
    return 1.105 if woman.parity == 0 and woman.age + 4.1 < 40 else 1.0


@nt.rule(bound=2, from_=1990.5)
def reads_everything(woman):
    wish = 0.3 if woman.has_son and woman.parity > 1 else 1.0
    return wish * (2.0 if woman.group == "country" else min(1.0, (woman.year - 1980) / woman.age))


def test_an_own_rule_that_restates_built_in_ones_agrees_with_them():
    own = nt.Scenario(years=60, rules=[restated])
    built_in = nt.project(own.replace(rules=[nt.Delay(4.1), nt.Response()]))
    result = assert_passes(own, women=20_000, replicates=64)
    assert result.record["growth_rate"] == pytest.approx(built_in.growth_rate, abs=1e-6)
    assert result.projection["females"].to_numpy() == pytest.approx(
        built_in.table["females"], rel=3e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "women"), [("numba", 20_000), ("mesa", 500)])
def test_a_rule_on_every_field_passes_in_both_engines(engine, women):
    groups = [nt.Group("town", share=0.5), nt.Group("country", share=0.5)]
    scenario = nt.Scenario(years=25, males=False, groups=groups, rules=[reads_everything])
    assert_passes(scenario, women=women, replicates=32, engine=engine, workers=2)


def test_fields_count_as_read_unless_plainly_ignored():
    @nt.rule(bound=1)
    def unpacks(woman):
        return woman[0] > 0

    assert [restated.may_read(name) for name in ("year", "has_son", "parity")] == [
        False,
        False,
        True,
    ]
    assert unpacks.may_read("year")


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize(
    ("value", "cause"),
    [(-1.0, "negative"), (float("nan"), "not a number"), (1.5, "above its bound")],
)
def test_a_bad_factor_names_the_rule_and_the_state(run, value, cause):
    @nt.rule(bound=1)
    def faulty(woman):
        return value if woman.age > 30 else 1.0

    with pytest.raises(nt.InputError, match=rf"'faulty'.*{cause}.*year=\d+.*age=[34]\d.*parity=\d"):
        RUNS[run](nt.Scenario(years=10, rules=[faulty]))


def test_a_rule_that_raises_stops_the_run():
    @nt.rule(bound=1)
    def too_short(woman):
        return (1.0, 0.5)[woman.parity]

    with pytest.raises(nt.InputError, match=r"'too_short'.*raised IndexError"):
        RUNS["numba"](nt.Scenario(years=10, rules=[too_short]))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda woman: woman.income, "cannot be compiled.*income"),
        (lambda woman: SMALL["women"], "(?s)cannot be compiled.*no global list or dict"),
        (lambda woman: random.random(), "different factors for the same woman"),
        (lambda woman: 1.0 if woman.age > 3 else None, "a number on every path"),
    ],
)
def test_a_rule_that_cannot_be_compiled_is_explained(function, message):
    with pytest.raises(nt.InputError, match=message):
        nt.project(nt.Scenario(rules=[nt.rule(bound=1)(function)]))


def test_editing_a_rule_never_gives_stale_results(cli):
    births = []
    for factor in ("1.0", "0.0"):
        Path("mine.py").write_text(
            f"import natality\nLEVEL = {factor}\n@natality.rule(bound=1)\ndef mine(woman):\n   "
            " return LEVEL\n"
        )
        assert (
            cli(
                "run",
                "--rules",
                "mine.py",
                "--years",
                3,
                "--women",
                500,
                "--out",
                factor,
                "--no-report",
            ).code
            == 0
        )
        result = nt.load(factor)
        births.append(
            (result.replicates["births"].sum() > 0, result.projection["births"].sum() > 0)
        )
    assert births == [(True, True), (False, False)]


def test_a_scenario_file_never_runs_code(cli):
    Path("mine.py").write_text(
        "import natality\n@natality.rule(bound=1)\ndef mine(woman):\n    return 0\n"
    )
    Path("s.toml").write_text(
        '[population]\nyears = 3\n[[rule]]\ntype = "own"\nname = "mine"\nfrom = 1982'
    )
    assert "--rules FILE.py" in cli("project", "s.toml").err
    assert cli("project", "s.toml", "--rules", "mine.py", "--out", "out", "--no-report").code == 0
    assert (nt.load("out").table["births"] > 0).tolist() == [True, False, False, False]


def test_a_broken_rule_file_names_its_line(cli):
    Path("mine.py").write_text("import natality\n\nnatality.rule(bound=undefined)\n")
    done = cli("project", "--rules", "mine.py")
    assert (done.code, "mine.py, line 3: NameError" in done.err) == (2, True)


@pytest.mark.parametrize(
    ("function", "idle"),
    [
        (lambda woman: 0.5 if woman.age in (28, 29) else 1.0, True),
        (lambda woman: 0.5 if woman.group == "town" else 1.0, True),
        (lambda woman: 0.5 if 28 <= woman.age < 29 and woman.parity == 3 else 1.0, False),
    ],
)
def test_a_rule_that_never_acts_gets_a_note(function, idle):
    result = nt.project(nt.Scenario(years=3, rules=[nt.rule(bound=1)(function)]))
    assert ("may do nothing" in str(result)) == idle


def test_a_decorator_without_its_bound_is_explained(cli):
    Path("mine.py").write_text("import natality\n@natality.rule\ndef mine(woman):\n    return 1\n")
    assert "rule(bound=1)" in cli("project", "--rules", "mine.py").err


@numba.njit
def doubled(value):
    return 2 * value


def imports_inside(woman):
    import math

    return math.exp(-woman.parity)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda woman: 2**-woman.parity, r"parity=[1-9].*Python gives 0\.\d+, but .* gives 0\."),
        (lambda woman: int(woman.time_since_birth) >= 4, "parity=0.*Python raises OverflowError"),
        (lambda woman: (woman.parity + 1) ** 40 > 0, "Python gives 1, but .* gives 0"),
        (lambda woman: min(1.0, 1 / woman.parity), "ZeroDivisionError"),
        (imports_inside, "(?s)cannot be compiled.*import at the top"),
    ],
)
def test_a_rule_that_compiles_to_something_else_is_refused(function, message):
    with pytest.raises(nt.InputError, match=message):
        nt.project(nt.Scenario(years=3, rules=[nt.rule(bound=1)(function)]))


def cell(body, **names):
    """A rule without a source file, as in a notebook."""
    exec(compile(f"def mine(woman):\n    return {body}", "<cell>", "exec"), names)
    return nt.rule(bound=1)(names["mine"])


def closure(level):
    return nt.rule(bound=1)(lambda woman: level)


def side_file(**names):
    module = types.ModuleType("side")
    vars(module).update(names)
    return module


RARELY = "LEVEL if 30 < woman.age < 30.00001 else 1.0"
CHANGES = {
    "closure": lambda level: [closure(level)],
    "first of two with one name": lambda level: [closure(level), closure(0.5)],
    "text": lambda level: [cell(f"{level} * (woman.age > 20)")],
    "a global that no trial woman meets": lambda level: [cell(RARELY, LEVEL=level)],
    "array": lambda level: [cell("LEVELS[0]", LEVELS=np.array([level]))],
    "side file": lambda level: [
        cell("side.twice(side.LEVEL) / 2", side=side_file(LEVEL=level, twice=doubled))
    ],
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_resume_accepts_the_same_rule_and_refuses_a_changed_one(change, tmp_path):
    def run(level):
        scenario, path = nt.Scenario(years=2, rules=CHANGES[change](level)), tmp_path / "work.npz"
        return nt.simulate(scenario, checkpoint=path, resume=path, **SMALL).replicates

    assert run(0.25).equals(run(0.25))
    with pytest.raises(nt.InputError, match=r"own rule .* changed"):
        run(0.75)


def test_a_sweep_compiles_a_rule_once(monkeypatch):
    compiled, compile_ = [], own_compiler._compile
    monkeypatch.setattr(own_compiler, "_compile", lambda *a: compiled.append(1) or compile_(*a))
    nt.sweep(
        nt.Scenario(years=2, rules=[closure(0.123)]), {"delay": [2, 3], "own.from": [1981, 1982]}
    )
    assert len(compiled) == 1


def test_a_scenario_with_an_own_rule_can_be_pickled():
    scenario = nt.Scenario(years=3, rules=[restated, closure(0.5)])
    twin = pickle.loads(pickle.dumps(scenario))
    assert twin == scenario != scenario.replace(rules=[restated, closure(0.6)])
    assert nt.project(twin).table.equals(nt.project(scenario).table)
