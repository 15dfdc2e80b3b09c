"""The result of a study. Each study has a module that computes tables and one that shows them."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from natality.api.result import Result, base_record
from natality.errors import unknown

if TYPE_CHECKING:
    from natality.report.page import Page

STUDIES = ("wang2022", "liu2022", "momentum", "fent2024")


class Study(Result):
    """Its `tables` hold the data of every figure, and "findings" the main results."""

    kind = "study"

    @property
    def _page(self) -> str:  # type: ignore[override]
        if self.record["study"] not in STUDIES:
            raise unknown("study", self.record["study"], STUDIES)
        return f"natality.studies.{self.record['study']}_page"

    def _title(self) -> str:
        return self.record["title"]

    def _lines(self) -> list[str]:
        return list(self.record["summary"])

    def _headline(self) -> pd.DataFrame:
        return self.tables["findings"]

    def _write_report(self, folder: Path, page: "Page") -> None:
        super()._write_report(folder, page)
        (folder / "figures").mkdir()
        for panel in (panel for section in page.sections for panel in section.panels):
            (folder / "figures" / f"{panel.name}.svg").write_bytes(panel.svg)


def reproduce(study: str) -> Study:
    """Rebuild "wang2022", "liu2022", "momentum" or "fent2024" from its public data."""
    if study not in STUDIES:
        raise unknown("study", study, STUDIES)
    record, tables = import_module(f"natality.studies.{study}").compute()
    return Study((), base_record(f"reproduce {study}", {}) | {"study": study, **record}, tables)
