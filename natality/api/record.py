"""The entries of run.json that say how a result was made."""

import platform
from collections.abc import Iterable, Mapping
from importlib import metadata
from typing import Any

from natality.model.rules.own import Own
from natality.model.schedules.schedules import Schedules
from natality.version import __version__

_MEDIANS = (
    "Some inputs are uncertain. Ensembles and Sobol' indices draw them; all else uses the medians."
)


def base_record(command: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """`options` are the command's flags that repeat the result."""
    libraries = {
        name: metadata.version(name)
        for name in ("numpy", "scipy", "numba", "pandas", "dask", "mesa")
    }
    versions = {"natality": __version__, "python": platform.python_version(), **libraries}
    return {"command": command, "options": dict(options), "versions": versions}


def input_record(schedules: Schedules, notes: Iterable[str] | None = None) -> dict[str, Any]:
    """`notes` stand in for the schedules' own, where a result covers other scenarios too."""
    dataset = schedules.dataset
    people = dict(zip(("females", "males"), schedules.founders.sum(axis=1).tolist(), strict=False))
    return {
        "data": {
            "name": dataset.name,
            "source": dataset.source,
            "licence": dataset.licence,
            "open_last_age": dataset.open_last_age,
            **people,
        },
        "checksums": schedules.checksums,
        "notes": [
            *(schedules.notes if notes is None else notes),
            *schedules.own.surprises(),
            *[_MEDIANS] * bool(schedules.inputs),
        ],
    }


def rule_files(*schedules: Schedules) -> dict[str, list[str]]:
    """The --rules option that repeats a run."""
    paths = {
        rule.source_file()
        for each in schedules
        for rule in each.scenario.rules
        if isinstance(rule, Own)
    }
    return {"rules": sorted(str(path or "FILE.py") for path in paths)} if paths else {}


def with_notes(record: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    """Both sets of entries, with the notes of both."""
    notes = dict.fromkeys([*record["notes"], *more.get("notes", ())])
    return {**record, **more, "notes": list(notes)}
