"""What a user should know beside a result: warnings, and remarks on what was assumed."""

from collections.abc import Iterable
from dataclasses import dataclass

WARNING_PREFIX = "Warning: "


@dataclass(frozen=True)
class Note:
    """One note. A warning says that the headline may mislead. `str` gives the text that results show and store."""

    text: str
    is_warning: bool = False

    def __str__(self) -> str:
        return WARNING_PREFIX * self.is_warning + self.text

    @classmethod
    def read(cls, shown: str) -> "Note":
        """Give the note that a result shows or stores as this text."""
        return cls(shown.removeprefix(WARNING_PREFIX), shown.startswith(WARNING_PREFIX))


def warning(text: str) -> Note:
    return Note(text, is_warning=True)


def as_shown(notes: Iterable[Note]) -> list[str]:
    """Give the text of each note once, with the warnings first."""
    return [str(note) for note in sorted(dict.fromkeys(notes), key=lambda note: not note.is_warning)]


def is_warning(shown: str) -> bool:
    return Note.read(shown).is_warning
