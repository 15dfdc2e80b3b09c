"""The look that all figures share."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

Plot = Callable[[Axes], object]
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
BLUE, RED = COLOURS[:2]
INK = "#222222"
DASHES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), "-", "--")
SIZE = (5.4, 3.7)


@contextmanager
def theme() -> Iterator[None]:
    settings = {
        **sns.axes_style("whitegrid"),
        "axes.prop_cycle": f"cycler(color={[colour[1:] for colour in COLOURS]})",
        "axes.formatter.useoffset": False,
        "font.size": 10.5,
        "grid.color": "#e4e4e4",
        "legend.fontsize": 9,
        "legend.frameon": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "natality",
        # Users' names may hold dollar signs.
        "text.parse_math": False,
    }
    with mpl.rc_context(settings), warnings.catch_warnings():
        # The browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def draw(plot: Plot, ax: Axes | None = None) -> Axes:
    """Draw on `ax`, or on a new pyplot figure."""
    import matplotlib.pyplot as plt

    with theme():
        ax = ax or plt.subplots(figsize=(6.4, 4.2), layout="constrained")[1]
        plot(ax)
    return ax


def to_svg(plot: Plot) -> bytes:
    with theme():
        figure = Figure(SIZE)
        plot(figure.subplots())
        # Laying out once, and not again on saving, halves the time that a figure takes.
        figure.tight_layout(pad=0.6)
        figure.set_layout_engine(None)
        buffer = io.BytesIO()
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return buffer.getvalue()


def line_style(index: int) -> dict[str, Any]:
    """Lines differ in dash as well as in colour."""
    return {"color": COLOURS[index % 8], "linestyle": DASHES[(index + index // 8) % 8]}


def count_unit(largest: float) -> tuple[float, str]:
    """A divisor for counts, and its name for an axis label."""
    for size, name in [(1e9, "billions"), (1e6, "millions"), (1e3, "thousands")]:
        if largest >= 3 * size:
            return size, f" ({name})"
    return 1.0, " (people)"


def finish(ax: Axes, x: str, y: str, legend_columns: int = 2) -> None:
    """Label the axes, and put the legend above them, where it hides nothing."""
    ax.set(xlabel=x, ylabel=y)
    if x.startswith("Year"):
        ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "log":
            low, high = axis.get_view_interval()
            if axis is ax.yaxis and high < 300 * low:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
            axis.set_minor_formatter(FuncFormatter(lambda value, _: ""))
    handles, labels = ax.get_legend_handles_labels()
    if handles:
        labels = [label if len(label) <= 44 else label[:43] + "…" for label in labels]
        columns = max(1, min(legend_columns, 66 // (max(map(len, labels)) + 6)))
        ax.legend(
            handles,
            labels,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            borderaxespad=0.2,
        )
    sns.despine(ax=ax)
