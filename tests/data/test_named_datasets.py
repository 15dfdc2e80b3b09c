import numpy as np
import pandas as pd
import pytest
from helpers import assert_passes

import natality as nt
from natality.data.sources import wpp2019 as wpp
from natality.model.schedules.resolve import resolve
from natality.pde.mckendrick.solver import solve_on_grid

pytestmark = pytest.mark.usefixtures("shared")


def un_table(shared, stem, code):
    return pd.read_csv(shared / f"wpp2019/{stem}.txt", sep="\t", index_col="country_code").loc[
        [code]
    ]


@pytest.mark.parametrize(
    ("name", "code", "years", "tolerance"),
    [
        ("World", 900, [2050, 2100], 0.005),
        ("china", 156, [2050], 0.015),
        ("356", 356, [2050], 0.015),
    ],
)
def test_projections_are_near_the_un_medium_variant(shared, name, code, years, tolerance):
    result = nt.project(nt.Scenario(data=f"wpp2019:{name}", years=80))
    table = result.table.set_index("year")
    for year in years:
        theirs = sum(un_table(shared, f"pop{sex}projMed", code)[str(year)].sum() for sex in "FM")
        assert table.loc[year, ["females", "males"]].sum() == pytest.approx(
            1000 * theirs, rel=tolerance
        )
    assert table.loc[2052, "tfr"] == pytest.approx(
        un_table(shared, "tfrprojMed", code)["2050-2055"].item(), rel=5e-4
    )
    assert [note for note in result.record["notes"] if "wpp2024" not in note] == []


@pytest.mark.parametrize("code", [156, 562, 392, 76])
def test_life_expectancy_is_near_the_un_figure(shared, code):
    theirs = un_table(shared, "e0F", code)["2015-2020"].item()
    assert nt.load_dataset(f"wpp2019:{code}", 2015).life_expectancy[0] == pytest.approx(
        theirs, abs=0.2
    )


def test_a_start_between_censuses_lies_between_them():
    before, between, after = (
        nt.load_dataset("wpp2019:India", year).population for year in (1960, 1964, 1965)
    )
    assert between.sum() == pytest.approx(before.sum() ** 0.2 * after.sum() ** 0.8, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("start", [1950, 2020])
def test_every_country_projects_or_names_the_age_that_it_cannot_meet(start):
    refused = []
    for code in wpp.locations():
        try:
            schedules = resolve(nt.Scenario(data=f"wpp2019:{code}", start=start, years=30))
        except nt.InputError as error:
            refused.append(str(error))
        else:
            packed = solve_on_grid(schedules, 2)
            assert np.isfinite(packed).all()
            assert schedules.layout.view(packed).population[:, -1].sum() > 0
    assert len(refused) < 25
    assert all("at age" in message and "natural_delay =" in message for message in refused)


@pytest.mark.parametrize(
    ("country", "start"),
    [
        ("Niger", 2020),
        ("Japan", 2020),
        ("Cambodia", 1968),
        ("Qatar", 2003),
        ("Antigua and Barbuda", 1950),
    ],
)
def test_the_engine_passes_on_very_different_countries(country, start):
    assert_passes(
        nt.Scenario(data=f"wpp2019:{country}", start=start, years=80), women=5000, replicates=64
    )


def test_large_migration_is_warned_of_and_the_source_credited(cli):
    done = cli("project", "--data", "wpp2019:Australia", "--years", 2, "--out", "out")
    assert "Warning: the model is closed to migration" in done.out
    assert "CC BY 3.0 IGO" in nt.load("out")._folder.joinpath("report.html").read_text()


def test_japan_has_its_observed_total_fertility():
    assert nt.load_dataset("japan-2000").total_fertility == pytest.approx(1.36, abs=0.03)


@pytest.mark.parametrize(
    ("name", "year", "message"),
    [
        ("wpp2019:Germny", None, "Did you mean 'Germany'"),
        ("wpp2019:Kore", None, "'Republic of Korea'"),
        ("wpp2019:Peru", 2021, "1950 to 2020"),
        ("china-1918", None, "Did you mean 'china-1981'"),
    ],
)
def test_unknown_names_get_a_suggestion(name, year, message):
    with pytest.raises(nt.InputError, match=message):
        nt.load_dataset(name, year)


def test_list_get_and_show(cli):
    assert "japan-2000" in cli("data", "list").out
    assert " 233 wpp2019:Estonia" in cli("data", "list", "--countries").out
    assert cli("data", "get", "wpp2019:Estonia", "--start", 1999, "--out", "ee").code == 0
    np.testing.assert_array_equal(
        nt.load_dataset("ee").mortality, nt.load_dataset("wpp2019:233", 1999).mortality
    )
    shown = cli("data", "show", "china-1981").out
    assert all(text in shown for text in ["TFR: 2.60899", "481,568,791", "69.1", "Licence", "0-4"])
