"""What bad input raises, and what Ctrl-C does."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from traceback import extract_tb
from typing import Any


class InputError(ValueError):
    """A study, a data file or an argument cannot be used. The message says what is wrong and how to fix it."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped an analysis. The message says what was kept, and `result` is the best so far, if there is any."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


@contextmanager
def beginning_with(place: str) -> Iterator[None]:
    """Put the file, or whatever else is to blame, in front of the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


USERS_FILES: set[str] = set()  # the Python files that have been run for a function in them
NEEDS_A_VALUE = (
    "needs a number's value while it is being compiled. "
    "Use jnp.where, jnp.minimum, & and | in place of if, min, and and or."
)


def failure_in_users_file(error: BaseException) -> str | None:
    """A message that names the line, if the error arose in one of those files."""
    frames = [frame for frame in extract_tb(error.__traceback__) if frame.filename in USERS_FILES]
    if not frames:
        return None
    place, reason = f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}", str(error).strip().split("\n")[0]
    if type(error).__name__.startswith(("Tracer", "Concretization")):
        return f"{place} {NEEDS_A_VALUE}"
    return f"{place}: {type(error).__name__}: {reason.rstrip('.')}. Correct it."


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them all."""
    known = list(known)
    nearest = get_close_matches(word, known, n=1) or [name for name in known if word and name.startswith(word)]
    return f"Did you mean {nearest[0]}?" if nearest else f"Choose from: {', '.join(known)}."
