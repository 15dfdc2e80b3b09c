"""The same work in each simulator, on one core, each in a process of its own."""

import importlib.util
import json
import pickle
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from common import SKIPPED, YARDSTICK, YEARS, Skipped, child, china, china_data, timed, yardstick

FOUNDERS = {
    "natality": 20_000_000,
    "yardstick": 20_000_000,
    "neworder": 200_000,
    "starsim": 200_000,
    "mesa": 10_000,
}
ROUNDS = 3


def _simulate(name: str, women: int, seed: int, inputs: Path) -> tuple[float, float]:
    """Woman-years, and females at the end per founder."""
    if name == "yardstick":
        return yardstick(women, seed)
    if name in ("neworder", "starsim"):
        import peer_models

        females = getattr(peer_models, f"in_{name}")(pickle.loads(inputs.read_bytes()), women, seed)
        return float(np.trapezoid(females)), females[YEARS] / women
    import natality as nt

    engine = "numba" if name == "natality" else nt.Population
    result = nt.simulate(china(), women=women, replicates=1, seed=seed, engine=engine, workers=1)
    return result.record["woman_years"], result.replicates["females"].iloc[-1] / result.record[
        "data"
    ]["females"]


def _measure(name: str, seed: int, inputs: Path) -> None:
    _simulate(name, 300, seed, inputs)
    seconds, (woman_years, females) = timed(
        lambda: _simulate(name, FOUNDERS[name], seed, inputs), time.process_time
    )
    print(json.dumps([woman_years / seconds, females]))


def _peer_inputs() -> bytes:
    from peer_models import Inputs

    import natality as nt

    data, free = nt.load_dataset(china_data()), nt.project(china(rules=[], years=1)).tables
    births = free["base_hazard"]["hazard"].reindex(range(data.ages + 2), fill_value=0.0)
    waits = (
        free["stable_since_birth"]
        .fillna({"since_birth": 99})
        .pivot(index="age", columns="since_birth", values="share")
    )
    shares, deaths = (
        data.population[0] / data.population[0].sum(),
        np.append(data.mortality[0, 0], [np.inf] * 2),
    )
    return pickle.dumps(
        Inputs(shares, births.to_numpy(), deaths, waits.fillna(0).cumsum(axis=1).to_numpy())
    )


def main() -> None:
    import natality as nt

    names = [
        n
        for n in FOUNDERS
        if (YARDSTICK.exists() if n == "yardstick" else importlib.util.find_spec(n))
    ]
    for name in FOUNDERS.keys() - names:
        SKIPPED.append(f"{name}, among the peers: it is not here.")
    exact = nt.precision(china(), at=[1981 + YEARS])
    expected = exact.table["females"].item() / exact.record["data"]["females"]
    found: dict[str, list[list[float]]] = {name: [] for name in names}
    with tempfile.TemporaryDirectory() as folder:
        inputs = Path(folder, "inputs.pickle")
        inputs.write_bytes(_peer_inputs())
        for seed in range(1, ROUNDS + 1):
            for name in names:
                _, megabytes, output = child([__file__, name, seed, inputs])
                found[name].append([*json.loads(output.splitlines()[-1]), megabytes])
    print(
        "| simulator | founders | million woman-years per CPU second | natality's lead | peak "
        "MB | bias in 2081 (± 1 SE) |\n| --- | --- | --- | --- | --- | --- |"
    )
    ours = max(speed for speed, _, _ in found["natality"])
    for name, rounds in found.items():
        speed, _, megabytes = np.max(rounds, axis=0)
        bias = np.mean(rounds, axis=0)[1] / expected - 1
        error = exact.table["relative_sd_per_founder"].item() / np.sqrt(ROUNDS * FOUNDERS[name])
        print(
            f"| {name} | {FOUNDERS[name]:,} | {speed / 1e6:.3g} | {ours / speed:.3g} | "
            f"{megabytes:.0f} | {bias:+.2%} ± {error:.2%} |"
        )


def further() -> None:
    """Moves and feedback, beside neworder, which is the faster peer."""
    if not importlib.util.find_spec("neworder"):
        raise Skipped("it needs neworder, and so Python 3.12 or later")
    from peer_models import in_neworder
    from ratios import town

    import natality as nt
    from natality.abm.runner.job import Job
    from natality.api.runs.carry_out import carry_out
    from natality.model.schedules.resolve import resolve

    inputs, women = pickle.loads(_peer_inputs()), FOUNDERS["neworder"]
    print("| million woman-years per CPU second | natality | neworder | lead | neworder's bias |")
    print("| --- " * 5 + "|")
    for case, scenario in [
        ("town", town()),
        ("crowding", china(rules=[nt.Delay(4), nt.Crowding(0.5)])),
    ]:
        job, expected = (
            Job(resolve(scenario), "numba", 1_000_000, 2, 0, replays=False),
            nt.project(scenario).table["females"],
        )
        found = []
        for seed in range(1, ROUNDS + 1):
            ours, done = timed(partial(carry_out, job, workers=1), time.process_time)
            theirs, females = timed(
                partial(in_neworder, inputs, women, seed, case), time.process_time
            )
            found.append(
                [
                    done.sample.woman_years / ours,
                    np.trapezoid(females) / theirs,
                    females[-1] / women,
                ]
            )
        ours, theirs, _ = np.max(found, axis=0) / 1e6
        bias = np.mean(found, axis=0)[2] * expected.iloc[0] / expected.iloc[-1] - 1
        print(
            f"| {case} | {ours:.0f} | {theirs:.1f} | {ours / theirs:.0f} | {bias:+.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    _measure(sys.argv[1], int(sys.argv[2]), Path(sys.argv[3]))
