"""The report on Sobol' indices."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from natality.compare.outcomes import OUTCOMES
from natality.report.figures.style import COLOURS, finish
from natality.report.page import Content, Panel, Section
from natality.report.sections import standard_sections


def _indices(ax: Axes, rows: pd.DataFrame) -> None:
    places = np.arange(len(rows))
    for index, (order, label) in enumerate(
        [("first_order", "Alone"), ("total_order", "With interactions")]
    ):
        at = places + 0.25 * index - 0.125
        ax.hlines(at, rows[f"{order}_low"], rows[f"{order}_high"], color=COLOURS[index])
        ax.plot(rows[order], at, "os"[index], color=COLOURS[index], label=label)
    ax.set_yticks(places, [name[:32] for name in rows["input"]])
    ax.set_ylim(len(rows) - 0.5, -0.5)
    finish(ax, "Share of the outcome's variance", "Input")


def panels(content: Content) -> dict[str, Panel]:
    return {
        name: Panel(f"{OUTCOMES[name]}. Lines are 95% intervals.", partial(_indices, rows=rows))
        for name, rows in content.tables["sensitivity"].groupby("outcome", sort=False)
    }


def sections(content: Content) -> list[Section]:
    return standard_sections(content, "What drives the outcome", panels(content))
