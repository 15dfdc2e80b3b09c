import shutil

import numpy as np
import pytest

import natality as nt
from natality.data.catalog import load_dataset
from natality.data.dataset import write_plain


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def assert_same(one, other):
    for name in (
        "population",
        "mortality",
        "fertility",
        "female_share_at_birth",
        "open_last_age",
        "year",
    ):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name))


def test_demo_matches_its_figures_and_says_that_it_is_a_model():
    demo = load_dataset("demo")
    rates, age = demo.fertility[0, :, 0], np.arange(100) + 0.5
    mean = np.average(age, weights=rates)
    shares = demo.population / demo.population.sum(axis=1, keepdims=True)
    assert demo.population.sum(axis=1) == pytest.approx([481.6e6, 507.8e6], rel=1e-6)
    assert [
        rates.sum(),
        mean,
        np.average((age - mean) ** 2, weights=rates) ** 0.5,
    ] == pytest.approx([2.61, 28.1, 5.7])
    fine = np.exp(-np.cumsum(demo.mortality[0].repeat(1000, axis=1), axis=1) / 1000)
    assert fine.sum(axis=1) / 1000 == pytest.approx([69.1, 66.2], abs=1e-3)
    assert demo.mortality[0, :, 0] == pytest.approx([0.037, 0.039])
    assert shares[:, :15].sum(axis=1) == pytest.approx(0.34, abs=1e-6)
    assert shares[:, 65:].sum(axis=1) == pytest.approx([0.055, 0.041], abs=1e-6)
    assert "model population" in demo.name


def test_the_archive_is_china_in_1981(china):
    data = load_dataset(china)
    assert data.population.sum(axis=1) == pytest.approx([481.6e6, 507.8e6], abs=0.05e6)
    assert data.life_expectancy == pytest.approx([69.1, 66.2], abs=0.05)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("-0.1", "line 28: the birth rate at age 27 is negative"),
        ("nan", "is missing"),
        ("", "99 values"),
        ("x", "not a number"),
    ],
)
def test_a_damaged_archive_is_refused(china, tmp_path, line, message):
    for name in ("popf", "popm", "drf", "drm", "br"):
        shutil.copyfile(china / f"{name}.dat", tmp_path / f"{name}.dat")
    lines = (tmp_path / "br.dat").read_text().splitlines()
    (tmp_path / "br.dat").write_text("\n".join([*lines[:27], line, *lines[28:]]))
    with pytest.raises(nt.InputError, match=f"br.dat.*{message}"):
        load_dataset(tmp_path)


def test_the_plain_form_is_read_as_written(plain):
    data = load_dataset(plain)
    assert data.population[1].tolist() == [1250, 1150, 990, 880, 700, 1100]
    assert data.fertility[0, :, 0].tolist() == [0, 0, 0.35, 0.25, 0, 0]
    assert data.open_last_age


def test_writing_and_reading_are_exact(tmp_path):
    write_plain(load_dataset("demo"), tmp_path)
    assert_same(load_dataset(tmp_path), load_dataset("demo"))


def test_rates_hold_until_the_next_year_that_has_rows(plain):
    (plain / "fertility.csv").write_text("year,age,rate\n2000,2,0.3\n2003,2,0.1\n")
    assert load_dataset(plain).fertility[:, 2, 0].tolist() == [0.3, 0.3, 0.3, 0.1]


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: f"A title, with a comma\n\n{text.upper()}\nSource: a census\n".encode(),
        lambda text: text.replace(",", " , ").replace("\n", ",\r").encode(),
        lambda text: f"Bevölkerung\n{text}".encode("cp1252"),
    ],
)
def test_a_file_saved_another_way_reads_the_same(plain, save):
    clean = load_dataset(plain)
    for path in plain.glob("*.csv"):
        path.write_bytes(save(path.read_text()))
    assert_same(load_dataset(plain), clean)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("mortality.csv", "2,0.02", "2,-0.02", "line 4: 'females' at age 2 is negative"),
        ("mortality.csv", "2,0.02", "2,", "line 4: 'females' at age 2 is missing"),
        ("mortality.csv", "2,0.02,0.03\n", "", "gap in the ages: 2 is missing"),
        ("mortality.csv", "5+", "5", "same last age"),
        ("population.csv", "3,900", "2,900", "line 5: age 2 stands twice"),
        ("population.csv", "females", "femals", "Did you mean 'females'"),
        ("population.csv", "1,1100", '1,"1,100"', "decimal mark or a thousands separator"),
        ("population.csv", "4,800,700", "4,8,00,700", "more cells than the header"),
        ("population.csv", "1,1100", "1-4,1100", "single years"),
        ("fertility.csv", "0.35", "350", 'line 2.*fertility_unit = "per_1000"'),
        ("dataset.toml", "year", "yaer", "Did you mean 'year'"),
    ],
)
def test_bad_data_name_the_file_the_place_and_the_cause(plain, file, old, new, message):
    edit(plain / file, old, new)
    with pytest.raises(nt.InputError, match=f"{file}.*{message}"):
        load_dataset(plain)
