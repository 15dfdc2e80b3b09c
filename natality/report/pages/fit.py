"""The report of a fit."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from natality.report.page import Content, Panel, Section
from natality.report.sections import standard_sections


def _series(ax: Axes, rows: pd.DataFrame) -> None:
    ax.plot(rows.iloc[:, 1], rows["fitted"])


def panels(content: Content) -> dict[str, Panel]:
    return {
        name: Panel(name, partial(_series, rows=rows))
        for name, rows in content.tables["residuals"].groupby("quantity", sort=False)
    }


def sections(content: Content) -> list[Section]:
    return standard_sections(content, "The fit", panels(content))
