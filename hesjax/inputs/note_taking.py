"""Collect the notes that arise while one source is read, so that no function has to pass them on."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from hesjax.notes import Note

_NOTES: ContextVar[list[Note]] = ContextVar("notes")


@contextmanager
def taking_notes() -> Iterator[list[Note]]:
    """Give a list that receives each note of this block once. Outside such a block, notes are dropped."""
    notes: list[Note] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)


def note(text: str, is_warning: bool = False) -> None:
    notes = _NOTES.get([])
    if Note(text, is_warning) not in notes:
        notes.append(Note(text, is_warning))


def warn(text: str) -> None:
    note(text, is_warning=True)
