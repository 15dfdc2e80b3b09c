"""The look that all figures share."""

import io
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import ceil
from textwrap import fill, wrap
from typing import Any, cast

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

Plot = Callable[[Axes], object]
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
BLUE, RED = COLOURS[:2]
INK = "#222222"
DASHES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), "-", "--")
SIZE = (5.6, 3.9)
_TITLE_WIDTH, _TITLE_LINE, _LEGEND_ROW = 56, 14.5, 15.0
"""In letters, and in points."""
_THEME = {
    "axes.axisbelow": True,
    "axes.edgecolor": "#bbbbbb",
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.labelcolor": "#444444",
    "axes.prop_cycle": f"cycler(color={[colour[1:] for colour in COLOURS]})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "font.size": 10.5,
    "grid.color": "#e4e4e4",
    "legend.fontsize": 9,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "natality",
    # Users' names may hold dollar signs.
    "text.parse_math": False,
    "xtick.color": "#444444",
    "ytick.color": "#444444",
    "ytick.left": False,
}
_ONE_AT_A_TIME = threading.RLock()
"""Matplotlib's settings are global."""


@contextmanager
def theme() -> Iterator[None]:
    with _ONE_AT_A_TIME, mpl.rc_context(cast(Any, _THEME)), warnings.catch_warnings():
        # The browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def _legend_height(ax: Axes) -> float:
    legend: Any = ax.get_legend()
    return _LEGEND_ROW * ceil(len(legend.texts) / legend._ncols) + 8 if legend else 6


def draw(plot: Plot, title: str, ax: Axes | None = None) -> Axes:
    """Draw on `ax`, or on a new pyplot figure."""
    import matplotlib.pyplot as plt

    with theme():
        ax = ax or plt.subplots(figsize=(6.4, 4.4), layout="constrained")[1]
        plot(ax)
        ax.set_title(
            fill(title, _TITLE_WIDTH),
            pad=_legend_height(ax) + 2,
            size=11,
            weight="bold",
        )
    return ax


def rendered(plot: Plot, title: str, format: str = "svg") -> bytes:
    with theme():
        figure, lines = Figure(SIZE), wrap(title, _TITLE_WIDTH)
        ax, (width, height) = figure.add_subplot(), (72 * side for side in SIZE)
        plot(ax)
        title_height = _TITLE_LINE * len(lines) + 6
        figure.text(4 / width, 1 - 4 / height, "\n".join(lines), va="top", size=11, weight="bold")
        if len(figure.axes) > 1:
            figure.tight_layout(pad=0.6, rect=(0, 0, 1, 1 - title_height / height))
            figure.set_layout_engine(None)
        else:
            # Margins by counting letters: measuring them takes as long as drawing the figure.
            top = height - title_height - _legend_height(ax)
            figure.subplots_adjust(bottom=40 / height, top=top / height)
            ax.set_ylabel(fill(ax.get_ylabel(), int((top - 20) / 5.8)))
            ticks = ax.yaxis.get_major_formatter().format_ticks(list(ax.yaxis.get_majorticklocs()))
            ticks_width = (
                6.7 * max((len(row) for tick in ticks for row in tick.split("\n")), default=0) + 9
            )
            left = 17 + 13 * ax.get_ylabel().count("\n") + ticks_width
            figure.subplots_adjust(left=left / width, right=1 - 16 / width)
            ax.yaxis.set_label_coords(-ticks_width / (width - 16 - left), 0.5)
            ax.xaxis.set_label_coords(0.5, -23 / (top - 40))
            if legend := ax.get_legend():
                legend.set_bbox_to_anchor((0, top / height), figure.transFigure)
        buffer = io.BytesIO()
        unsaid = {"svg": ("Date", "Creator"), "pdf": ("CreationDate", "Creator")}.get(format, ())
        figure.savefig(buffer, format=format, dpi=200, metadata=dict.fromkeys(unsaid))
    return buffer.getvalue()


def line_style(index: int) -> dict[str, Any]:
    """Lines differ in dash as well as in colour."""
    return {"color": COLOURS[index % 8], "linestyle": DASHES[(index + index // 8) % 8]}


def count_unit(largest: float) -> tuple[float, str]:
    """A divisor for counts, and its name for an axis label."""
    for size, name in [(1e9, "billions"), (1e6, "millions"), (1e3, "thousands")]:
        if largest >= 1.5 * size:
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
        fit_in_a_row = sum(len(label) + 7 for label in labels) <= 72
        columns = max(1, min(legend_columns, 66 // (max(map(len, labels)) + 6)))
        ax.legend(
            handles,
            labels,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=len(labels) if fit_in_a_row else columns,
            borderaxespad=0.2,
            columnspacing=1.2,
            labelspacing=0.4,
        )
