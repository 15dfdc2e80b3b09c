"""A report as one HTML file that needs no network."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import jinja2
import pandas as pd

from natality.model.scenario import Scenario
from natality.report.figures.style import Plot, to_svg
from natality.report.words import Record, Tables, cell


@dataclass(frozen=True)
class Panel:
    caption: str
    plot: Plot
    name: str = ""

    @cached_property
    def svg(self) -> bytes:
        return to_svg(self.plot)


def named(panels: Mapping[str, Panel]) -> list[Panel]:
    return [replace(panel, name=name) for name, panel in panels.items()]


class Content(NamedTuple):
    """What a page knows of its result."""

    scenarios: Sequence[Scenario]
    record: Record
    tables: Tables
    lines: Sequence[str]
    headline: pd.DataFrame | None
    files: Mapping[str, str]
    """The names and texts of the scenario files in the result's folder."""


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
            "svg": lambda panel: base64.b64encode(panel.svg).decode(),
            "cell": cell,
        }
        return environment.get_template("page.html").render(page=self)
