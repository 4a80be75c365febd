"""A result's notes are plain strings, whose first word gives their severity."""

from enum import IntEnum


class Severity(IntEnum):
    WARNING = 0  # the headline may mislead
    REMARK = 1

    @classmethod
    def of(cls, note: str) -> "Severity":
        return cls.WARNING if note.startswith("Warning") else cls.REMARK


def is_warning(note: str) -> bool:
    return Severity.of(note) is Severity.WARNING
