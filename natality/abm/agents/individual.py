"""What makes a Mesa agent a person: a key, a time of birth, a group and a mother."""

from math import floor
from typing import Any

import mesa

from natality.abm.agents.luck import Luck
from natality.errors import InputError


class Individual(mesa.Agent):
    model: Any
    """A `Population`."""
    sex: int

    def __init__(self, model: Any, key: bytes, born: float, group: int, mother: Any) -> None:
        super().__init__(model)
        self.key, self.born, self.group = key, born, group
        self.mother_key = mother.key if mother else None
        self.birth_order = mother.parity if mother else 0
        self.birth_year = floor(born)
        self._luck = Luck(key)
        self.died = self.draw_death()
        self._idle_until = born
        """Nothing happens to this person before then, unless someone intervenes."""
        model._observer.entry(self)

    @property
    def age(self) -> float:
        """At the start of the model's current year."""
        return self.model.elapsed - self.born

    def remove(self) -> None:
        self.model._observer.exit(self)
        super().remove()

    def draw_death(self) -> float:
        raise NotImplementedError

    def _checked_birth_factor(self: Any, time: float) -> float:
        """A subclass's `birth_factor`. The search for births relies on its bound."""
        factor = self.birth_factor(time)
        if not 0 <= factor <= self.max_birth_factor:
            raise InputError(
                f"{type(self).__name__}.birth_factor returned {factor!r}, outside 0 to "
                f"max_birth_factor = {self.max_birth_factor:g}, for a woman of age "
                f"{time - self.born:.2f} and parity {self.parity} in {self.model.year}."
            )
        return factor
