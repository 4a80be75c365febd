"""Make each column's name from the rows above the data."""

import re
from collections.abc import Sequence

import numpy as np

from hesjax.inputs.tabular.cells import SPACES, Row

_UNIT = re.compile(r"[(\[].*[)\]]|[kM]?Wh?(/m.*)?|.*/[kM]Wh|m/s|km/h|mph|(.|deg ?)?[CFK]|[%°€$£¥-]|UTC|", re.IGNORECASE)
_SAMPLING = re.compile("analog|counter|status|smp|avg|tot|min|max|std|wvc|", re.IGNORECASE)  # as loggers name it
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")


def column_names(above: Sequence[Row], kinds: list[str], delimiter: str) -> list[str]:
    """The names, with a row of units merged in."""
    width = len(kinds)
    if not above or len(above[-1]) == 1 < width:
        return [""] * width
    values = [column for column in range(width > 1, width) if kinds[column] == "number"]
    last = _padded(above[-1], width, delimiter)
    wide = [_padded(row, width, delimiter) for row in above[-4:-1] if len(row) >= width]
    is_under_wide_row = len(above) > 1 and len(above[-2]) >= width
    rows = [row for row in [*wide, last] if row[0] or not all(_SAMPLING.fullmatch(row[at]) for at in values)]
    if not values or not is_under_wide_row or len(rows) < 2:
        return last
    upper, lower = rows[-2:]

    def holds_units(units: list[str], names: list[str]) -> bool:
        return bool(np.mean([bool(_UNIT.fullmatch(units[at]) and (names[at] or not units[at])) for at in values]) > 0.6)

    if holds_units(lower, upper) or (upper[0], lower[0]) == ("TIMESTAMP", "TS"):
        names, units = upper, lower
    elif not upper[0] and all(upper[at] for at in values) and holds_units(upper, lower):
        names, units = lower, upper
    else:
        return last
    units = [unit.strip("()[]-") for unit in units]
    return [f"{name} ({unit})".strip() if unit else name for name, unit in zip(names, units, strict=True)]


def _padded(row: Row, width: int, delimiter: str) -> list[str]:
    cells = [" ".join(cell.translate(_WIDE_BRACKETS).split()) for cell in row]
    if delimiter == SPACES:  # align right, since a date and a time may share one header
        return ([""] * width + cells)[-width:]
    return (cells + [""] * width)[:width]


def bare_name(header: str) -> str:
    """A header in lower case, without its unit."""
    header = re.sub(r"\s+[(\[].*|\[.*|\((?![hni]\)).*", "", header.strip().casefold())
    return re.sub(r"[\s_-]+", "_", header).strip("_#'")
