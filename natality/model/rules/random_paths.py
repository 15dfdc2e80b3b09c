"""Random paths over time for the level of fertility and of mortality."""

from itertools import accumulate
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from natality.arrays import Floats
from natality.model.rules.base import Rates
from natality.model.rules.rates import FertilityRule, PathRule
from natality.strict import Finite, Share


class RandomPath(PathRule):
    """Multiplies the rates by exp(x), where x(t) = persistence × x(t − 1) + sd × ε(t).

    x is 0 in the rule's first year, and the ε are independent standard normals. A persistence
    of 1 is a random walk. The median factor is always 1.
    """

    positional: ClassVar[str] = "sd"
    stage: ClassVar[int] = 2
    sd: Annotated[Finite, Field(ge=0, le=0.5)]
    persistence: Share = 1.0
    shocks: tuple[Finite, ...] = ()
    """The ε of one draw. Without them the path is the median."""

    def factors(self, rates: Rates) -> tuple[Any, slice, Floats]:
        groups, years, zeros = self.reach(0.0, rates)
        shocks = np.concatenate([[0], self.shocks, zeros])[: len(zeros)]
        path = accumulate(self.sd * shocks, lambda level, shock: self.persistence * level + shock)
        return groups, years, np.exp(list(path))

    def process(self) -> str:
        return (
            f"a random path, with yearly shocks of SD {self.sd:g} in its logarithm and persistence "
            f"{self.persistence:g}"
        )


class RandomFertility(RandomPath, FertilityRule):
    type: ClassVar[str] = "random_fertility"

    def adjust(self, rates: Rates) -> None:
        groups, years, factors = self.factors(rates)
        rates.fertility[groups, years] *= factors[:, np.newaxis, np.newaxis]

    def says(self) -> str:
        return f"Birth rates follow {self.process()}"


class RandomMortality(RandomPath):
    type: ClassVar[str] = "random_mortality"

    def adjust(self, rates: Rates) -> None:
        groups, years, factors = self.factors(rates)
        rates.mortality[groups, :, years] *= factors[:, np.newaxis]

    def says(self) -> str:
        return f"Death rates follow {self.process()}"
