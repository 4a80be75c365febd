"""Find a record in a file of the OpenEI Utility Rate Database (URDB), and check its values."""

import json
import math
from collections.abc import Collection
from typing import Any

from hesjax.errors import InputError

DOWNLOAD_AGAIN = "Correct it, or download the record again."
Fields = dict[str, Any]


def record_in(text: str, label: str | None) -> Fields:
    """The record may be bare, in a list or under `items`, and encoded twice. Its names are made lower case."""
    try:
        document = json.loads(text, object_pairs_hook=_fields)
        document = json.loads(document, object_pairs_hook=_fields) if isinstance(document, str) else document
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON, or is cut short ({error}). {DOWNLOAD_AGAIN}") from None
    records = document.get("items", document) if isinstance(document, dict) else document
    records = records if isinstance(records, list) else [records]
    if not records or not all(isinstance(record, dict) for record in records):
        raise InputError("it holds no tariff. Download one from the Utility Rate Database, as JSON with full detail.")
    chosen = [record for record in records if label is None or record.get("label") == label]
    if len(chosen) != 1:
        labels = ", ".join(f"{record.get('label')!r} ({record.get('name')})" for record in records[:10])
        which = "" if label is None else f" with the label {label!r}"
        raise InputError(f"it holds {len(chosen)} records{which}. Set label to choose one, such as {labels}.")
    return chosen[0]


def _fields(pairs: list[tuple[str, Any]]) -> Fields:
    fields: Fields = {}
    for name, value in pairs:
        # `in` also takes NaN for itself.
        if value is not None and fields.setdefault(name.lower(), value) not in [value]:
            raise InputError(f"{name} is stated twice, with different values. Keep one.")
    return fields


def number(value: Any, place: str, least: float = -1e15, most: float = 1e15) -> float:
    """Some tools write numbers as text."""
    try:
        found = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        found = math.nan
    if not least <= found <= most:
        span = f" from {least:g} to {most:g}" if most < 1e15 else f" of {least:g} or more" if least > -1e15 else ""
        raise InputError(f"{place} must be a number{span}, not {str(value)[:40]!r}. {DOWNLOAD_AGAIN}")
    return found


def listed(value: Any, place: str, what: str, length: int | None = None) -> list[Any]:
    if not isinstance(value, list) or length not in (None, len(value)):
        found = "is missing" if value is None else f"has {len(value)}" if isinstance(value, list) else "is no list"
        raise InputError(f"{place} must list {f'{length} ' if length else ''}{what}, but {found}. {DOWNLOAD_AGAIN}")
    return value


def unit(value: Any, place: str, known: Collection[str]) -> str:
    """One of the known units; the first if none is stated."""
    for name in known:
        if value in (None, "") or str(value).strip().lower() == name.lower():
            return name
    raise InputError(
        f"{place} is {str(value)[:40]!r}, which cannot be billed. Convert it to one of {', '.join(known)}."
    )
