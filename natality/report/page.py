"""A report as one HTML file that needs no network."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass

import jinja2
import pandas as pd

from natality.report.style import Plot, to_svg
from natality.report.words import cell


@dataclass(frozen=True)
class Panel:
    caption: str
    plot: Plot


@dataclass(frozen=True)
class Section:
    heading: str
    text: Sequence[str] = ()
    points: Sequence[str] = ()
    panels: Sequence[Panel] = ()
    table: pd.DataFrame | None = None
    code: Sequence[str] = ()
    tone: str = ""
    """"passed", "failed" or "inconclusive" sets the section off as a verdict."""


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    sections: Sequence[Section]

    def html(self) -> str:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("natality.report"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters |= {
            "svg": lambda plot: base64.b64encode(to_svg(plot)).decode(),
            "cell": cell,
        }
        return environment.get_template("page.html").render(page=self)
