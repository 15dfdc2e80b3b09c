"""Parse the labels of ages and years."""

import re
from collections.abc import Callable
from functools import lru_cache
from math import inf
from typing import NamedTuple


class Ages(NamedTuple):
    """[low, high). A bare number may turn out to be the lower bound of a group."""

    low: float
    high: float
    kind: str = "group"
    """Or "bare", "total", "unknown", or "rest" for an open group that names no age."""

    def __str__(self) -> str:
        if self.high == inf:
            return f"{self.low:g}+"
        return f"{self.low:g}-{self.high - 1:g}" if self.high > self.low + 1 else f"{self.low:g}"


_NOISE = (
    r"\b(aged?|years?|yrs?|old|ans?|años?|jahren?|jahr)\b"
    r"|-?jährige|周?岁|^y_?(?=\d|lt|ge|open)|\*+$"
)
_NUMBER = r"(\d{1,3})"
_FORMS: list[tuple[str, Callable[..., Ages]]] = [
    (rf"{_NUMBER}(?:[.,]0+)?", lambda a: Ages(a, a + 1, "bare")),
    (rf"(?:from)?{_NUMBER}(?:-|–|—|to|bis|à|a|至|~){_NUMBER}", lambda a, b: Ages(a, b + 1)),
    (rf"{_NUMBER}bisunter{_NUMBER}", lambda a, b: Ages(a, b)),
    (
        rf"{_NUMBER}(?:\+|plus|(?:and|or|&)(?:over|older|above|more|up)|undmehr|undälter|(?:et|ou)plus|ymás|及?以上)",
        lambda a: Ages(a, inf),
    ),
    (rf"(?:>=|≥|ge){_NUMBER}", lambda a: Ages(a, inf)),
    (rf"(?:<|lt|lessthan|under|below|unter|moinsde|不满){_NUMBER}", lambda a: Ages(0, a)),
    (rf"{_NUMBER}(?:-|(?:and|or)(?:under|younger|less)|及以下)", lambda a: Ages(0, a + 1)),
    (
        "total|totals|all|allages|sum|tfr|insgesamt|zusammen|ensemble|[总合]计",
        lambda: Ages(0, inf, "total"),
    ),
    ("unk|unknown|notstated|unbekannt|不详", lambda: Ages(0, inf, "unknown")),
    ("open|open-endedclass", lambda: Ages(0, inf, "rest")),
]


@lru_cache(maxsize=4096)
def ages_of(label: str) -> Ages | None:
    text = re.sub(_NOISE, "", label.casefold().lstrip("'")).replace(" ", "").rstrip(":")
    for pattern, make in _FORMS:
        if found := re.fullmatch(pattern, text):
            ages = make(*map(int, found.groups()))
            return ages if ages.low < ages.high else None
    return None


class Period(NamedTuple):
    first: int
    last: int
    label: str


@lru_cache(maxsize=4096)
def period_of(label: str) -> Period | None:
    """A year, HMD's 2011- and 2011+, a date, or a span of years."""
    year = r"(1[6-9]\d\d|2[0-3]\d\d)"
    if found := re.fullmatch(rf"{year} ?[-–/] ?{year}", label):
        return Period(int(found[1]), int(found[2]), label)
    if found := re.fullmatch(
        rf"[XxYy]?{year}(?:[.,]0+|年)?", label.replace(",", "", label[1:2] == ",")
    ):
        return Period(int(found[1]), int(found[1]), found[1])
    for pattern in (
        rf"{year}[-+]",
        rf"\d\d?[./-]\d\d?[./-]{year}",
        rf"{year}[-/]\d\d[-/]\d\d(?: [0:]+)?",
    ):
        if found := re.fullmatch(pattern, label):
            return Period(int(found[1]), int(found[1]), label)
    return None
