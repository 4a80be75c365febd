"""Recognise a file's format by its content, and read it accordingly."""

import json
import re
from typing import Protocol

from hesjax.errors import InputError
from hesjax.inputs.formats import (
    campbell,
    enedis,
    entsoe,
    epw,
    era5,
    green_button,
    homer,
    nasa_power,
    nasa_power_monthly,
    nem12,
    open_meteo,
    pvgis,
    pvwatts,
    renewables_ninja,
    sam,
    solaranywhere,
    solargis,
    solcast,
    srw,
    tmy2,
    tmy3,
    wind_toolkit,
)
from hesjax.inputs.formats.document import Document
from hesjax.inputs.tabular.table import Table


class Format(Protocol):
    """A module of this folder."""

    def matches(self, document: Document) -> bool: ...

    def read(self, document: Document) -> Table: ...


# The first match wins. Those in the first line lead, since `Document.table` may fail on them.
FORMATS: tuple[Format, ...] = (
    epw, tmy2, nem12, srw, open_meteo, entsoe, nasa_power_monthly,
    nasa_power, renewables_ninja, pvgis, wind_toolkit, solargis, sam, solaranywhere, tmy3, pvwatts, solcast, era5,
    homer, campbell, enedis,
)  # fmt: skip


def read_document(document: Document) -> Table:
    """A file in none of the formats is read as a plain table."""
    known = next((candidate for candidate in FORMATS if candidate.matches(document)), None)
    return known.read(document) if known else document.table


def read_xml(text: str, place: str, notes: list[str]) -> Table:
    if re.search("<html", text[:2000], re.IGNORECASE):
        raise InputError(f"{place} is a web page, not data. Download the file itself; or open it, and save it as CSV.")
    if "<!DOCTYPE" in text:  # only that can declare entities, which may expand without bound or read other files
        raise InputError(f"{place} has a DOCTYPE, which is not read. Remove that, or download the file again.")
    if not green_button.matches(text):
        raise InputError(f"{place} is XML, but not Green Button. Download the data as CSV.")
    return green_button.read(text.lstrip(), place, notes)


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
