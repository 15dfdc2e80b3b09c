"""Each study has a module here that computes its tables, and one in `report` that shows them."""

from natality.api.record import base_record
from natality.errors import unknown
from natality.results.study import STUDIES, Study
from natality.studies import fent2024, liu2022, momentum, wang2022


def reproduce(study: str) -> Study:
    """Rebuild "wang2022", "liu2022", "momentum" or "fent2024" from its public data."""
    modules = dict(zip(STUDIES, (wang2022, liu2022, momentum, fent2024), strict=True))
    if study not in modules:
        raise unknown("study", study, STUDIES)
    record, tables = modules[study].compute()
    return Study((), base_record(f"reproduce {study}", {}) | {"study": study, **record}, tables)
