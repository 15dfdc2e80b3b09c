"""The commands that project, simulate and validate scenarios."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import natality as nt
from natality.cli.options import Output, Overrides, Sampling, ScenarioFile, Scheme, shared_flags

Histories = Annotated[
    bool, Option("--life-histories", help="Write every simulated person to life_histories.parquet.")
]


@shared_flags
def run(
    file: ScenarioFile = None,
    *,
    life_histories: Histories = False,
    overrides: Overrides,
    sampling: Sampling,
    output: Output,
) -> None:
    """Simulate an ensemble, and check it against the PDE."""
    _simulate("run", overrides.scenario(file), life_histories, sampling, output)


@shared_flags
def validate(
    file: ScenarioFile = None,
    *,
    life_histories: Histories = False,
    overrides: Overrides,
    sampling: Sampling,
    output: Output,
) -> None:
    """Like run, with a convergence study over population sizes."""
    _simulate("validate", overrides.scenario(file), life_histories, sampling, output)


def _simulate(
    command: str, scenario: "nt.Scenario", histories: bool, sampling: Sampling, output: Output
) -> None:
    def compute(folder: Path) -> Any:
        path = folder / "life_histories.parquet" if histories else None
        ensemble = nt.simulate(scenario, life_histories=path, **sampling.keywords())
        return nt.validate(
            ensemble, full=command == "validate", workers=sampling.workers, progress=True
        )

    output.deliver(command, compute)


@shared_flags
def project(
    file: ScenarioFile = None,
    *,
    scheme: Scheme = "continuous",
    steps_per_year: Annotated[int, Option(help="The PDE's finest grid: 8, 16, 32 or 64.")] = 8,
    overrides: Overrides,
    output: Output,
) -> None:
    """Project the expected population, with no simulation."""
    scenario = overrides.scenario(file)
    output.deliver(
        "project", lambda _: nt.project(scenario, scheme=scheme, steps_per_year=steps_per_year)
    )


@shared_flags
def compare(
    files: Annotated[list[Path], Argument(metavar="BASELINE OTHER...", help="Scenario files.")],
    *,
    overrides: Overrides,
    sampling: Sampling,
    output: Output,
) -> None:
    """Compare scenarios on common random numbers."""
    scenarios = overrides.scenarios(files)
    output.deliver("compare", lambda _: nt.compare_scenarios(scenarios, **sampling.keywords()))
