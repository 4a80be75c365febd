"""A file's data with its metadata: format, location, time zone and units."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.tabular.header import bare_name
from hesjax.inputs.tabular.preamble import Preamble
from hesjax.inputs.tabular.rows import picked_rows
from hesjax.inputs.tabular.sheet import Sheet
from hesjax.inputs.time.clock import Zone
from hesjax.inputs.time.stamps import Stamps, find_stamps
from hesjax.schema.sources import Recorded

PLAIN = "table"


@dataclass
class Table:
    sheet: Sheet
    stamps: Stamps | None
    format: str = PLAIN
    latitude: float | None = None
    longitude: float | None = None
    altitude_m: float | None = None
    wind_height_m: float | None = None
    zone: Zone | None = None  # that the file names for its rows; offsets in the stamps come first
    local_utc_offset_hours: float | None = None  # the site's standard time, where the file tells it
    has_fixed_clock: bool = False  # that of its format, which need not be the site's
    has_fixed_layout: bool = True  # so that a study can pick neither its rows nor its time column
    is_series: bool = False  # a format for loads or prices, not for weather
    is_monthly: bool = False  # twelve means, to make a year from
    is_plane_level: bool = False  # the PV array has no tilt, so in-plane irradiance is horizontal
    rated_kw: float | None = None  # of the plant, if the file holds a plant's output
    roles: dict[int, str] = field(default_factory=dict)  # by column, a plain header for what the format keeps there
    units: dict[int, str] = field(default_factory=dict)  # by column, where they are not in the header
    missing: dict[int, float] = field(default_factory=dict)  # by column, the number that marks a missing value
    row_labels: np.ndarray | None = None  # of picked rows; at one time, those with different labels add up
    sha256: str = ""

    @classmethod
    def of(cls, sheet: Sheet, source: Recorded, notes: list[str]) -> "Table":
        """The rows that the source picks, with their stamps and whatever is stated above them."""
        sheet, labels = picked_rows(sheet, source, notes)
        stamps, above = find_stamps(sheet, source.date_order, source.time_column, notes), Preamble(sheet)
        table = cls(sheet, stamps, PLAIN, *above.location(), has_fixed_layout=False, row_labels=labels)
        table.zone = stamps.zone if stamps and stamps.zone is not None else above.zone()
        table.rated_kw, table.missing = above.rated_kw(), above.no_data_values()
        return table

    def meaning(self, column: int) -> str:
        """What a column holds, as a header in lower case."""
        return self.roles.get(column, bare_name(self.sheet.names[column]))

    def name_roles(self, **patterns: str) -> None:
        """Give each role to the columns whose bare name matches its pattern."""
        names = list(map(bare_name, self.sheet.names))
        for role, pattern in patterns.items():
            self.roles |= {column: role for column, name in enumerate(names) if re.fullmatch(pattern, name)}

    def numbers(self, column: int) -> np.ndarray:
        """With NaN for the file's no-data value."""
        values = self.sheet.numbers(column)
        return np.where(values == self.missing.get(column, np.nan), np.nan, values)

    def taking(self, rows: np.ndarray) -> "Table":
        return replace(self, sheet=self.sheet.taking(rows), stamps=self.stamps and self.stamps.taking(rows))

    def set_clock(self, utc_offset_hours: float, convention: str, lag_hours: float = 0.0) -> None:
        """Apply the format's time convention to the stamps.

        `convention` says which part of its step a stamp names: "start", "middle" or "end".
        `lag_hours` is how much later than its stamp a value applies.
        """
        if self.stamps is None:
            raise InputError(
                f"{self.sheet.place} looks like {self.format}, but has no dates and hours. Download hourly data."
            )
        self.stamps = Stamps(self.stamps.times, self.stamps.columns, utc_offset_hours * 60, convention, lag_hours * 60)
        self.has_fixed_clock = True
