"""Results that found a path of fertility."""

from types import ModuleType

import numpy as np
import pandas as pd

from natality.model.scenario import Scenario
from natality.pde.paths.transition import Transition
from natality.results.result import Result, Table


class Replayable(Result):
    """A result that found a path of fertility."""

    @property
    def replay(self) -> Scenario:
        """A scenario that follows the path, for the engines. It is saved as replay.toml."""
        return self.scenarios[1]

    def _stems(self) -> list[str]:
        return ["scenario", "replay"]


class Momentum(Replayable):
    """Where births and the population end, from a stable start and from the real age structure."""

    kind = "momentum"
    limits = Table("limits")
    """By start: the method, late `births` a year and `population`, and their ratios to today's."""
    path = Table("path")

    def _page(self) -> ModuleType:
        from natality.report.pages import momentum

        return momentum

    @property
    def transition(self) -> Transition:
        return Transition(**self.record["transition"])

    def _lines(self) -> list[str]:
        record, real = self.record, self.limits.set_index("start").loc["real"]
        lines = [
            f"Today's net reproduction rate is {record['net_reproduction_rate']:.4f}. "
            f"{self.transition}"
        ]
        if record["final_growth_rate"]:
            lines.append(
                f"Births end up growing at {record['final_growth_rate']:.6f} a year. The table "
                "gives the late births discounted to the start at that rate."
            )
        else:
            lines.append(
                f"From the real age structure, births end at {real['births']:,.0f} a year and the "
                f"population at {real['population']:,.0f}: {real['momentum']:.4f} times today's."
            )
        return [*lines, *record["remarks"]]

    def _headline(self) -> pd.DataFrame:
        return self.limits


class Optimum(Replayable):
    """The cheapest path of the net reproduction rate to its target."""

    kind = "optimum"
    path = Table("path")
    """By year: `effort`, `nrr`, the female `population`, its `births` and its broad age shares."""
    convergence = Table("convergence")

    def _page(self) -> ModuleType:
        from natality.report.pages import optimum

        return optimum

    @property
    def converged(self) -> bool:
        return self.record["converged"]

    @property
    def costs(self) -> dict[str, float]:
        return dict(self.record["costs"])

    def _lines(self) -> list[str]:
        nrr, plans = self.path.set_index("year")["nrr"], self.convergence["plan"].nunique()
        steps = f"{len(self.convergence) - plans:,} iterations over {plans} plan{'s' * (plans > 1)}"
        costs = ", ".join(f"{name} {cost:.6g}" for name, cost in self.costs.items())
        return [
            f"The optimiser converged in {steps}."
            if self.converged
            else (
                f"The optimiser did NOT converge in {steps}: this path is no optimum. Raise "
                "max_iterations, or the cost of effort."
            ),
            (
                f"The NRR goes from {nrr.iloc[0]:.4f} to {nrr.iloc[-1]:.4f}. Its lowest is "
                f"{nrr.min():.4f}, in {nrr.idxmin()}."
            ),
            f"Costs: {costs}.",
            "The population, its births and its age shares are of females only.",
        ]

    def _headline(self) -> pd.DataFrame:
        return self.path.iloc[np.unique(np.linspace(0, len(self.path) - 1, 11).round().astype(int))]
