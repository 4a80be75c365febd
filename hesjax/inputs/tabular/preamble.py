"""What a file states above its table: its place, clock, unit, no-data value and a plant's size."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise, zip_longest
from typing import NamedTuple, TypeVar

from hesjax.inputs.tabular.sheet import Sheet
from hesjax.inputs.time.clock import Zone, fixed_hours, zone_in

Fact = TypeVar("Fact")
MOST_ROWS = 200
NUMBER = r"[-+\u2212]?\d+(?:[.,]\d+)?"
UNIT_LABEL = "units?|uom|units?[ _]of[ _]measure(?:ment)?|unit[eéà]|unidade?|einheit|eenheid"
_ZONE_LABEL = r"(?:data )?time ?zone|tz|utc offset|time reference|zeitzone|fuseau horaire|zona horaria"
_ZONE_IN_A_SENTENCE = re.compile(r"\btime(?:s|stamps?)? (?:reference|(?:are |is )?(?:given )?in) ([^,;]+)", re.I)
_NO_DATA = re.compile(
    r"(?:no[ _-]?data|missing|fill value)[^\d\n]{0,120}?(-\d+(?:\.\d+)?|9{2,}(?:\.9+)?)(?![\d./-])", re.I
)
_SIZE_LABEL = r"(?:dc |pv )*(?:system size|system capacity|(?:peak|nominal|installed) (?:power|capacity))"
_KW = {"w": 1e-3, "kw": 1.0, "mw": 1e3}


class Location(NamedTuple):
    latitude: float | None = None  # degrees north
    longitude: float | None = None  # degrees east
    altitude_m: float | None = None


class Preamble:
    """The rows above a table. A label's value may follow it in its cell, stand in the next cell, or stand below it."""

    def __init__(self, sheet: Sheet) -> None:
        self.names = sheet.names
        rows = [[cell.strip().lstrip("#").strip() for cell in row] for row in sheet.preamble[-MOST_ROWS:]]
        self.lines = [" ".join(row).strip() for row in rows]
        self._pairs = [(label.rstrip(": "), value) for label, value in _pairs(rows) if value]

    def first(self, label: str, read: Callable[[str], Fact | None]) -> Fact | None:
        """The first value with this label that `read` understands.

        Brackets after the label are put after the value, so `Long (deg W),105` gives `read` the text `105 (deg W)`.
        """
        pattern = re.compile(rf"(?:site )?(?:{label})\b\.? ?([(\[].*)?", re.IGNORECASE)
        stated = ((value, pattern.fullmatch(own_label)) for own_label, value in self._pairs)
        facts = (read(f"{value} {found[1] or ''}".strip()) for value, found in stated if found)
        return next((fact for fact in facts if fact is not None), None)

    def location(self) -> Location:
        return Location(
            self.first("lat(?:itude)?", partial(_degrees, limit=90, opposite="s(?:outh)?")),
            self.first("long?(?:itude)?|lng", partial(_degrees, limit=360, opposite="w(?:est)?")),
            self.first("elev(?:ation)?|altitude", _metres),
        )

    def zone(self) -> Zone | None:
        labelled = self.first(rf"(?<!site )(?:{_ZONE_LABEL})", _zone)
        in_sentences = (zone_in(found[1]) for line in self.lines for found in _ZONE_IN_A_SENTENCE.finditer(line))
        return next((zone for zone in (labelled, *in_sentences) if zone is not None), None)

    def zone_as_written(self) -> str | None:
        return self.first(_ZONE_LABEL, lambda text: None if re.search("local|^lst", text, re.IGNORECASE) else text)

    def rated_kw(self) -> float | None:
        return self.first(_SIZE_LABEL, _kilowatts)

    def description(self, column: int) -> str:
        """The rest of the line that begins with a column's name, such as `- Wind speed at 10 m [m/s]`."""
        start = f"{self.names[column]} "
        lines = self.lines[:-1] if self.names[column] else []
        return next((line.removeprefix(start) for line in reversed(lines) if line.startswith(start)), "")

    def no_data_values(self) -> dict[int, float]:
        """The number that marks missing data, by column. One in a column's description holds for that column alone."""
        descriptions = [self.description(column) for column in range(len(self.names))]
        above_header = self.lines[:-1] if any(self.names) else self.lines
        general = [line for line in above_header if not line.endswith(tuple(filter(None, descriptions)))]
        found = (_NO_DATA.search("\n".join([own, *general])) for own in descriptions)
        return {column: float(marker[1]) for column, marker in enumerate(found) if marker}


def _pairs(rows: Sequence[list[str]]) -> Iterator[tuple[str, str]]:
    """Everything that could be a label and its value."""
    for row in rows:
        for cell, following in zip_longest(row, row[1:], fillvalue=""):
            yield cell, following
            if found := re.fullmatch(r"([^:=]+)[:=]\s*(.*)", cell):
                yield found[1], found[2]
    for labels, values in pairwise(rows[:-1]):
        yield from zip(labels, values, strict=False)
    for line in map(" ".join, rows):  # one line may hold several pairs
        if both := re.search(rf"(lat\w*)[,/ ]+(l\w+) ?[:=] ?({NUMBER}),? +({NUMBER})", line, re.IGNORECASE):
            yield from ((both[1], both[3]), (both[2], both[4]))
        yield from re.findall(r"(\w+) ?[:=] ?([^\s,;]+(?: [NSEW]\b)?)", line)


def _leading_number(text: str) -> float | None:
    found = re.match(NUMBER, text)
    return float(found[0].replace(",", ".").replace("\u2212", "-")) if found else None


def _zone(text: str) -> Zone | None:
    is_hours = re.fullmatch(r"[-+]?[\d.:]+( ?[(\[]?(h|hours)[)\]]?)?", text)
    return fixed_hours(re.split(r"[ h(\[]", text)[0]) if is_hours else zone_in(text)


def _degrees(text: str, limit: float, opposite: str) -> float | None:
    if (degrees := _leading_number(text)) is None or abs(degrees) > limit:
        return None
    if parts := re.match(rf"{NUMBER} ?° ?({NUMBER}) ?['\u2032] ?({NUMBER})?", text):
        beyond = sum((_leading_number(parts[at] or "0") or 0) / 60**at for at in (1, 2))
        degrees += -beyond if text[0] in "-\u2212" else beyond
    return -abs(degrees) if re.search(rf"(?<![a-z]){opposite}\b", text, re.IGNORECASE) else degrees


def _metres(text: str) -> float | None:
    height = _leading_number(text)
    return height * 0.3048 if height and re.search(r"(?<![a-z])(ft|feet)\b", text) else height


def _kilowatts(text: str) -> float | None:
    size, unit = _leading_number(text), re.search(r"(?<![a-z])([km]?w)(?:p|dc)?\b", text.lower())
    return size * _KW[unit[1]] if size and unit else None
