"""The error that users' input raises, and help with wording it."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_FEW, _MOST_LISTED = 32, 64


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and a remedy."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    by_lower = {choice.lower(): choice for choice in known}
    message = f"unknown {kind} {name!r}."
    # In a long list, something is always vaguely alike.
    cutoff = 0.4 if len(by_lower) <= _FEW else 0.7
    for near in difflib.get_close_matches(str(name).lower(), by_lower, n=1, cutoff=cutoff):
        message += f" Did you mean {by_lower[near]!r}?"
    if 0 < len(by_lower) <= _MOST_LISTED:
        message += f" Known: {', '.join(by_lower.values())}."
    return InputError(message)


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put `place` in front of the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def printable(text: str) -> str:
    """A file's name need not be UTF-8, and then Python holds it in a form that cannot be saved."""
    return text.encode("utf-8", "replace").decode()
