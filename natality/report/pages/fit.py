"""The report of a fit."""

from functools import partial
from typing import Any, cast

import pandas as pd
from matplotlib.axes import Axes

from natality.report.figures.general import curves
from natality.report.figures.plots import axis_unit
from natality.report.figures.style import BLUE, INK, RED, finish
from natality.report.labels import parameter, short, subject
from natality.report.page import Content, Panel, Section
from natality.report.sections import standard_sections


def _series(ax: Axes, rows: pd.DataFrame, quantity: str) -> None:
    time, (size, label) = rows.iloc[:, 1], axis_unit(quantity, rows["observed"].max())
    if "q05" in rows:
        ax.fill_between(
            time,
            rows["q05"] / size,
            rows["q95"] / size,
            color=BLUE,
            alpha=0.2,
            lw=0,
            label="Posterior, 90%",
        )
    ax.plot(time, rows["fitted"] / size, color=BLUE, lw=2, label="Best fit")
    for held_back, part in rows.groupby("held_back"):
        style = (
            {"mfc": "white", "mec": RED, "label": "Held back"}
            if held_back
            else {"label": "Observed"}
        )
        ax.plot(
            part.iloc[:, 1], part["observed"] / size, "o", ms=3.5, color=INK, **cast(Any, style)
        )
    finish(ax, "Year" if time.name == "year" else "Year of birth of the cohort", label, 4)


def _gaps(ax: Axes, residuals: pd.DataFrame) -> None:
    ax.axhline(0, color="#777777", lw=1)
    lines = {
        short(name): (
            rows.iloc[:, 1],
            100 * (rows["fitted"] / rows["observed"].where(rows["observed"] > 0) - 1),
        )
        for name, rows in residuals.groupby("quantity", sort=False)
    }
    curves(ax, lines, "Year", "Best fit less observed (%)")


def _pair(ax: Axes, draws: pd.DataFrame) -> None:
    ax.plot(draws.iloc[:, 0], draws.iloc[:, 1], "o", ms=2.5, alpha=0.5, color=BLUE, label="Draws")
    finish(ax, *draws.columns)


def panels(content: Content) -> dict[str, Panel]:
    residuals = content.tables["residuals"]
    found = {
        name: Panel(
            f"{subject(name).capitalize()}: observed and fitted.",
            partial(_series, rows=rows, quantity=name),
        )
        for name, rows in residuals.groupby("quantity", sort=False)
    }
    found["errors"] = Panel("What the best fit misses.", partial(_gaps, residuals=residuals))
    if "draws" in content.tables and content.tables["draws"].shape[1] > 1:
        draws = content.tables["draws"].rename(
            columns=lambda name: parameter(name, content.scenarios[0])
        )
        ties = draws.corr().abs().fillna(0).stack()
        pair = ties[[one != other for one, other in ties.index]].idxmax()
        found["closest_pair"] = Panel(
            "The two numbers that the data tie most closely.",
            partial(_pair, draws=draws[list(pair)]),
        )
    return found


def sections(content: Content) -> list[Section]:
    errors = content.tables["errors"]
    table = content.headline
    assert table is not None
    table = table.assign(
        parameter=[
            f"{parameter(name, content.scenarios[0])} [{name}]" for name in table["parameter"]
        ]
    )
    table = table.rename(columns={"q05": "5%", "q95": "95%"})
    return standard_sections(
        content._replace(headline=table, lines=content.lines[-1:]),
        panels(content),
        errors["quantity"][errors["rms_error"].idxmax()],
    )
