"""A file's data with its metadata: format, location, time zone and units."""

from dataclasses import dataclass, field

from hesjax.errors import InputError
from hesjax.inputs.tabular.sheet import Sheet
from hesjax.inputs.time.stamps import Stamps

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
    local_utc_offset_hours: float | None = None  # the site's standard time, where the file tells it
    is_plane_level: bool = False  # the PV array has no tilt, so in-plane irradiance is horizontal
    rated_kw: float | None = None  # of the plant, if the file holds a plant's output
    units: dict[int, str] = field(default_factory=dict)  # by column, where they are not in the header
    missing: dict[int, float] = field(default_factory=dict)  # by column, the number that marks a missing value
    sha256: str = ""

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
