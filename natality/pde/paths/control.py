"""The optimal fertility path of Fent, Wrzaczek, Feichtinger and Novak (2024), in yearly steps.

The effort k is constant within each year, so that log R is piecewise linear. Births then solve
a triangular linear system, and the adjoint equations are its transpose.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, optimize
from threadpoolctl import threadpool_limits

from natality.arrays import Array, Floats
from natality.data.dataset import years_lived
from natality.pde.paths.maternity import Maternity

_TOLERANCE = 1e-6
"""On the gradient, relative to the larger of the marginal costs that it balances."""
_EFFORT_SCALE = 1e-3


@dataclass(frozen=True)
class Course:
    """What an effort leads to. Stocks have one more year than flows."""

    effort: Floats
    nrr: Floats
    mid_year_nrr: Floats
    births: Floats
    females: Floats
    """By year and age."""
    costs: Floats
    """Of effort, structure and size."""


@dataclass(frozen=True)
class Problem:
    females: Floats
    lived: Floats
    maternity: Floats
    """Births in a year per woman of each age at its start, for a net reproduction rate of 1."""
    structure: Floats
    """The wanted shares by age."""
    weights: tuple[float, float, float]
    horizon: int
    initial_nrr: float
    target_nrr: float
    size: float
    """N₀, which is also the unit of the size cost."""

    @cached_property
    def _ages(self) -> tuple[Floats, Array]:
        """By (year, age): the founders still alive, and the year of birth of the others."""
        born = np.arange(self.horizon + 1)[:, np.newaxis] - np.arange(len(self.lived)) - 1
        per_year_lived = np.append(self.females / self.lived, 0)
        return self.lived * per_year_lived[np.where(born < 0, -born - 1, -1)], np.where(
            born < 0, self.horizon, born
        )

    @cached_property
    def _kernel(self) -> Floats:
        lags = np.concatenate([[0], self.maternity * self.lived, np.zeros(self.horizon)])[
            : self.horizon
        ]
        return linalg.toeplitz(lags, np.zeros(self.horizon))

    def _system(self, mid_year_nrr: Floats) -> Floats:
        return -mid_year_nrr[:, np.newaxis] * self._kernel

    @cached_property
    def _trapezoid(self) -> Floats:
        return np.convolve(np.ones(self.horizon), [0.5, 0.5])

    def follow(self, effort: Floats) -> Course:
        founders, born = self._ages
        nrr = self.initial_nrr * np.exp(np.append(0, effort.cumsum()))
        middle = nrr[:-1] * np.exp(effort / 2)
        births = linalg.solve_triangular(
            self._system(middle),
            middle * (founders[:-1] @ self.maternity),
            lower=True,
            unit_diagonal=True,
            check_finite=False,
        )
        females = founders + self.lived * np.append(births, 0)[born]
        totals = females.sum(axis=1)
        structure = self._trapezoid @ ((females / totals[:, np.newaxis] - self.structure) ** 2).sum(
            axis=1
        )
        costs = np.multiply(
            self.weights, [effort @ effort, structure, (totals[-1] / self.size - 1) ** 2]
        )
        return Course(effort, nrr, middle, births, females, costs)

    def gradient(self, course: Course) -> Floats:
        """Of the total cost with respect to each year's effort."""
        totals = course.females.sum(axis=1, keepdims=True)
        shares = course.females / totals
        excess = 2 * self.weights[1] * self._trapezoid[:, np.newaxis] * (shares - self.structure)
        per_woman = (excess - (excess * shares).sum(axis=1, keepdims=True)) / totals
        per_woman[-1] += 2 * self.weights[2] * (totals[-1] / self.size - 1) / self.size
        direct = np.bincount(self._ages[1].ravel(), (per_woman * self.lived).ravel())[:-1]
        # The adjoint: what a birth costs, with all its descendants, solved backwards in time.
        adjoint = linalg.solve_triangular(
            self._system(course.mid_year_nrr),
            direct,
            trans="T",
            lower=True,
            unit_diagonal=True,
            check_finite=False,
        )
        per_log_nrr = adjoint * course.births
        return (
            2 * self.weights[0] * course.effort + per_log_nrr[::-1].cumsum()[::-1] - per_log_nrr / 2
        )


@dataclass(frozen=True)
class Optimum:
    course: Course
    converged: bool
    history: list[tuple[float, float]]
    """The cost and the relative gradient after each iteration."""


def make_problem(
    rates: Maternity,
    at_one_age: bool,
    weights: tuple[float, float, float],
    horizon: int,
    initial: float,
    target: float,
    structure: Floats | None,
) -> Problem:
    lived = years_lived(rates.hazards, False)
    ages = np.arange(len(lived))
    if at_one_age:
        # A woman of whole age a at new year is, on average, a + 1 during the year.
        maternity = np.maximum(1 - np.abs(ages + 1 - rates.mean_age), 0) / lived
    else:
        net = np.pad(rates.daughters, (0, len(lived) + 1 - len(rates.daughters))) * np.append(
            lived, 0
        )
        maternity = (net[:-1] + net[1:]) / (2 * lived * net.sum())
    wanted = lived if structure is None else np.pad(structure, (0, len(lived) - len(structure)))
    return Problem(
        rates.women,
        lived,
        maternity,
        wanted / wanted.sum(),
        weights,
        horizon,
        initial,
        target,
        float(rates.women.sum()),
    )


def minimise(problem: Problem, max_iterations: int, guess: Floats | None = None) -> Optimum:
    """L-BFGS over efforts with a fixed mean, which is what meets the target exactly."""
    steady = np.log(problem.target_nrr / problem.initial_nrr) / problem.horizon
    latest: dict[str, float] = {}
    history: list[tuple[float, float]] = []
    unit = problem.weights[0] * _EFFORT_SCALE**2

    def effort(free: Floats) -> Floats:
        return steady + _EFFORT_SCALE * (free - free.mean())

    def cost(free: Floats) -> tuple[float, Floats]:
        course = problem.follow(effort(free))
        gradient = problem.gradient(course)
        balanced = 2 * problem.weights[0] * max(np.abs(course.effort).max(), _EFFORT_SCALE) + abs(
            gradient.mean()
        )
        gradient -= gradient.mean()
        latest.update(
            cost=float(course.costs.sum()), gradient=float(np.abs(gradient).max() / balanced)
        )
        return latest["cost"] / unit, gradient * _EFFORT_SCALE / unit

    def record(free: Floats) -> None:
        history.append((latest["cost"], latest["gradient"]))
        if latest["gradient"] <= _TOLERANCE:
            raise StopIteration

    free = np.zeros(problem.horizon) if guess is None else (guess - guess.mean()) / _EFFORT_SCALE
    with np.errstate(all="ignore"):
        cost(free)
        history.append((latest["cost"], latest["gradient"]))
        if latest["gradient"] > _TOLERANCE:
            options = {"maxiter": max_iterations, "maxcor": 30, "ftol": 0, "gtol": 0}
            free = optimize.minimize(
                cost, free, jac=True, method="L-BFGS-B", callback=record, options=options
            ).x
        cost(free)
        # Rounding in the cost can stop the line search a little short of the tolerance.
        return Optimum(
            problem.follow(effort(free)), latest["gradient"] <= 100 * _TOLERANCE, history
        )


# The matrices are so small that BLAS threads only get in each other's way.
@threadpool_limits.wrap(1, "blas")
def replan(problem: Problem, every: int, max_iterations: int) -> tuple[Course, list[Optimum]]:
    """Every few years plan a whole horizon ahead, and follow the plan until the next one.

    Each plan is the same problem from that day's population, which is also its N₀.
    """
    plans, current, guess = [], problem, None
    for _ in range(0, problem.horizon, every):
        plans.append(minimise(current, max_iterations, guess))
        course = plans[-1].course
        females, nrr = course.females[every], float(course.nrr[every])
        current = replace(current, females=females, initial_nrr=nrr, size=float(females.sum()))
        guess = (
            np.pad(course.effort[every:], (0, every), "edge") if every < problem.horizon else None
        )
    followed = np.concatenate([plan.course.effort[:every] for plan in plans])
    return problem.follow(followed[: problem.horizon]), plans
