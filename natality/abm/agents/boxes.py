"""A regime's boxes, looked up for one person: the factors on births, and the moves."""

from collections.abc import Iterator
from math import floor, inf
from typing import Any

import numpy as np

from natality.abm.agents.timing import CohortHazard
from natality.arrays import Floats
from natality.data.dataset import FEMALE
from natality.model.counting.tally import Layout
from natality.model.hazards.bounds import birth_bounds, move_bounds
from natality.model.hazards.regime import BIRTHS, MOVES, ON_BIRTH, Regime
from natality.model.rules.boxes import Box


class Boxes:
    def __init__(self, regime: Regime, layout: Layout) -> None:
        self.regime, self.layout = regime, layout
        self.largest_factors = birth_bounds(regime).factors
        self._move_bounds = move_bounds(regime, layout.sexes, layout.ages)
        self._bounds: dict[Any, tuple[Floats, CohortHazard]] = {}

    def _value(self, box: Box, person: Any, time: float, outside: float) -> float:
        is_woman, start = person.sex == FEMALE, self.regime.start
        parity, has_son = (person.parity, person.has_son) if is_woman else (0, False)
        age, wait = time - person.born, person.time_since_birth(time) if is_woman else inf
        if not (
            box.year[0] - start <= time < box.year[1] - start
            and box.age[0] <= age < box.age[1]
            and box.parity[0] <= parity < box.parity[1]
            and (box.since_birth is None or box.since_birth[0] <= wait < box.since_birth[1])
            and box.cohort[0] - start <= person.born < box.cohort[1] - start
            and box.since_move[0] <= time - person._moved < box.since_move[1]
            and box.has_son in (None, has_son)
            and (box.only_child is None or box.only_child == person.is_only_child(time))
        ):
            return outside
        if box.own is None:
            return box.factor
        return self.regime.own.value(box.own, (time, age, parity, wait, has_son, person.group))

    def factor(self, woman: Any, time: float) -> float:
        product = 1.0
        for number in self.regime.listed(BIRTHS, woman.group, time):
            product = product and product * self._value(self.regime.boxes[number], woman, time, 1)
        return product

    def _choose(self, kind: int, layer: int, person: Any, time: float, level: float) -> int | None:
        regime = self.regime
        for number in (regime.listed(kind, person.group, time) - len(regime.boxes)).tolist():
            move = regime.moves[number]
            if regime.layers[number] == layer and (person.sex == FEMALE or not move.reads_births):
                level -= self._value(move.box, person, time, 0)
                if level < 0:
                    return int(regime.becomes[number, person.group])
        return None

    def move_at(self, person: Any, time: float, uniform: float) -> int | None:
        """The group that a candidate leads to: each move has the chance rate / bound."""
        return self._choose(
            MOVES, -1, person, time, uniform * self._bound_at(self._of_moves(person), person, time)
        )

    def moves_after_birth(self, woman: Any, time: float) -> Iterator[int]:
        """The caller makes each before it asks for the next."""
        for layer in range(1 + max(self.regime.layers, default=-1)):
            luck = woman._luck.uniform("after birth", woman.parity, layer)
            if (group := self._choose(ON_BIRTH, layer, woman, time, luck)) is not None:
                yield group

    def next_move_candidate(self, person: Any, time: float, exponential: float) -> float:
        return self._next(self._of_moves(person), person, time, exponential)

    def next_birth_candidate(self, woman: Any, time: float, exponential: float) -> float:
        return self._next(self._of_births(woman), woman, time, exponential)

    def birth_stands(self, woman: Any, time: float, uniform: float) -> bool:
        by_order = self._by_year(self.regime.base_hazard[woman.group], floor(time))[
            floor(time - woman.born)
        ]
        hazard = by_order[min(woman.parity, len(by_order) - 1)] * self.factor(woman, time)
        return bool(uniform * self._bound_at(self._of_births(woman), woman, time) < hazard)

    def _by_year(self, table: Floats, years: Any) -> Floats:
        return table.take(years - self.regime.first, axis=0, mode="clip")

    def _of_moves(self, person: Any) -> tuple[Floats, CohortHazard]:
        whose = "moves", person.group, person.sex, person.birth_year
        return self._bounds.get(whose) or self._keep(
            whose, self._move_bounds[person.group, person.sex]
        )

    def _of_births(self, woman: Any) -> tuple[Floats, CohortHazard]:
        state, base = woman.model.state_of(woman), self.regime.base_hazard[woman.group]
        if (whose := ("births", state, woman.birth_year)) not in self._bounds:
            rates = base[..., min(woman.parity, base.shape[2] - 1)] * self.largest_factors[state]
            self._keep(whose, np.pad(rates, [(0, 0), (0, 1)]))
        return self._bounds[whose]

    def _keep(self, whose: tuple[Any, ...], rates: Floats) -> tuple[Floats, CohortHazard]:
        """Its years count from that of birth, which may lie before the start."""
        lived = self._by_year(rates, np.arange(whose[-1], self.layout.years))
        self._bounds[whose] = rates, CohortHazard(lived, 0)
        return self._bounds[whose]

    def _next(
        self, bound: tuple[Floats, CohortHazard], person: Any, time: float, exponential: float
    ) -> float:
        origin = person.birth_year
        return origin + bound[1].next_event(person.born - origin, time - origin, exponential)

    def _bound_at(self, bound: tuple[Floats, CohortHazard], person: Any, time: float) -> float:
        by_age = self._by_year(bound[0], floor(time))
        return by_age[min(floor(time - person.born), len(by_age) - 1)]
