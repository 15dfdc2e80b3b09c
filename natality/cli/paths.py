"""The commands on paths of fertility: momentum and optimal control."""

from typing import Annotated, Any

from typer import Option

import natality as nt
from natality.cli.options import Output, Overrides, ScenarioFile, shared_flags
from natality.cli.questions import named_numbers

TargetNrr = Annotated[float, Option(help="The net reproduction rate to reach.")]


@shared_flags
def momentum(
    file: ScenarioFile = None,
    *,
    path: Annotated[
        str, Option(help="abrupt, constant, linear, exponential, steps, polynomial or unchanged.")
    ] = "abrupt",
    over: Annotated[float, Option(metavar="YEARS", help="How long the path lasts.")] = 0.0,
    level: Annotated[
        float | None, Option(help="The factor that a constant keeps, or a slope reaches.")
    ] = None,
    levels: Annotated[
        str | None, Option(metavar="A,B,...", help="The factors of equal steps.")
    ] = None,
    term: Annotated[
        list[str] | None, Option(metavar="C,N,D", help="A polynomial's term C t^N exp(-D t).")
    ] = None,
    rate: Annotated[
        float | None, Option(help="Then near the target exponentially, at this rate a year.")
    ] = None,
    by: Annotated[
        str, Option(metavar="period|cohort", help="By cohort, the path binds only those now alive.")
    ] = "period",
    target_nrr: TargetNrr = 1.0,
    target_births: Annotated[
        float | None, Option(help="Find the --over that ends at these births a year.")
    ] = None,
    target_population: Annotated[
        float | None, Option(help="Find the --over that ends at this population.")
    ] = None,
    target_start: Annotated[
        str, Option(metavar="real|stable", help="The age structure that a target is for.")
    ] = "real",
    overrides: Overrides,
    output: Output,
) -> None:
    """Find where a move to replacement fertility ends."""
    scenario = overrides.scenario(file)
    steps = named_numbers("--levels", f"={levels}", "numbers with commas")[1] if levels else []
    terms = [
        named_numbers("--term", f"={each}", "three numbers with commas")[1] for each in term or []
    ]
    transition = nt.Transition(
        shape=path,
        years=over,
        level=level,
        levels=steps,
        terms=terms,
        rate=rate,
        by=by,
        target_nrr=target_nrr,
    )
    targets: dict[str, Any] = {
        "target_births": target_births,
        "target_population": target_population,
        "target_start": target_start,
    }
    output.deliver("momentum", lambda _: nt.momentum(scenario, transition, **targets))


@shared_flags
def optimize(
    file: ScenarioFile = None,
    *,
    horizon: Annotated[int, Option(metavar="T", help="Years until the target must be met.")],
    effort_cost: Annotated[
        float, Option(metavar="C1", help="Per squared relative change in the NRR a year.")
    ] = 1.0,
    structure_cost: Annotated[
        float, Option(metavar="C2", help="Per squared distance from the stationary age shares.")
    ] = 0.0,
    size_cost: Annotated[
        float, Option(metavar="C3", help="Per squared relative change in size at the end.")
    ] = 0.0,
    initial_nrr: Annotated[float | None, Option(help="[default: the scenario's]")] = None,
    target_nrr: TargetNrr = 1.0,
    replan_every: Annotated[
        int | None, Option(metavar="YEARS", help="Plan a whole horizon ahead again this often.")
    ] = None,
    births: Annotated[
        str, Option(metavar="schedule|one-age", help="The real ages, or all at the mean.")
    ] = "schedule",
    max_iterations: int = 2000,
    overrides: Overrides,
    output: Output,
) -> None:
    """Find the cheapest path to a target fertility.

    Exits with 1 if the optimiser does not converge.
    """
    scenario = overrides.scenario(file)
    settings: dict[str, Any] = {
        "horizon": horizon,
        "effort_cost": effort_cost,
        "structure_cost": structure_cost,
        "size_cost": size_cost,
        "initial_nrr": initial_nrr,
        "target_nrr": target_nrr,
        "replan_every": replan_every,
        "births": births,
        "max_iterations": max_iterations,
    }
    output.deliver("optimize", lambda _: nt.optimize(scenario, **settings))
