"""The tables of a run with uncertain inputs or events."""

import numpy as np
import pandas as pd

from natality.abm.runner.collector import Sample
from natality.abm.runner.job import Job
from natality.compare import prediction
from natality.compare.checks.draws import SCORES
from natality.compare.tables import scaled
from natality.errors import InputError
from natality.model.counting.events import parse_event
from natality.model.counting.yearly import yearly
from natality.pde.mckendrick.solver import obstacle, solve


def _sampled_share(job: Job) -> float:
    females = job.schedules.females
    return 1.0 if job.women == max(1, round(females)) else job.women / females


def check_events(job: Job) -> None:
    """Refuse at once what could not be answered at the end."""
    layout = job.schedules.layout
    for event in map(parse_event, job.schedules.scenario.events):
        # A tally of ones has a value wherever a run can have one.
        event.happens(yearly(layout, layout.zeros() + 1)[np.newaxis], layout.start)
        if _sampled_share(job) != 1 and (
            event.is_extinction or obstacle(job.schedules) or job.subclass
        ):
            why = (
                "depends on the real size"
                if event.is_extinction
                else "needs the PDE to rescale chance"
                + f", which does not know {job.subclass}" * bool(job.subclass)
            )
            raise InputError(
                f"the event {event.text!r} {why}, so simulate every woman: --women all."
            )


def uncertainty_tables(job: Job, sample: Sample) -> dict[str, pd.DataFrame]:
    schedules, layout, share = job.schedules, job.schedules.layout, _sampled_share(job)
    events, tables = list(map(parse_event, schedules.scenario.events)), {}
    if not (job.inputs or events):
        return {}
    if job.inputs:
        values = job.inputs.values(job.inputs.design(job.replicates, job.seed))
        scores = (
            dict(zip(SCORES, sample.draws.scores.T, strict=True))
            if sample.draws and not schedules.women_interact
            else {}
        )
        tables["draws"] = pd.DataFrame(
            {
                "replicate": range(job.replicates),
                **values,
                **{f"z_{name}": z for name, z in scores.items()},
            }
        )
    real = simulated = scaled(sample.yearly, schedules.females / job.women)
    if not (obstacle(schedules) or job.subclass):
        if sample.draws and job.inputs:
            expected = scaled(sample.draws.deterministic, schedules.females / job.women)
        else:
            expected = yearly(layout, solve(schedules).best)
        tables["spread"] = prediction.sources_of_spread(simulated, expected, share, layout)
        real = prediction.at_real_size(simulated, expected, share)
    elif share != 1:
        # Without the PDE, sample noise cannot be told from the rest, so nothing is predicted.
        return tables
    tables["prediction"] = prediction.intervals(real, layout)
    if events:
        tables["events"] = prediction.probabilities(events, real, layout.start)
    return tables
