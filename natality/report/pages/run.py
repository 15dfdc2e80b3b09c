"""The sections of the report of a projection, an ensemble or a validation."""

from functools import partial

import pandas as pd

from natality.errors import InputError
from natality.model.counting.quantities import LABELS, QUANTITIES
from natality.model.scenario import Scenario
from natality.report import words
from natality.report.figures import plots
from natality.report.figures import predictions as uncertainty_plots
from natality.report.figures.style import Plot
from natality.report.page import Panel, Section
from natality.report.sections import repeat_section, scenario_section
from natality.report.words import Record, Tables, headline_table, long_summary

_PROGRESSION = {f"progression_{n}_to_{n + 1}": f"{n} to {n + 1}" for n in range(4)}
_HEADLINE = ("population", "old_age_dependency", "births", "deaths", "tfr", "mean_age_at_birth")
_TEMPO = {
    "orders": "Total fertility by the order of the birth.",
    "adjusted_tfr": "The TFR with and without changes in timing (Bongaarts and Feeney 1998).",
}


def figures(record: Record, tables: Tables, year: int | None = None) -> dict[str, Plot]:
    """Every figure that these tables allow, by name. `year` is the pyramid's, or the last."""
    summary, years = long_summary(tables), tables["ages"]["year"]
    if year is not None and not years.min() <= year <= years.max():
        raise InputError(f"the year {year} is outside {years.min()} to {years.max()}.")
    band = "Inputs and noise" if record.get("uncertain") else "Sample noise"
    found: dict[str, Plot] = {
        name: partial(
            plots.fan, summary=summary, quantity=name, band=band, published=tables.get("published")
        )
        for name in summary["quantity"].unique()
    }
    found["pyramid"] = partial(
        plots.pyramid, ages=tables["ages"], year=years.max() if year is None else year
    )
    for name in ("population", "senior_share", "births", "tfr") if "prediction" in tables else ():
        found[f"prediction_{name}"] = partial(
            uncertainty_plots.prediction, table=tables["prediction"], quantity=name
        )
    if "spread" in tables:
        found["spread"] = partial(uncertainty_plots.spread, table=tables["spread"])
    for name in ("parity", "intervals", "groups", "in_force"):
        if name in tables:
            found[name] = partial(getattr(plots, name), table=tables[name])
    for trait in tables["traits"]["trait"].unique() if "traits" in tables else ():
        found[f"trait_{trait}"] = partial(plots.trait, table=tables["traits"], name=trait)
    if "orders" in tables:
        found["orders"] = partial(plots.orders, table=tables["orders"])
        found["adjusted_tfr"] = partial(plots.adjusted_tfr, table=tables["orders"])
    if "cohorts" in tables:
        by_cohort = partial(plots.cohorts, table=tables["cohorts"])
        found["completed_parity"] = partial(
            by_cohort, labels={"completed_parity": "Completed parity"}, y="Children per woman"
        )
        found["childlessness"] = partial(
            by_cohort, labels={"childlessness": "Childless"}, y="Share of the cohort"
        )
        found["progression"] = partial(by_cohort, labels=_PROGRESSION, y="Parity progression ratio")
    if "real_sd" in summary and summary["real_sd"].notna().any():
        found["noise"] = partial(
            plots.noise, summary=summary, women=record["women"], females=record["data"]["females"]
        )
    if "checks" in tables and tables["checks"]["z"].notna().any():
        found["residuals"] = partial(
            plots.residuals, checks=tables["checks"], critical_z=record["validation"]["critical_z"]
        )
    if "convergence" in tables:
        found["convergence"] = partial(
            plots.convergence,
            table=tables["convergence"],
            slope=record["validation"]["convergence"]["slope"],
        )
    if record.get("subclass") and "projection" in tables:
        found = {
            name: plot if name == "noise" else plots.without_subclass(plot)
            for name, plot in found.items()
        }
    return found


def sections(scenario: Scenario, record: Record, tables: Tables) -> list[Section]:
    found = figures(record, tables)

    def panels(**captions: str) -> list[Panel]:
        return [Panel(caption, found[name]) for name, caption in captions.items() if name in found]

    simulated, start = "replicates" in tables, int(tables["ages"]["year"].min())
    both = simulated and "projection" in tables
    dots = " Lines are deterministic and dots are simulated." * both
    band = " The band is sample noise, not a forecast interval." * (
        simulated and record["replicates"] > 1
    )
    if record.get("uncertain"):
        band = " The band mixes the inputs with sample noise, so it is wider than the prediction."
    result = [_verdict(record, tables)] if record.get("validation") else []
    result.append(scenario_section(scenario, record))
    if "prediction" in tables:
        text = (
            "These intervals are for the real population: the stated inputs, and chance at its "
            "real size. Sample noise is taken out. Whatever the scenario holds fixed counts "
            "as certain."
        )
        captions = {
            "population": "Everyone who is followed.",
            "senior_share": "The share of seniors.",
            "births": "Births.",
            "tfr": "Total fertility.",
        }
        shown = panels(
            **{f"prediction_{name}": caption for name, caption in captions.items()},
            spread="Where the replicates' spread comes from.",
        )
        result.append(Section("Prediction", [text, *words.predictions(tables)], panels=shown))
    result += [
        Section(
            "The population",
            [
                *([words.sample(record)] if simulated else []),
                *words.growth(scenario, record),
                *_accuracy(record),
            ],
            panels=panels(**{name: f"{LABELS[name]}.{band}" for name in _headline(tables)}),
            table=headline_table(tables),
        ),
    ]
    if "in_force" in tables:
        text = (
            "Each line is the main number of the first rule that a feedback gave; for peers, the "
            "mean factor. in_force.csv has the rules in words."
        )
        result.append(
            Section(
                "The rules in force", [text], panels=panels(in_force=f"What feedback chose.{dots}")
            )
        )
    if simulated and not record["uncertain"]:
        caption = "Chance in one simulated replicate, and in the full population."
        result.append(
            Section(
                "Two kinds of noise, and no forecast",
                _noise(record, tables),
                panels=panels(noise=caption),
            )
        )
    if "checks" in tables:
        result.append(
            Section(
                "The checks",
                [
                    "Each row of checks.csv is one quantity in one year. The table gives the "
                    "checks of the whole run."
                ],
                panels=panels(
                    residuals=(
                        "The distance from the expected value by year. A stock carries its luck "
                        "from year to year, so long runs on one side are normal."
                    ),
                    convergence=(
                        "The error of single replicates against their size. A bias would flatten "
                        "the line."
                    ),
                ),
                table=_whole_run(tables["checks"]),
            )
        )
    first = Panel("The age pyramid at the start.", figures(record, tables, start)["pyramid"])
    structure = panels(
        pyramid="The age pyramid at the end.",
        parity=f"Females of all ages by the children they have borne.{dots}",
        intervals="Birth intervals over the whole run.",
        **({"groups": f"Females by group.{dots}"} if scenario.groups else {}),
        **{f"trait_{trait.name}": f"Females by {trait.name}.{dots}" for trait in scenario.traits},
        **(_TEMPO if any(rule.type in ("postponement", "move") for rule in scenario.rules) else {}),
    )
    result.append(Section("Ages, parity and birth intervals", panels=[first, *structure]))
    if "cohorts" in tables:
        by_cohort = panels(
            completed_parity=f"The mean number of children.{dots}",
            childlessness=f"The share who never give birth.{dots}",
            progression=f"Of the women with so many children, the share who have another.{dots}",
        )
        result.append(
            Section(
                "Cohorts",
                [
                    "These are the women who are here at the end of the fertile ages.",
                    *_assumed(tables["cohorts"]),
                ],
                panels=by_cohort,
            )
        )
    return [*result, repeat_section(record, {"scenario.toml": scenario.to_toml()})]


def _headline(tables: Tables) -> list[str]:
    """Results of the first format have no total."""
    summary = long_summary(tables)
    moving = summary[summary["quantity"].isin(["immigrants", "emigrants"])].filter(
        ["mean", "deterministic"]
    )
    sexes = [] if (summary["quantity"] == "population").any() else ["females", "males"]
    return [*sexes, *_HEADLINE, *["immigrants", "emigrants"] * bool(moving.any(axis=None))]


def _assumed(cohorts: pd.DataFrame) -> list[str]:
    if "assumed_past" not in cohorts or not cohorts["assumed_past"].any():
        return []
    last = cohorts.loc[cohorts["assumed_past"], "cohort"].max()
    return [
        f"Cohorts born up to {last} (shaded) have an assumed past: before the data begin, they are "
        "taken to have lived under the first year's birth rates. Their figures are no estimate of "
        "those real cohorts."
    ]


def _verdict(record: Record, tables: Tables) -> Section:
    return Section(
        f"Validation {record['verdict']}",
        words.evidence(record, tables),
        tone=record["verdict"],
    )


def _accuracy(record: Record) -> list[str]:
    error = record.get("solver_error")
    return (
        []
        if error is None
        else [
            f"The PDE solver estimates its own relative error in the stocks at {error:.1e} or less."
        ]
    )


def _noise(record: Record, tables: Tables) -> list[str]:
    summary, females = tables["summary"], record["data"]["females"]
    last = summary[(summary["quantity"] == "females") & (summary["mean"] > 0)].iloc[-1]
    real = last["real_sd"] / last["mean"]
    text = [
        f"Each replicate follows {record['women']:,} women in place of {females:,.0f}, and is then "
        "scaled to the full population. The bands above show how such samples differ by chance. "
        "They narrow as more women are simulated."
    ]
    if real > 0:
        text.append(
            f"For the females of {last['year']}, one replicate has a standard deviation of "
            f"{words.percent(real * (females / record['women']) ** 0.5)}. In the full population, "
            f"chance in individual lives gives {words.percent(real)}, or "
            f"{last['real_sd']:,.0f} females. Both are estimates from this sample."
        )
    return [*text, "Neither is a forecast interval: both take the rates and the rules as certain."]


def _whole_run(checks: pd.DataFrame) -> pd.DataFrame:
    rows = checks[checks["year"].isna() & (checks["quantity"].isin(QUANTITIES) | checks["failed"])]
    return pd.DataFrame(
        {
            "quantity": rows["quantity"],
            "difference (%)": (100 * (rows["observed"] / rows["expected"] - 1)).round(3),
            "z": rows["z"].round(2),
            "detectable bias (%)": (100 * rows["detectable_bias"]).round(3),
            "failed": rows["failed"],
        }
    )
