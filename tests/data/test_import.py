from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import natality as nt
from natality.data.files import text
from natality.data.graduation import split, split_mortality

ISLAND = Path(__file__).parents[2] / "examples/island"
FILES = {role: ISLAND / f"{role}.csv" for role in ("population", "mortality", "fertility")}
PEOPLE, DEATHS, BIRTHS = (pd.read_csv(path) for path in FILES.values())
RATE = BIRTHS.columns[1]


def island(**changes):
    return nt.import_data(**FILES | {"year": 2020} | changes)


def saved(tmp_path, content, encoding="utf-8"):
    path = tmp_path / "table.csv"
    path.write_bytes(content.encode(encoding))
    return path


def assert_island(data):
    for name in ("population", "mortality", "fertility"):
        assert getattr(data, name) == pytest.approx(getattr(island(), name), rel=1e-9)


def test_groups_keep_their_totals():
    data = island()
    assert np.add.reduceat(data.population[0], range(0, 90, 5)) == pytest.approx(PEOPLE["Females"])
    assert data.fertility[0, 15:50, 0].reshape(7, 5).mean(axis=1) == pytest.approx(
        BIRTHS[RATE] / 1000
    )


@given(
    st.lists(
        st.tuples(st.integers(1, 10), st.floats(0, 1e6) | st.just(0.0)), min_size=1, max_size=20
    )
)
def test_splitting_keeps_totals_and_signs(groups):
    widths, totals = np.array(groups).T
    edges = np.append(0, widths.cumsum()).astype(int)
    single = split(edges, totals.round(6))
    assert single.min() >= 0
    assert np.add.reduceat(single, edges[:-1]) == pytest.approx(totals, abs=1e-6)


def test_split_death_rates_recover_a_gompertz_curve():
    truth = 1e-4 * np.exp(0.09 * np.arange(90))
    lived = np.exp(truth - truth.cumsum()) * -np.expm1(-truth) / truth
    grouped = (truth * lived).reshape(-1, 5).sum(axis=1) / lived.reshape(-1, 5).sum(axis=1)
    assert split_mortality(np.arange(0, 91, 5), grouped)[5:85] == pytest.approx(
        truth[5:85], rel=0.04
    )


LONG = PEOPLE.melt("Age", var_name="Sex", value_name="Value")
SHAPES = {
    "ages down": PEOPLE,
    "indexed": PEOPLE.set_index("Age"),
    "long": LONG.sample(frac=1, random_state=0),
    "repeated": pd.concat([LONG, LONG[:5]]),
    "ages across": PEOPLE.set_index("Age").T.rename_axis(index="Sex", columns=None),
    "years across": LONG.rename(columns={"Value": 2020}).assign(**{"2021": 1}),
    "two heading rows": pd.concat(
        {2019: PEOPLE.set_index("Age") * 2, 2020: PEOPLE.set_index("Age")}, axis=1
    ),
    "lower bounds": PEOPLE.assign(Age=range(0, 90, 5)),
    "thousands": (PEOPLE.set_index("Age") / 1000).add_suffix(" (thousands)"),
    "subtotals": pd.concat(
        [
            PEOPLE,
            pd.DataFrame(
                [["Total", *PEOPLE.sum()[1:]], ["65+", *PEOPLE[13:].sum()[1:]]],
                columns=PEOPLE.columns,
            ),
        ]
    ),
    "variants": pd.concat([LONG.assign(Variant="Medium"), LONG.assign(Variant="High", Value=1)]),
    "one file per sex": [PEOPLE[["Age", "Males"]], PEOPLE[["Age", "Females"]]],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_any_shape_of_table_gives_the_same_dataset(shape):
    assert_island(island(population=SHAPES[shape]))


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda csv: csv, "utf-16"),
        (lambda csv: csv.replace(",", ";").replace(".", ","), "utf-8-sig"),
        (lambda csv: "sep=|\r\n" + csv.replace(",", "|").replace("\n", "\r\n"), "utf-8"),
        (
            lambda csv: f"Table 3, 2020\n\n{csv}\nSource: a survey of 12 villages\n* provisional",
            "utf-8",
        ),
        (lambda csv: csv.replace(f"Age,{RATE}", "年龄,生育率(‰)"), "gb18030"),
        (lambda csv: csv.replace(RATE, "ASFR").replace(",", "   "), "ascii"),
        (lambda csv: csv.replace(".8\n", ".8 p\n").replace("127", "１２７"), "utf-8"),
        (
            lambda csv: "\n".join(",".join(line.split(",")[::-1]) for line in csv.splitlines()),
            "utf-8",
        ),
    ],
)
def test_a_file_saved_another_way_gives_the_same_dataset(tmp_path, change, encoding):
    assert_island(
        island(fertility=saved(tmp_path, change(FILES["fertility"].read_text()), encoding))
    )


def test_probabilities_and_counts_give_the_rates_that_made_them():
    rates, people = island().mortality[0, 0], island().population[0]
    ages = [*map(str, range(100)), "100+"]
    tables = [
        {"qx": np.append(-np.expm1(-rates[:-1]), 1)},
        {"Deaths": rates * 5000, "Exposure": 5000},
        {"Deaths": rates * people},
        {"Rate": rates * 1000},
    ]
    for table in tables:
        found = island(mortality=pd.DataFrame({"Age": ages, **table}), sex="female")
        assert found.mortality[0, 0, :100] == pytest.approx(rates[:100])
    births = BIRTHS[["Age"]].assign(Births=BIRTHS[RATE] / 1000 * PEOPLE["Females"][3:10].to_numpy())
    assert_island(island(fertility=births))


@pytest.mark.parametrize("value", ["inf", "#DIV/0!", "about 19", "", "-18.8"])
@pytest.mark.parametrize("row", [0, 3])
def test_a_bad_value_is_never_taken_for_a_heading_or_a_footnote(tmp_path, value, row):
    table = BIRTHS.astype(str)
    table.loc[row, RATE] = value
    with pytest.raises(nt.InputError, match=f"table.csv, line {row + 2}: "):
        island(fertility=saved(tmp_path, table.to_csv(index=False)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"population": PEOPLE.drop(3)}, "gap in the ages: 15 is missing"),
        ({"population": PEOPLE[:9]}, "cut short"),
        (
            {"population": PEOPLE.replace("5-9", "05-Sep")},
            "row 3: '05-Sep' is not an age. A spreadsheet",
        ),
        (
            {"population": pd.concat([PEOPLE, PEOPLE[:1].assign(Males=7)])},
            "age 0-4 has the value 7, but also",
        ),
        (
            {"population": SHAPES["subtotals"].replace(PEOPLE["Males"][0], 7)},
            "the table's total is",
        ),
        ({"population": LONG.query("Sex == 'Females'").drop(columns="Sex")}, "--sex"),
        (
            {"population": PEOPLE.set_axis(["Age", "A", "B"], axis=1)},
            "A, B could all be .* --population-columns",
        ),
        ({"population": [PEOPLE, PEOPLE]}, "both give female values"),
        ({"fertility": BIRTHS[["Age"]].assign(Value=BIRTHS[RATE].round())}, "--fertility-unit"),
        (
            {"fertility": BIRTHS[["Age"]].assign(ASFR=100 * BIRTHS[RATE] / BIRTHS[RATE].sum())},
            "percentages",
        ),
        ({"units": {"fertility": "per_1"}}, "above the limit of 1"),
        ({"mortality": DEATHS.drop(columns="Year"), "year": None}, "Give --year"),
        ({"mortality": Path("absent.csv")}, "cannot be read"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(changes, message):
    with pytest.raises(nt.InputError, match=message):
        island(**changes)


def test_a_doubtful_separator_needs_the_option_unless_people_are_counted(tmp_path):
    table = PEOPLE.assign(
        Females=[f"{n:,}" for n in PEOPLE["Females"]], Males=[f"{n:,}" for n in PEOPLE["Males"]]
    )
    assert_island(island(population=saved(tmp_path, table.to_csv(index=False))))
    path = saved(tmp_path, table.to_csv(index=False).replace("Females", "Females (thousands)"))
    with pytest.raises(nt.InputError, match="--decimal"):
        island(population=path)
    assert nt.read_table(path, decimal=",").query("sex == 'female'")[
        "value"
    ].sum() == pytest.approx(PEOPLE["Females"].sum() / 1000)


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(text.MAX_FILE_BYTES + 1)
    with pytest.raises(nt.InputError, match="above the limit of 50 MB"):
        island(population=tmp_path / "huge.csv")


@pytest.mark.parametrize(
    "content",
    [b"", b"PK\x03\x04broken", b"\xd0\xcf\x11\xe0broken", bytes(range(256)), b"Age,Females\n"],
)
def test_what_is_no_table_is_refused(tmp_path, content):
    (tmp_path / "odd.xlsx").write_bytes(content)
    with pytest.raises(nt.InputError, match=r"odd\.xlsx"):
        island(population=tmp_path / "odd.xlsx")


def test_the_command_says_what_it_understood_and_writes_a_dataset(cli):
    arguments = [
        "data",
        "import",
        *(f"--{role}={path}" for role, path in FILES.items()),
        "--out",
        "out",
    ]
    done = cli(*arguments)
    assert all(
        word in done.out
        for word in [
            "long table",
            "per 1000",
            "female",
            "85+",
            "2020",
            "TFR: 2.219",
            "life expectancy",
        ]
    )
    assert_island(nt.load_dataset("out"))
    assert "--overwrite" in cli(*arguments).err
    assert cli(*arguments, "--overwrite").code == 0
    assert "sum 443.8" in cli("data", "inspect", FILES["fertility"]).out


@pytest.mark.parametrize(
    ("heading", "size"), [("('000)", 1e3), ("(thousand)", 1e3), ("in millions", 1e6)]
)
def test_a_stated_unit_of_people_is_honoured(heading, size):
    assert_island(island(population=(PEOPLE.set_index("Age") / size).add_suffix(f" {heading}")))


@pytest.mark.parametrize("per", [100, 1000, 10_000, 100_000])
def test_a_stated_unit_of_rates_is_honoured(per):
    assert_island(
        island(
            mortality=DEATHS.drop(columns="mx").assign(
                **{f"Deaths per {per:,}": DEATHS["mx"] * per}
            )
        )
    )


def test_a_unit_option_outranks_a_misleading_heading():
    assert_island(
        island(
            fertility=BIRTHS.set_axis(["Age", "Births"], axis=1), units={"fertility": "per_1000"}
        )
    )


def test_sexes_go_to_the_files_in_order_across_tables():
    people = [
        PEOPLE[["Age", sex]].set_axis(["Age", "Value"], axis=1) for sex in ("Females", "Males")
    ]
    deaths = [DEATHS[DEATHS["Sex"] == sex].drop(columns="Sex") for sex in ("Male", "Female")]
    assert_island(
        island(population=people, mortality=deaths, sex=["female", "male", "male", "female"])
    )
    with pytest.raises(nt.InputError, match="--sex is given 3 times"):
        island(population=people, sex=["female", "male", "male"])


def test_deaths_that_end_at_a_closed_age_are_not_spread_over_the_older():
    data = island()
    deaths = pd.DataFrame(
        {"Age": range(90), "Female deaths": (data.mortality[0, 0] * data.population[0])[:90]}
    )
    people = pd.DataFrame({"Age": range(101), "Females": data.population[0]})
    assert island(population=people, mortality=deaths).mortality[0, 0, :90] == pytest.approx(
        data.mortality[0, 0, :90]
    )


def test_one_workbook_can_hold_all_three_tables(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, table in {"P": PEOPLE, "M": DEATHS, "F": BIRTHS}.items():
            table.to_excel(book, sheet_name=name, index=False)
    assert_island(island(**dict.fromkeys(FILES, tmp_path / "book.xlsx"), sheet=["P", "M", "F"]))


def test_men_and_women_head_death_rates_as_well_as_people():
    rates = DEATHS.pivot(index="Age", columns="Sex", values="mx").loc[DEATHS["Age"].unique()]
    assert_island(island(mortality=rates.set_axis(["Women", "Men"], axis=1).reset_index()))


def test_rates_per_100_need_their_unit_and_no_per_cent_sign():
    per_100 = pd.DataFrame({"age": BIRTHS["Age"], "rate": BIRTHS[RATE] / 10})
    assert_island(island(fertility=per_100, units={"fertility": "per_100"}))
    with pytest.raises(nt.InputError, match=r"'1\.88%'.*per_100"):
        island(fertility=per_100.assign(rate=per_100["rate"].map("{:.2f}%".format)))


def test_a_stated_unit_is_checked_against_the_level_that_it_gives():
    with pytest.raises(nt.InputError, match=r"mortality\.csv: .*life expectancy.*impossible"):
        island(units={"mortality": "per_1000"})
    with pytest.raises(nt.InputError, match=r"fertility\.csv: .*TFR.*impossible"):
        island(units={"fertility": "per_100000"})
    high = island(fertility=BIRTHS.assign(**{RATE: 4.5 * BIRTHS[RATE]}))
    assert "Warning: the rates give a TFR" in str(high)
    assert "Warning" not in str(island())


def test_a_mid_point_is_no_age():
    with pytest.raises(nt.InputError, match="mid-point"):
        island(fertility=BIRTHS.assign(Age=np.arange(17.5, 50, 5)))
