"""Ask the feedback rules at each new year, and turn their answers into that year's hazards."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np

from natality.arrays import Array, Floats
from natality.errors import InputError, at
from natality.model.counting.society import Record, Society
from natality.model.hazards.bounds import birth_bounds, move_bounds
from natality.model.hazards.regime import BIRTHS, Lists, Regime
from natality.model.lines.state import longest_stay
from natality.model.rules.base import (
    Context,
    LifeRule,
    Rates,
    Rule,
    all_boxes,
    all_moves,
    in_plain_numbers,
)
from natality.model.rules.births import Scale
from natality.model.rules.boxes import EVERYTHING, Box, Interval
from natality.model.rules.feedback import AgeFactors, Feedback
from natality.model.rules.migration import Emigration, Immigration, NetMigration
from natality.model.rules.own import OwnRule
from natality.model.schedules.schedules import Schedules

MAX_SOURCES = 8
"""Immigration rules that feedback may return in one year."""
_MIGRATION, _KEPT = (Immigration, Emigration, NetMigration), 200


@dataclass(eq=False)
class Statute:
    """One year's boxes. Years with the same rules share one, so its base hazard is not used."""

    regime: Regime
    lists: Lists
    birth_factors: Floats
    """Bounds by state and age."""
    move_bounds: Floats
    """By group, sex and age."""
    wait: float
    """The time after a birth in which every birth hazard is zero."""
    derived: dict[Any, Any] = field(default_factory=dict)
    """For what an engine or the PDE makes of it."""

    @cached_property
    def spans_after_the_wait(self) -> Array:
        """Without the first birth boxes, as far as they hold only within the wait."""
        lists, spans = self.lists, self.lists.spans.copy()
        for span in spans[BIRTHS, :, 0]:
            while (
                span[0] < span[1] and lists.boxes[lists.numbers[span[0]]]["wait_high"] <= self.wait
            ):
                span[0] += 1
        return spans


class Year(NamedTuple):
    statute: Statute
    age_factors: Floats
    """By group and age. They multiply the base hazard."""
    lists: Lists
    """With this year's base hazard, times those."""
    emigration: Floats
    """By group, sex and age."""
    arrivals: list[tuple[Floats, Array]]
    """By source: the people by sex and age, and what each group becomes."""


class Statutes:
    """What the replicates of a scenario share."""

    def __init__(self, schedules: Schedules) -> None:
        self.schedules, self._known = schedules, dict[Any, Statute]()
        start, years = schedules.layout.start, schedules.layout.years
        rules = [rule for rule in schedules.rules if isinstance(rule, LifeRule)]
        self.standing = [
            [rule for rule in rules if _touches(rule.period, year)]
            for year in range(start, start + years)
        ]
        self._usual: dict[int, Floats] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_known": {}}

    def usual_children(self, elapsed: int) -> Floats:
        """At the past's rates and then the first year's: by an age's two ends, group and age."""
        schedules, before = self.schedules, self.schedules.past_fertility.shape[1]
        if (elapsed := min(elapsed, schedules.layout.ages) if before else 0) not in self._usual:
            rates = np.concatenate(
                [schedules.past_fertility, schedules.fertility[:, :1].sum(axis=3)], axis=1
            )
            now, then = (
                np.arange(schedules.layout.ages + 1)[:, np.newaxis],
                np.arange(rates.shape[2]),
            )
            lived = rates[:, np.clip(before + elapsed - now + then, 0, before), then]
            children = (lived * (then < now)).sum(axis=2)
            self._usual[elapsed] = np.array([children[:, :-1], children[:, 1:]]) + self._bulge
        return self._usual[elapsed]

    @cached_property
    def _bulge(self) -> Floats:
        """Within a year of age, births follow the share of women who are free to give birth.

        So the mean number of children lies off the straight line between two birthdays.
        """
        rates, age = (
            self.schedules.fertility[:, 0].sum(axis=2),
            np.arange(self.schedules.layout.ages + 1),
        )
        rates = np.pad(rates, [(0, 0), (0, len(age) - 1 - rates.shape[1])])
        children, delay = (
            np.pad(rates.cumsum(axis=1), [(0, 0), (1, 0)]),
            self.schedules.scenario.natural_delay,
        )
        free = np.maximum([1 - each + np.interp(age - delay, age, each) for each in children], 0.05)
        return -rates * np.diff(free) / (free[:, 1:] + free[:, :-1]) / 6

    @cached_property
    def longest_stay(self) -> float:
        return longest_stay(self.schedules.present, self.schedules.past)

    def of(self, elapsed: int, returned: tuple[Rule, ...]) -> Statute:
        year, standing = self.schedules.layout.start + elapsed, self.standing[elapsed]
        is_timeless = all(
            _covers(rule, year) and not getattr(rule, "cohort", None)
            for rule in (*standing, *returned)
        )
        key = tuple(map(id, standing)), returned, None if is_timeless else year
        if (found := self._known.get(key)) is None:
            if len(self._known) > _KEPT:
                self._known.clear()
            found = self._known[key] = self._draft(elapsed, (*standing, *returned))
        return found

    def _draft(self, elapsed: int, rules: tuple[Rule, ...]) -> Statute:
        schedules, layout = self.schedules, self.schedules.layout
        year, context = (
            layout.start + elapsed,
            Context(schedules.scenario.natural_delay, schedules.combinations, rules),
        )

        def in_year(box: Box) -> Box:
            self._require_states(box)
            low, high = box.year
            return replace(
                box, year=(low if low > year else -inf, high if high < year + 1 else inf)
            )

        regime = replace(
            schedules.present,
            first=elapsed,
            base_hazard=schedules.base_hazard.any(axis=1, keepdims=True).astype(float),
            female_share=schedules.female_share[:, :1],
            boxes=tuple(in_year(box) for box in all_boxes(context) if _touches(box.year, year)),
            moves=tuple(
                replace(move, box=in_year(move.box))
                for move in all_moves(context)
                if _touches(move.box.year, year)
            ),
        )
        if any(move.on_birth for move in regime.moves):
            regime.require_exclusive_moves()
        factors, waits = (each[:, 0] for each in birth_bounds(regime)[:2])
        moves = move_bounds(regime, 2, layout.ages)[:, :, 0]
        are_mothers = np.arange(len(factors)) % schedules.states.parities > 0
        wait = waits[are_mothers][factors[are_mothers] > 0].min(initial=layout.ages)
        return Statute(
            regime,
            regime.lists(),
            np.ascontiguousarray(factors),
            np.ascontiguousarray(moves),
            float(wait),
        )

    def _require_states(self, box: Box) -> None:
        """The states are fixed before the run starts."""
        lacking = {
            "this parity": any(self.schedules.states.parities <= edge < inf for edge in box.parity),
            "this since_move": box.since_move != EVERYTHING
            and any(self.longest_stay < edge < inf for edge in box.since_move),
            "only children": box.only_child is not None and not self.schedules.asks_only_child,
        }
        for what in filter(lacking.get, lacking):
            raise InputError(
                f"a returned rule reads {what}, which the scenario does not follow. Add a rule to "
                "the scenario that reads it too, with a factor or a leak of 1."
            )


def _touches(period: Interval, year: int) -> bool:
    return period[0] < year + 1 and year < period[1]


def _covers(rule: Rule, year: int) -> bool:
    return rule.period[0] <= year and year + 1 <= rule.period[1]


class Governor:
    """Of one population. The same one serves both engines and the PDE."""

    def __init__(self, statutes: Statutes, record: Record) -> None:
        self.statutes, self.schedules, self.record = statutes, statutes.schedules, record
        self.answers: list[list[tuple[Rule, ...]]] = []
        """By year and feedback rule."""
        self.in_force = self.schedules.layout.view(self.schedules.layout.zeros()).in_force.copy()
        self._checked: set[Any] = set()

    def society(self, elapsed: int, previous: tuple[Rule, ...] = ()) -> Society:
        layout, combinations = self.schedules.layout, self.schedules.combinations
        return Society(
            layout.start + elapsed,
            previous,
            self.record,
            layout,
            combinations,
            self.statutes.usual_children,
        )

    def tallied(self, founders: int) -> Floats:
        """Rounded to a binary fraction, so that sums over replicates are exact in any order."""
        return np.round(self.in_force * founders * 2**16) / 2**16

    def next_year(self) -> Year:
        """The record must hold the census of the year that starts."""
        elapsed, rules = len(self.answers), self.schedules.interactions
        year, previous = (
            self.schedules.layout.start + elapsed,
            self.answers[-1] if elapsed else [()] * len(rules),
        )
        answers = [
            self._ask(rule, self.society(elapsed, last)) if _touches(rule.period, year) else ()
            for rule, last in zip(rules, previous, strict=True)
        ]
        self.answers.append(answers)
        plain = [in_plain_numbers(each, range(year, year + 1), lifted=True) for each in answers]
        plain = [tuple(rule for rule in each if _touches(rule.period, year)) for each in plain]
        for number, each in enumerate(plain):
            if each:
                value = getattr(each[0], each[0].positional or "", None)
                self.in_force[elapsed, number] = (
                    1,
                    value if isinstance(value, int | float) and value < inf else 0,
                )
        with at(
            f"feedback in {year} ({', '.join(getattr(rule, 'name', rule.type) for rule in rules)})"
        ):
            return self._enact(elapsed, [rule for each in plain for rule in each])

    def _ask(self, rule: Feedback, society: Society) -> tuple[Rule, ...]:
        name = f"the feedback {getattr(rule, 'name', rule.type)!r}"
        try:
            found = rule.respond(society)
            is_several = isinstance(found, Iterable) and not isinstance(found, Rule | str | Mapping)
            found = tuple(found) if is_several else () if found is None else (found,)
        except Exception as error:
            cause = str(error) if isinstance(error, InputError) else f"{error!r}."
            raise InputError(f"{name} failed in {society.year}: {cause}") from None
        for each in found if rule.type == "feedback" else ():
            if (
                not isinstance(each, (LifeRule, *_MIGRATION))
                or isinstance(each, OwnRule)
                or each.uncertain
                or getattr(each, "in_data", False)
            ):
                raise InputError(
                    f"{name} returned {repr(each)[:80]} in {society.year}. It may return built-in "
                    "birth rules, moves and migration rules, with no distribution and no in_data."
                )
            if (
                named := (each.named_traits(), bool(getattr(each, "since_move", ())))
            ) not in self._checked:
                with at(f"{name} in {society.year}"):
                    self.schedules.scenario.replace(rules=[each, *self.schedules.scenario.rules])
                self._checked.add(named)
        return found

    def _enact(self, elapsed: int, rules: list[Rule]) -> Year:
        schedules, year = self.schedules, self.schedules.layout.start + elapsed
        factors, boxed = np.ones((len(schedules.combinations), schedules.layout.fertile_ages)), []
        for rule in rules:
            if isinstance(rule, AgeFactors) or _is_by_whole_age(rule, year):
                groups = (
                    list(schedules.combinations.meeting(rule.conditions))
                    if rule.conditions
                    else slice(None)
                )
                if isinstance(rule, Scale):
                    factors[
                        groups, slice(*(int(min(edge, 999)) for edge in rule.age or (0, inf)))
                    ] *= rule.factor
                else:
                    factors[groups] *= rule.factors[groups]
            elif isinstance(rule, LifeRule):
                boxed.append(rule)
        statute, row = self.statutes.of(elapsed, tuple(boxed)), slice(elapsed, elapsed + 1)
        lists = statute.lists._replace(
            base=np.ascontiguousarray(
                schedules.base_hazard[:, row] * factors[:, np.newaxis, :, np.newaxis]
            ),
            female_share=schedules.female_share[:, row].copy(),
        )
        return Year(
            statute,
            factors,
            lists,
            *self._migration(elapsed, [rule for rule in rules if isinstance(rule, _MIGRATION)]),
        )

    def _migration(
        self, elapsed: int, rules: list[Any]
    ) -> tuple[Floats, list[tuple[Floats, Array]]]:
        schedules, row = self.schedules, slice(elapsed, elapsed + 1)
        leaving = schedules.emigration[:, :, row].copy()
        arrivals = [
            (each.people[:, elapsed], becomes)
            for each, becomes in zip(schedules.arrivals, schedules.arrives_as, strict=True)
        ]
        if not rules:
            return leaving[:, :, 0], arrivals
        if not schedules.scenario.migration and any(
            isinstance(rule, NetMigration) for rule in rules
        ):
            raise InputError("net_migration needs data with migration.")
        years, unused = np.array([schedules.layout.start + float(elapsed)]), np.zeros(0)
        rates = Rates(
            years,
            schedules.combinations,
            unused,
            schedules.mortality[:, :, row],
            unused,
            leaving,
            unused,
            np.ones(1),
            [],
        )
        for rule in rules:
            rule.adjust(rates)
        if len(rates.arrivals) > MAX_SOURCES:
            raise InputError(f"at most {MAX_SOURCES} immigration rules can be returned for a year.")
        factor = rates.net_migration[0]
        arrivals[0] = arrivals[0][0] * factor, arrivals[0][1]
        arrivals += [
            (each.people[:, 0], schedules.combinations.after(each.to)) for each in rates.arrivals
        ]
        return np.maximum(
            leaving[:, :, 0] + (factor - 1) * schedules.data_emigration[:, elapsed], 0
        ), arrivals


def _is_by_whole_age(rule: Any, year: int) -> bool:
    """Such a factor goes into the base hazard, which is far quicker than a new box."""
    if not isinstance(rule, Scale) or not _covers(rule, year):
        return False
    others = rule.parity or rule.since_birth or rule.cohort or rule.since_move
    return (
        not others
        and rule.has_son is None
        and not any(min(edge, 999) % 1 for edge in rule.age or ())
    )
