"""Figures of a run with uncertain inputs."""

import pandas as pd
from matplotlib.axes import Axes

from natality.model.counting.quantities import LABELS
from natality.report.figures.style import COLOURS, count_unit, finish

GREEN = COLOURS[2]


def prediction(ax: Axes, table: pd.DataFrame, quantity: str) -> None:
    rows = table[table["quantity"] == quantity]
    size, unit = count_unit(rows["q95"].max())
    label = LABELS.get(quantity, "Population") + unit
    if quantity in ("senior_share", "tfr"):
        size, label = (
            (1, LABELS["tfr"]) if quantity == "tfr" else (0.01, "People aged 65 and over (%)")
        )
    for low, high, share, alpha in [("q05", "q95", 90, 0.2), ("q25", "q75", 50, 0.4)]:
        ax.fill_between(
            rows["year"],
            rows[low] / size,
            rows[high] / size,
            color=GREEN,
            alpha=alpha,
            lw=0,
            label=f"{share}% prediction interval",
        )
    ax.plot(rows["year"], rows["q50"] / size, color=GREEN, label="Median")
    finish(ax, "Year", label)


def spread(ax: Axes, table: pd.DataFrame) -> None:
    rows = table[table["quantity"] == "females"].iloc[1:]
    labels = {
        "inputs": "Uncertain inputs",
        "chance": "Chance at the real size",
        "sampling": "Simulating only a sample",
    }
    shares = [100 * rows[f"{source}_share"].clip(0, 1).fillna(0) for source in labels]
    ax.stackplot(
        rows["year"],
        *shares,
        labels=list(labels.values()),
        colors=[GREEN, COLOURS[1], "#c8c8c8"],
        lw=0,
    )
    ax.set_ylim(0, 100)
    finish(ax, "Year", "Share of the variance of females (%)")
