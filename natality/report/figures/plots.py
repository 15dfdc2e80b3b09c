"""Figures of a projection or an ensemble. Each draws on the axes that it is given."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from natality.model.counting.quantities import LABELS, RATIOS
from natality.report.figures.style import (
    BLUE,
    COLOURS,
    INK,
    RED,
    Plot,
    count_unit,
    finish,
    line_style,
)

_SOURCES = {"mean": "Simulated", "deterministic": "Deterministic"}


def _unit(quantity: str, largest: float) -> tuple[float, str]:
    size, name = (1.0, "") if quantity in RATIOS else count_unit(largest)
    return size, LABELS[quantity] + name


def fan(
    ax: Axes,
    summary: pd.DataFrame,
    quantity: str,
    band: str = "Sample noise",
    published: pd.DataFrame | None = None,
) -> None:
    """`summary` has the columns of summary.csv, or only `deterministic`."""
    rows = summary[summary["quantity"] == quantity]
    size, label = _unit(quantity, rows.filter(list(_SOURCES)).max().max())
    if "mean" in rows:
        if rows["sd"].notna().any():
            for low, high, share, alpha in [("q025", "q975", 95, 0.18), ("q25", "q75", 50, 0.35)]:
                bounds = rows[low] / size, rows[high] / size
                ax.fill_between(
                    rows["year"], *bounds, color=BLUE, alpha=alpha, lw=0, label=f"{band}, {share}%"
                )
        sns.lineplot(
            x=rows["year"],
            y=rows["mean"] / size,
            color=BLUE,
            label="Simulated mean",
            ax=ax,
            estimator=None,
        )
    if "deterministic" in rows and rows["deterministic"].notna().any():
        style = "--" if "mean" in rows else "-"
        ax.plot(
            rows["year"],
            rows["deterministic"] / size,
            style,
            color=INK,
            lw=1.3,
            label="Deterministic",
        )
    if published is not None and (own := published[published["quantity"] == quantity]).size:
        own = own[own["year"] % 5 == 0]
        ax.plot(
            own["year"], own["value"] / size, "o", ms=3.5, color=RED, label="UN, medium variant"
        )
    finish(ax, "Year", label)


def noise(ax: Axes, summary: pd.DataFrame, women: int, females: float) -> None:
    rows = summary[(summary["quantity"] == "females") & (summary["mean"] > 0)].iloc[1:]
    real = 100 * rows["real_sd"] / rows["mean"]
    ax.plot(
        rows["year"],
        real * np.sqrt(females / women),
        label=f"One replicate of {women:,} women",
        **line_style(0),
    )
    ax.plot(
        rows["year"], real, label=f"The full population of {females:,.0f} women", **line_style(1)
    )
    if (real > 0).any():
        ax.set_yscale("log")
    finish(ax, "Year", "SD of the number of females (% of mean)", 1)


def residuals(ax: Axes, checks: pd.DataFrame, critical_z: float) -> None:
    yearly = checks.dropna(subset=["year", "z"])
    spread = yearly.groupby("year")["z"].agg(["min", "max"])
    ax.fill_between(
        spread.index.to_numpy(float),
        spread["min"],
        spread["max"],
        color="#d5d5d5",
        lw=0,
        label="Range of all checks",
    )
    for index, quantity in enumerate(["females", "births", "tfr"]):
        rows = yearly[yearly["quantity"] == quantity]
        name = "TFR" if quantity == "tfr" else quantity.capitalize()
        ax.plot(
            rows["year"].to_numpy(float),
            rows["z"],
            lw=1.1,
            label=name,
            **line_style((0, 2, 3)[index]),
        )
    ax.axhline(critical_z, color=RED, lw=1.4, label="Failure limit")
    ax.axhline(-critical_z, color=RED, lw=1.4)
    finish(ax, "Year", "Simulated − expected (z score)", 3)


def convergence(ax: Axes, table: pd.DataFrame, slope: float) -> None:
    women, error = table["women"].to_numpy(float), 100 * table["error"].to_numpy()
    ax.errorbar(
        women,
        error,
        196 * table["standard_error"],
        fmt="o",
        color=BLUE,
        label="Measured, 95% interval",
    )
    centre = np.exp(np.log([women, np.maximum(error, 1e-12)]).mean(axis=1))
    for power, style, label in [
        (slope, 0, f"Fit: slope {slope:.3f}"),
        (-0.5, 1, "Theory: slope −1/2"),
    ]:
        ax.plot(women, centre[1] * (women / centre[0]) ** power, label=label, **line_style(style))
    ax.set(xscale="log", yscale="log", xticks=women)
    finish(ax, "Women in a replicate", "Error in females (% RMS)")


def pyramid(ax: Axes, ages: pd.DataFrame, year: int) -> None:
    rows = ages[ages["year"] == year]
    sources = [name for name in _SOURCES if name in rows]
    size, unit = count_unit(rows[sources].max().max())
    for index, (sex, side) in enumerate([("male", -1), ("female", 1)]):
        part = rows[rows["sex"] == sex]
        if part.empty:
            continue
        edges = np.arange(len(part) + 1)
        label = f"{sex.capitalize()}s" + (", simulated" if "mean" in part else "")
        values = [side * part[source].to_numpy() / size for source in sources]
        ax.stairs(
            values[0],
            edges,
            orientation="horizontal",
            fill=True,
            color=COLOURS[4 + index],
            label=label,
        )
        if len(values) == 2:
            ax.stairs(
                values[1],
                edges,
                orientation="horizontal",
                color=INK,
                label="Deterministic" if side > 0 else None,
            )
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):g}"))
    finish(ax, f"People per year of age in {year}{unit}", "Age (years)", 3)


def shares_over_time(
    ax: Axes, table: pd.DataFrame, key: str, names: Mapping[object, str], y: str
) -> None:
    """Each class's share by year: lines, and dots for a simulation beside the PDE."""
    sources = [name for name in _SOURCES if name in table]
    classes = table[key].map(names)
    for source in reversed(sources):
        counts = table.pivot_table(source, "year", classes, aggfunc="sum")
        shares = 100 * counts.div(counts.sum(axis=1), axis=0)
        for index, name in enumerate(dict.fromkeys(names.values())):
            if source == sources[-1]:
                ax.plot(shares.index, shares[name], label=name, **line_style(index))
            else:
                every = max(1, len(shares) // 20)
                ax.plot(
                    shares.index[::every],
                    shares[name].iloc[::every],
                    "o",
                    ms=3.5,
                    color=COLOURS[index % 8],
                )
    finish(ax, "Year", y, 3)


def parity(ax: Axes, table: pd.DataFrame) -> None:
    words = ["No child", "1 child", "2 children", "3 children", "4 or more"]
    names: dict[object, str] = {count: words[min(count, 4)] for count in table["parity"].unique()}
    shares_over_time(ax, table, "parity", names, "Share of all females (%)")


def groups(ax: Axes, table: pd.DataFrame) -> None:
    names = {name: f" {name}" for name in table["group"].unique()}
    shares_over_time(ax, table, "group", names, "Share of all females (%)")


def trait(ax: Axes, table: pd.DataFrame, name: str) -> None:
    rows = table[(table["trait"] == name) & (table["quantity"] == "females")]
    names = {value: f" {value}" for value in rows["value"].unique()}
    shares_over_time(ax, rows, "value", names, "Share of all females (%)")


def _by_order(table: pd.DataFrame, quantity: str) -> pd.DataFrame:
    source = "deterministic" if "deterministic" in table else "mean"
    return table[table["quantity"] == quantity].pivot(index="year", columns="order", values=source)


def orders(ax: Axes, table: pd.DataFrame) -> None:
    rates, names = _by_order(table, "tfr"), ["First", "Second", "Third", "Later"]
    lines = {name: (rates.index, rates[order]) for name, order in zip(names, rates, strict=True)}
    curves(ax, lines, "Year", "Births per woman")


def adjusted_tfr(ax: Axes, table: pd.DataFrame) -> None:
    totals = {
        name: _by_order(table, quantity).sum(axis=1, skipna=False)
        for name, quantity in [("Period TFR", "tfr"), ("Adjusted for tempo", "adjusted_tfr")]
    }
    curves(
        ax,
        {name: (total.index, total) for name, total in totals.items()},
        "Year",
        "Births per woman",
    )


def in_force(ax: Axes, table: pd.DataFrame) -> None:
    for index, (name, rows) in enumerate(table.groupby("rule", sort=False)):
        sources = [source for source in _SOURCES if source in rows]
        ax.plot(
            rows["year"],
            rows[sources[-1]],
            drawstyle="steps-post",
            label=f"Rule {name}",
            **line_style(index),
        )
        if len(sources) == 2:
            ax.plot(rows["year"] + 0.5, rows["mean"], "o", ms=2, color=COLOURS[index % 8])
    finish(ax, "Year", "Set by feedback (years, factor or rate)")


def intervals(ax: Axes, table: pd.DataFrame) -> None:
    totals = table.drop(columns="year").groupby("interval").sum()
    shares = (100 * totals / totals.sum()).fillna(0)
    first, *others = [name for name in _SOURCES if name in shares]
    sns.barplot(
        x=shares.index + 0.5,
        y=shares[first].to_numpy(),
        native_scale=True,
        color=COLOURS[5],
        saturation=1,
        errorbar=None,
        label=_SOURCES[first],
        ax=ax,
    )
    for other in others:
        ax.plot(shares.index + 0.5, shares[other], "o", ms=4, color=INK, label=_SOURCES[other])
    ax.set_xticks(range(0, 21, 2), [*map(str, range(0, 20, 2)), "20+"])
    finish(ax, "Time since the previous birth (years)", "Share of second and later births (%)")


def cohorts(ax: Axes, table: pd.DataFrame, labels: Mapping[str, str], y: str) -> None:
    sources = [name for name in _SOURCES if name in table]
    for index, (quantity, label) in enumerate(labels.items()):
        rows = table[table["quantity"] == quantity]
        ax.plot(rows["cohort"], rows[sources[-1]], label=label, **line_style(index))
        if len(sources) == 2:
            ax.plot(rows["cohort"], rows["mean"], "o", ms=2, color=COLOURS[index])
    if "assumed_past" in table and (assumed := table.loc[table["assumed_past"], "cohort"]).size:
        ax.axvspan(
            assumed.min() - 0.5,
            assumed.max() + 0.5,
            color="#e8e8e8",
            lw=0,
            zorder=0,
            label="Assumed past",
        )
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    finish(ax, "Year of birth of the cohort", y, 3)


def curves(ax: Axes, lines: Mapping[str, tuple[ArrayLike, ArrayLike]], x: str, y: str) -> None:
    for index, (label, (xs, ys)) in enumerate(lines.items()):
        # A leading space keeps a user's "_name" in the legend.
        ax.plot(
            np.asarray(xs, float), np.asarray(ys, float), label=f" {label}", **line_style(index)
        )
    finish(ax, x, y, 3 if len(lines) > 4 else 2)


def contours(
    ax: Axes,
    grid: pd.DataFrame,
    x: str,
    y: str,
    label: str,
    mark: float | None = None,
    limits: ArrayLike | None = None,
) -> None:
    """`grid` has x across and y down. `mark` is a level to draw as a line."""
    axes, values = (grid.columns.to_numpy(float), grid.index.to_numpy(float)), grid.to_numpy(float)
    span = np.asarray([np.nanmin(values), np.nanmax(values)] if limits is None else limits)
    filled = ax.contourf(*axes, values, MaxNLocator(10).tick_values(*span), cmap="cividis")
    ax.figure.colorbar(filled, ax=ax, label=label)
    if mark is not None:
        line = ax.contour(*axes, values, [mark], colors=RED, linewidths=2, linestyles="--")
        line.set_path_effects([withStroke(linewidth=4, foreground="white")])
        ax.plot([], [], "--", color=RED, label=f"{mark:g}%")
    finish(ax, x, y)


def levels(ax: Axes, summary: pd.DataFrame, quantity: str) -> None:
    """Several scenarios' simulated means."""
    rows = summary[summary["quantity"] == quantity]
    size, label = _unit(quantity, rows["mean"].max())
    parts = rows.groupby("scenario", sort=False)
    curves(
        ax, {str(name): (part["year"], part["mean"] / size) for name, part in parts}, "Year", label
    )


def differences(ax: Axes, table: pd.DataFrame, quantity: str) -> None:
    rows = table[table["quantity"] == quantity]
    size, label = _unit(quantity, rows["difference"].abs().max())
    for index, (name, part) in enumerate(rows.groupby("scenario", sort=False), 1):
        style = line_style(index)
        ax.fill_between(
            part["year"],
            part["low"] / size,
            part["high"] / size,
            color=style["color"],
            alpha=0.25,
            lw=0,
        )
        ax.plot(part["year"], part["difference"] / size, label=f" {name}", **style)
    known = rows.dropna(subset="deterministic")
    known = known[known["year"] % max(1, rows["year"].nunique() // 20) == 0]
    if len(known):
        ax.plot(
            known["year"],
            known["deterministic"] / size,
            "o",
            ms=3,
            color=INK,
            label="Deterministic",
        )
    finish(ax, "Year", f"{label},\ndifference from the baseline")


def without_subclass(plot: Plot) -> Plot:
    """Label a figure whose deterministic part is of another model than its simulated part."""

    def draw(ax: Axes) -> None:
        plot(ax)
        note = "Deterministic: without the subclass"
        ax.annotate(
            note,
            (1, 0),
            (-3, 3),
            "axes fraction",
            "offset points",
            ha="right",
            size=9,
            bbox={"fc": "white", "ec": "none", "alpha": 0.8, "pad": 1},
        )

    return draw
