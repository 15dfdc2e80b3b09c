"""Figures of several scenarios."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from natality.report.figures.plots import add_published, axis_unit, from_zero
from natality.report.figures.style import finish, line_style
from natality.report.labels import heading


def levels(
    ax: Axes, series: Mapping[str, pd.Series], quantity: str, published: pd.DataFrame | None = None
) -> None:
    """Each is indexed by year. The first is the baseline."""
    size, label = axis_unit(quantity, max(each.max() for each in series.values()))
    for index, (name, each) in enumerate(series.items()):
        ax.plot(each.index, each.to_numpy() / size, label=f" {name}", **_style(index))
    add_published(ax, published, quantity, size)
    from_zero(ax, quantity)
    finish(ax, "Year", label, 3)


def _style(index: int) -> dict[str, Any]:
    return {"lw": 2, **line_style(index - 1)} if index else {"color": "#777777", "lw": 1.3}


def differences(ax: Axes, effects: pd.DataFrame, quantity: str) -> None:
    rows = effects[effects["quantity"] == quantity]
    size, label = axis_unit(quantity, rows["effect"].abs().max())
    ax.axhline(0, **_style(0))
    for index, (name, part) in enumerate(rows.groupby("scenario", sort=False), 1):
        style = _style(index)
        if part["from"].notna().any():
            ax.fill_between(
                part["year"],
                part["from"] / size,
                part["to"] / size,
                color=style["color"],
                alpha=0.25,
                lw=0,
            )
        ax.plot(part["year"], part["effect"] / size, label=f" {name}", **style)
    finish(ax, "Year", f"Difference{label.removeprefix(heading(quantity))}")
