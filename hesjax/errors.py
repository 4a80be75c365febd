"""The error that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A study, a data file or an argument cannot be used. The message says what is wrong and how to fix it."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them all."""
    known = list(known)
    nearest = get_close_matches(word, known, n=1) or [name for name in known if word and name.startswith(word)]
    return f"Did you mean {nearest[0]}?" if nearest else f"Choose from: {', '.join(known)}."
