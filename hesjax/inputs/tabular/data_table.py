"""A sheet of data with what its file says about it: the format, place, clock and units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.tabular.picked_rows import picked_rows
from hesjax.inputs.tabular.preamble import Location, Preamble
from hesjax.inputs.tabular.sheet import Sheet, bare_name
from hesjax.inputs.tabular.stamps import Stamps, find_stamps
from hesjax.inputs.time.clock import Zone
from hesjax.schema.sources import Recorded

PLAIN = "table"  # the format of a file that is in none of the known ones


class Clock(NamedTuple):
    """What the stamps of a format mean."""

    utc_offset_hours: float
    convention: str  # which part of its step a stamp names: "start", "middle" or "end"
    lag_hours: float = 0.0  # how much later than its stamp a value applies


@dataclass(frozen=True)
class Table:
    """What a format returns. A format starts from the plain table, and uses `replace` to add what it knows."""

    sheet: Sheet
    stamps: Stamps | None
    format: str = PLAIN
    location: Location = field(default_factory=Location)
    wind_height_m: float | None = None
    zone: Zone | None = None  # that the file names for its rows; offsets in the stamps take precedence
    local_utc_offset_hours: float | None = None  # the site's standard time, where the file tells it
    has_fixed_layout: bool = True  # a study can then pick neither the rows nor the time column
    is_series: bool = False  # the format holds loads or prices, not weather
    is_monthly: bool = False  # the rows are twelve means, to make a year from
    is_plane_level: bool = False  # the PV array has no tilt, so in-plane irradiance is horizontal
    rated_kw: float | None = None  # of the plant, if the file holds a plant's output
    roles: Mapping[int, str] = field(default_factory=dict)  # by column, a plain header for what it holds
    units: Mapping[int, str] = field(default_factory=dict)  # by column, where they are not in the header
    missing: Mapping[int, float] = field(default_factory=dict)  # by column, the number that marks a missing value
    row_labels: np.ndarray | None = None  # a code for the labels of each picked row, such as its meter
    sha256: str = ""

    @classmethod
    def of(cls, sheet: Sheet, source: Recorded) -> "Table":
        """The plain table: the rows that the source picks, with their stamps and whatever is stated above them."""
        sheet, labels = picked_rows(sheet, source)
        stamps, above = find_stamps(sheet, source.date_order, source.time_column), Preamble(sheet)
        return cls(
            sheet,
            stamps,
            location=above.location(),
            zone=stamps.zone if stamps and stamps.zone is not None else above.zone(),
            has_fixed_layout=False,
            rated_kw=above.rated_kw(),
            missing=above.no_data_values(),
            row_labels=labels,
        )

    def meaning(self, column: int) -> str:
        """What a column holds, as a header in lower case."""
        return self.roles.get(column, bare_name(self.sheet.names[column]))

    def numbers(self, column: int) -> np.ndarray:
        """A column's values, with NaN for the file's no-data value."""
        values = self.sheet.numbers(column)
        return np.where(values == self.missing.get(column, np.nan), np.nan, values)

    def taking(self, rows: np.ndarray) -> "Table":
        return replace(self, sheet=self.sheet.taking(rows), stamps=self.stamps and self.stamps.taking(rows))

    def with_roles(self, **patterns: str) -> "Table":
        """Give each role to the columns whose bare name matches its pattern."""
        names = list(enumerate(map(bare_name, self.sheet.names)))
        roles = {at: role for role, pattern in patterns.items() for at, name in names if re.fullmatch(pattern, name)}
        return replace(self, roles={**self.roles, **roles})

    def with_column(self, name: str, values: np.ndarray, role: str | None = None) -> "Table":
        """Add a column that a format has worked out from others."""
        sheet = replace(self.sheet, names=[*self.sheet.names, name], columns=[*self.sheet.columns, values])
        return replace(self, sheet=sheet, roles={**self.roles, len(self.sheet.names): role} if role else self.roles)

    def with_convention(self, convention: str) -> "Table":
        """State which part of its step a stamp names, and leave the time zone as it is."""
        return replace(self, stamps=self.stamps and replace(self.stamps, convention=convention))

    def on_clock(self, utc_offset_hours: float, convention: str, lag_hours: float = 0.0) -> "Table":
        """Put the stamps on the `Clock` of the format, whatever they or their header say."""
        if self.stamps is None:
            raise InputError(
                f"{self.sheet.place} looks like {self.format}, but has no dates and hours. Download hourly data."
            )
        times, columns = self.stamps.times, self.stamps.columns
        stamps = Stamps(times, columns, utc_offset_hours * 60, convention, lag_hours * 60, has_fixed_clock=True)
        return replace(self, stamps=stamps)
