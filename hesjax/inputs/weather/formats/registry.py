"""Recognise a file's format by its content, and read it accordingly."""

import json
from typing import Protocol

from hesjax.errors import InputError
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.weather.formats import epw, nasa_power, open_meteo, pvgis, renewables_ninja, sam, tmy3
from hesjax.inputs.weather.formats.document import Document


class Format(Protocol):
    """A module of this folder."""

    def matches(self, document: Document) -> bool: ...

    def read(self, document: Document) -> Table: ...


# The first match wins. EPW and Open-Meteo lead because they are not one plain table, so `Document.table` may fail.
FORMATS: tuple[Format, ...] = (epw, open_meteo, nasa_power, renewables_ninja, pvgis, sam, tmy3)


def read_document(document: Document, notes: list[str]) -> Table:
    """A file in none of the formats is read as a plain table."""
    for candidate in FORMATS:
        if candidate.matches(document):
            return candidate.read(document)
    table = document.table
    notes += document.notes
    return table


def read_json(text: str, place: str) -> Table:
    try:
        content = json.loads(text)
        return open_meteo.read_json(content, place) if "hourly_units" in content else pvgis.read_json(content, place)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:120]
        raise InputError(
            f"{place} is not the JSON of PVGIS or Open-Meteo, or is not whole ({reason}). Download hourly data as CSV."
        ) from error
