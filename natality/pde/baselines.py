"""Growth curves fitted to totals alone: Malthus's exponential and the logistic."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from natality.errors import InputError


def fit_baselines(years: ArrayLike, population: ArrayLike, *, until: int) -> pd.DataFrame:
    """Least-squares fits in logarithms, by year: `observed`, `malthus` and `logistic`.

    The table's `attrs` hold the fitted `malthus_rate`, `logistic_rate` and `capacity`.
    """
    when, people = np.asarray(years, float), np.asarray(population, float)
    if when.ndim != 1 or when.shape != people.shape or len(set(when)) < max(3, len(when)):
        raise InputError(
            "the baselines need a population for each of at least three different years."
        )
    if not np.all(np.isfinite(people + when) & (people > 0)) or not 0 <= until - when.min() <= 2000:
        raise InputError(
            "the baselines need positive populations, and a last year within 2,000 of the first."
        )
    time, logs = when - when.min(), np.log(people / people.max())
    rate, level = np.polyfit(time, logs, 1)

    # In terms of 1 / capacity the exponential is the case 0, so the fit exists for any data.
    def logistic(t: ArrayLike, start: float, speed: float, crowding: float) -> ArrayLike:
        return -np.log(
            np.maximum(
                crowding + (np.exp(-start) - crowding) * np.exp(-speed * np.asarray(t)), 1e-300
            )
        )

    fit = optimize.least_squares(
        lambda guess: logistic(time, *guess) - logs,
        [level, 2 * abs(rate), 0.5],
        bounds=([-np.inf, -1, 0], np.inf),
        xtol=1e-14,
        ftol=1e-14,
        gtol=1e-14,
    ).x
    table = pd.DataFrame({"year": np.arange(int(when.min()), until + 1)})
    since = table["year"].to_numpy() - when.min()
    table["observed"] = table["year"].map(dict(zip(when, people, strict=True))).astype(float)
    table["malthus"] = people.max() * np.exp(level + rate * since)
    table["logistic"] = people.max() * np.exp(logistic(since, *fit))
    table.attrs = {
        "malthus_rate": float(rate),
        "logistic_rate": float(fit[1]),
        "capacity": float(people.max() / max(fit[2], 1e-300)),
    }
    return table
