"""What the sources call things. Teaching the reader a new source mostly means adding words here."""

import re
from functools import lru_cache
from typing import Any

AGE, YEAR, COUNTRY, SEX, MEASURE, UNIT, ORDER = (
    "age",
    "year",
    "country",
    "sex",
    "measure",
    "unit",
    "order",
)
OTHER, SKIP = "other", "skip"

# The first pattern to match a whole squeezed heading gives the column's role.
_ROLES = [
    (
        SKIP,
        r"|.*[a-z]id|id|index|sortorder|notes?|flags?(andfootnotes)?|obsflag|confstatus|dataflow|lastupdate|unnamed\d+",
    ),
    (
        SKIP,
        r"age(grp)?(mid|end|span)|timemid|midperiod|sourceyear|revision|loctype.*|sdmxcode|parentcode|openinterval",
    ),
    (
        AGE,
        r"(single)?ages?(grp|groups?|label|class|interval|band|range|x|inyears|years|ofmother|lastbirthday)?|x|mothersage",
    ),
    (AGE, r"alter|altersjahre?|altersgruppen?|âge|edad|età|idade|年龄(别|组)?"),
    ("age start", r"age(grp)?start"),
    (YEAR, r"years?|time(label|period)?|period|date|referencedate.*|jahr|stichtag|année|año|年份"),
    (
        COUNTRY,
        r"country(name|code|orarea)?|location(name|code)?|geo|name|area|region.*|iso\d?(code|alphacode)?|popname|code",
    ),
    (SEX, r"sex|gender|geschlecht|sexe|sexo|性别"),
    (MEASURE, r"indicator(name)?|indicde|measure|variable"),
    (UNIT, r"unit(ofmeasure)?"),
    (ORDER, r"(live)?birthorder|order|ordbrth"),
    (
        OTHER,
        r"variant.*|agedef|freq|source|author|category|estimate(type|method)|indicator.+|type|citizen|residence",
    ),
]
_SEXES = {
    "female": r"\bfemales?\b|\bwomen\b|^f$|^w$|weiblich|frauen|femmes|mujeres|^女性?$",
    "male": r"\bmales?\b|\bmen\b|^m$|männlich|männer|hommes|hombres|^男性?$",
    "both": r"both|^total$|^t$|^all$|insgesamt|ensemble|^[合小总]计$|\btotal$",
}
_MEASURES = [
    (
        SKIP,
        r"^(lx|dx|ex|ax|px|tx|sx|[a-z] x n)$|percent|%|\b(share|ratio|density)\b|比重|性别比",
    ),
    ("qx", r"\bn?qx\b|\bq x\b|probab|probdeath"),
    (
        "rate",
        r"\bn?mx\b|\bm x\b|\basfr|^f ?\d+ ?p?$|\brates?\b|\bper (1|wom|thous)|‰"
        r"|fertility|mortality|deathrate|率|ziffer",
    ),
    ("deaths", r"\bdeaths?\b|死亡人|gestorbene"),
    ("births", r"\bbirths\b|^b ?\d+ ?p?$|出生人|出生数"),
    (
        "population",
        r"\bpop(ulation)?\b|exposures?|^women$|\bpeople\b|\bpersons\b|人口|妇女|bevölkerung",
    ),
]
_UNITS = [
    ("per_1000000", r"per (1 ?000 ?000|million)\b"),
    ("per_100000", r"per 100 ?000\b"),
    ("per_1000", r"per (1 ?000|thousand|mille)\b|‰|je 1 ?000"),
    ("per_10000", r"per 10 ?000\b"),
    ("per_100", r"per 100\b"),
    ("thousands", r"\bthousands?\b|^ths|\b(in|x) ?1 ?000\b|(?<!\d )\b000s?\b|tausend|千人"),
    ("millions", r"(?<!per )\bmillions?\b|^mio"),
    ("ten_thousands", "万人"),
]
PLAIN_VALUES = ("value", "values", "obsvalue", "count", "number", "n")
PREFERRED = ("medium", "median", "estimates", "complet", "total", "t")
"""Where rows differ only in a column such as the variant, the values that are taken."""


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


def _words(text: str) -> str:
    """Lower case with single spaces, also between the words of camelCase, but not in Chinese."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    text = re.sub(r"[^\w%‰+]+|_", " ", text.casefold()).strip()
    return re.sub(r"(?<=[一-鿿]) (?=[一-鿿])", "", text)


@lru_cache(maxsize=4096)
def role_of(heading: str) -> str | None:
    """The role of a column that labels rows; None for one that may hold values."""
    name = squeezed(heading)
    return next((role for role, pattern in _ROLES if re.fullmatch(pattern, name)), None)


@lru_cache(maxsize=4096)
def sex_of(text: str) -> str | None:
    found = [sex for sex, pattern in _SEXES.items() if re.search(pattern, _words(text))]
    found = [sex for sex in found if sex != "both"] or found
    return found[0] if len(found) == 1 else None


@lru_cache(maxsize=4096)
def measure_of(text: str) -> str | None:
    return next((name for name, pattern in _MEASURES if re.search(pattern, _words(text))), None)


@lru_cache(maxsize=4096)
def unit_of(text: str) -> str | None:
    # The UN's bulk files count in thousands, and say so only in their documentation.
    if re.fullmatch("(Pop|Death)(Male|Female|Total)", text):
        return "thousands"
    return next((name for name, pattern in _UNITS if re.search(pattern, _words(text))), None)


def order_of(heading: str) -> int | None:
    words = _words(heading)
    if found := re.search(r"(?:^[bf]|asfr|order|rate|births) ?(\d{1,2}) ?(?:p|\+|plus)?$", words):
        return int(found[1])
    found = re.search("第([一二三四五])孩", words)
    return "一二三四五".index(found[1]) + 1 if found else None


def facets_of(text: str) -> dict[str, Any]:
    """What a heading says about the values below it."""
    found = {
        SEX: sex_of(text),
        MEASURE: measure_of(text),
        UNIT: unit_of(text),
        ORDER: order_of(text),
    }
    return {facet: value for facet, value in found.items() if value is not None}
