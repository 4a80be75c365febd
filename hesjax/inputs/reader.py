"""What a component reads its series and the weather with."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.quantities import Quantity
from hesjax.inputs.synthetic import synthetic_load_kw
from hesjax.inputs.time.years import Years
from hesjax.inputs.weather.site import Climate
from hesjax.schema.keys import DataSource
from hesjax.schema.sources import Series, SyntheticLoad


@dataclass(frozen=True)
class Reader:
    """Reads for one table of a study. A `key` is one of that table's."""

    path: str
    climate: Climate
    step_minutes: int
    origins: Mapping[str, str]  # by path, the file that states each key
    earlier: Mapping[str, Any]  # by path, the arrays of the units that are read before this one

    def series(self, key: str, source: DataSource, quantity: Quantity) -> np.ndarray:
        """Means over the study's steps, [years of data, steps]."""
        return self.years(key, source, quantity).resampled(self.step_minutes)

    def years(self, key: str, source: DataSource, quantity: Quantity) -> Years:
        """On the site's clock, at the data's own step."""
        log, path = self.climate.log, f"{self.path}.{key}"
        if isinstance(source, SyntheticLoad):
            log.label(source, f"The {quantity.name} is synthesised from monthly means.")
            return Years(synthetic_load_kw(source)[None])
        assert isinstance(source, Series)
        years = log.series(source, quantity, path, self.climate.site.time_zone)
        if (
            quantity.is_demand
            and abs(years.values[0].sum() - 1) < 1e-4
            and source.annual_kwh is None
            and source.scale == 1
        ):
            raise InputError(
                f"{path} sums to 1 over the year, so it is a shape. Set {path}.annual_kwh to the yearly energy."
            )
        return log.on_site_clock(years, self.climate.utc_offset_hours)

    def note(self, text: str) -> None:
        self.climate.log.note(text)
