"""Draw a scenario's uncertain inputs."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from natality.arrays import Floats
from natality.distributions import Distribution
from natality.errors import InputError
from natality.model.parameters import with_parameter
from natality.model.rules.random_paths import RandomPath
from natality.model.scenario import Scenario

SCRAMBLES = 16
"""Draw i is in scramble i mod 16. The scrambles are independent, which gives Monte Carlo errors."""


@dataclass(frozen=True)
class Inputs:
    scenario: Scenario
    numbers: dict[str, Distribution]
    """By the names that `with_parameter` takes."""
    paths: tuple[int, ...]
    """The positions of the random paths among the rules."""

    def __bool__(self) -> bool:
        return bool(self.numbers or self.paths)

    @property
    def path_names(self) -> list[str]:
        return [f"rule.{index + 1} ({self.scenario.rules[index].type})" for index in self.paths]

    def design(self, draws: int, seed: int) -> Floats:
        """Scrambled Sobol' points by (draw, dimension): the numbers, then the paths' shocks.

        More draws extend fewer, so a run can be continued.
        """
        from scipy.stats import qmc

        dimensions = len(self.numbers) + len(self.paths) * self.scenario.years
        if dimensions > qmc.Sobol.MAXDIM:
            raise InputError(
                f"the uncertain inputs have {dimensions:,} dimensions, above the limit of "
                f"{qmc.Sobol.MAXDIM:,}."
            )
        points, power = np.empty((draws, dimensions)), ((draws - 1) // SCRAMBLES).bit_length()
        for scramble in range(min(SCRAMBLES, draws)):
            rows = points[scramble::SCRAMBLES]
            rows[:] = qmc.Sobol(
                dimensions, rng=np.random.default_rng([seed, scramble])
            ).random_base2(power)[: len(rows)]
        # Points lie on a grid of 2^−30 that includes 0, so move them to the middle of its cells.
        return points + 2.0**-31

    def values(self, points: Floats) -> dict[str, Floats]:
        return {
            name: law.quantile(points[:, column])
            for column, (name, law) in enumerate(self.numbers.items())
        }

    def realise(self, values: dict[str, float], shocks: Floats | None = None) -> Scenario:
        """With no uncertainty left. `shocks` are uniforms, one path's after another."""
        scenario = self.scenario
        for name, value in values.items():
            scenario = with_parameter(scenario, name, value)
        rules = list(scenario.rules)
        if self.paths and shocks is not None:
            for index, uniforms in zip(self.paths, np.split(shocks, len(self.paths)), strict=True):
                rules[index] = rules[index].replace(shocks=special.ndtri(uniforms))
        return scenario.replace(rules=rules)


def uncertain_inputs(scenario: Scenario) -> Inputs:
    numbers = dict(scenario.uncertain)
    for trait in scenario.traits:
        numbers |= {f"trait.{trait.name}.{key}": law for key, law in trait.uncertain}
    for group in scenario.groups:
        numbers |= {f"group.{group.name}.{key}": law for key, law in group.uncertain}
    for number, rule in enumerate(scenario.rules, 1):
        numbers |= {f"rule.{number}.{key}": law for key, law in rule.uncertain}
    paths = [
        index
        for index, rule in enumerate(scenario.rules)
        if isinstance(rule, RandomPath) and not rule.shocks
    ]
    return Inputs(scenario, numbers, tuple(paths))
