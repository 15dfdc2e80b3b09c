"""Fits: whether their intervals cover the truth, how long they take, and China."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
from common import EXAMPLES, timed
from scipy import signal
from threadpoolctl import threadpool_limits

import natality as nt
from natality.model.uncertain_inputs import uncertain_inputs

TRIALS, YEARS = 60, 30
CHINA = EXAMPLES / "china.toml"
PRIOR = nt.Scenario(
    years=YEARS,
    males=False,
    rules=[
        nt.Delay({"uniform": [3, 7]}, from_=1991),
        nt.Scale({"uniform": [0.7, 1.2]}),
        nt.Mortality({"lognormal": [1, 0.2]}),
    ],
)


def _trial(number: int) -> pd.DataFrame:
    """Births have errors of 3% that persist a little. A stock has errors of 0.3% that last."""
    random, inputs = np.random.default_rng(number), uncertain_inputs(PRIOR)
    truth = {name: value.item() for name, value in inputs.values(random.random((1, 3))).items()}
    table = nt.project(inputs.realise(truth)).table[["year", "females", "births"]]
    for name, size, kept in [("females", 0.003, 0.9), ("births", 0.03, 0.5)]:
        shocks = random.normal(0, size * np.sqrt(1 - kept**2), 200)
        table[name] *= np.exp(signal.lfilter([1], [1, -kept], shocks)[-YEARS - 1 :])
    with threadpool_limits(1):
        fit = nt.fit(PRIOR, table, draws=200, seed=number, workers=1)
    found = fit.parameters.set_index("parameter")
    covers = pd.Series(truth).between(found["q05"], found["q95"])
    return pd.DataFrame({"covers": covers, "converged": fit.converged})


def coverage() -> None:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        found = pd.concat(pool.map(_trial, range(TRIALS))).groupby(level=0).sum()
    print(
        f"| of {TRIALS} trials | 90% interval covers the truth | converged |\n| --- | --- | --- |"
    )
    for name, row in found.iterrows():
        print(f"| {name} | {row['covers']} | {row['converged']} |")


def china() -> None:
    scenario = nt.Scenario.load(CHINA)
    nt.project(scenario.replace(years=1))
    cases = {
        "best fit": (scenario, {"draws": 0}),
        "with the posterior": (scenario, {}),
        "no policy": (scenario.replace(rules=scenario.rules[:1]), {"draws": 0}),
        "until 2010": (scenario, {"draws": 0, "until": 2010}),
    }
    print("| China | seconds | quantity | years | RMS error | worst |\n" + "| --- " * 6 + "|")
    for name, (each, options) in cases.items():
        seconds, fit = timed(lambda s=each, o=options: nt.fit(s, "wpp2024:China", **o))
        for row in fit.errors.itertuples():
            print(
                f"| {name}{', NOT converged' * (not fit.converged)} | {seconds:.0f} | "
                f"{row.quantity} | {row.first} to {row.last} | {row.rms_error:.2%} | "
                f"{row.worst_error:+.2%} |",
                flush=True,
            )
