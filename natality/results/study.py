"""A published study, reproduced."""

from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import pandas as pd

from natality.errors import unknown
from natality.results.result import Result

if TYPE_CHECKING:
    from natality.report.page import Page

STUDIES = ("wang2022", "liu2022", "momentum", "fent2024")


class Study(Result):
    """Its `tables` hold the data of every figure, and "findings" the main results."""

    kind = "study"

    def _page(self) -> ModuleType:
        from natality.report.studies import fent2024, liu2022, momentum, wang2022

        pages = dict(zip(STUDIES, (wang2022, liu2022, momentum, fent2024), strict=True))
        if self.record["study"] not in pages:
            raise unknown("study", self.record["study"], STUDIES)
        return pages[self.record["study"]]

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
