"""Wind turbines. The power curve is the same for every design, so NumPy applies it before the kernel runs."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from hesjax.model.components.equipment import AgeingEquipment, Bus
from hesjax.schema.keys import PREPARED, Fraction, InsteadOf, Needed, NotAbove, Only, With
from hesjax.schema.pytree import traced_table
from hesjax.schema.sources import PowerCurve, Series

MODELLED = Only("output_per_kw", None)
FORMULA = Only("curve", "linear", "quadratic", "cubic")
Speed = Annotated[float, Field(ge=0, le=100)]
USUAL_CUT_OUT_M_S = 25.0


def air_density_ratio(altitude_m: float) -> float:
    """Density over that at sea level, in the standard atmosphere."""
    return (1 - 0.0065 * altitude_m / 288.15) ** 4.256


@traced_table
class Wind(AgeingEquipment):
    """Wind output comes from `output_per_kw`, or else from the site's wind speed and a power curve."""

    bus: Annotated[Bus, With("converter")] = "ac"
    """The bus that the turbines feed."""
    output_per_kw: Series | None = None
    """Output of one rated kW, used as it is."""
    derating_factor: Annotated[Fraction, MODELLED] = 1.0
    """What is left after wakes, downtime and other losses."""
    hub_height_m: Annotated[float, Field(ge=1, le=400), PREPARED, MODELLED, Needed()] = 10.0
    """Height of the hub above the ground."""
    shear_exponent: Annotated[float, Field(ge=0, le=1), PREPARED, MODELLED] = 0.14
    """Exponent of the power law of speed against height (Mohamed et al., 2016)."""
    roughness_length_m: Annotated[
        Annotated[float, Field(gt=0, lt=1)] | None, PREPARED, MODELLED, InsteadOf("shear_exponent")
    ] = None
    """Selects the logarithmic law: 0.01 for rough pasture, 0.1 for a few trees."""
    air_density_ratio: Annotated[Annotated[float, Field(gt=0, le=1.5)] | None, PREPARED, MODELLED] = None
    """Multiplies the output. From the site's altitude if left out."""
    curve: Annotated[Literal["table", "linear", "quadratic", "cubic"], PREPARED, MODELLED] = "table"
    """The power curve's form between cut-in and rated speed."""
    power_curve: Annotated[PowerCurve | None, Only("curve", "table"), Needed()] = None
    """One turbine's tabulated power."""
    turbine_kw: Annotated[float, Field(gt=0), PREPARED, Only("curve", "table"), Needed()] = 1.0
    """Nameplate rating of the tabulated turbine, which its peak may exceed."""
    cut_in_m_s: Annotated[Speed, PREPARED, FORMULA, NotAbove("rated_speed_m_s")] = 3.0
    """Speed at which output starts (Mohamed et al., 2016, turbine 5)."""
    rated_speed_m_s: Annotated[Speed, PREPARED, FORMULA, NotAbove("cut_out_m_s")] = 12.0
    """Speed at which output peaks (the same turbine)."""
    cut_out_m_s: Annotated[Speed | None, PREPARED, MODELLED] = None
    """Speed above which the turbine stops: 25, or the end of a table that goes further."""
    peak_per_kw: Annotated[float, Field(gt=0, le=2), PREPARED, FORMULA] = 1.0
    """Output of one rated kW at the rated speed."""
    furled_per_kw: Annotated[Annotated[float, Field(ge=0, le=2)] | None, PREPARED, FORMULA] = None
    """Output of one rated kW at cut-out, reached in a straight line from the peak. No furling if left out."""

    def hub_speed_m_s(self, speed_m_s: np.ndarray, height_m: float) -> np.ndarray:
        if self.roughness_length_m is None:
            return speed_m_s * (self.hub_height_m / height_m) ** self.shear_exponent
        roughness_m = self.roughness_length_m
        return speed_m_s * np.log(self.hub_height_m / roughness_m) / np.log(height_m / roughness_m)

    def curve_per_kw(self, speed_m_s: np.ndarray, table: PowerCurve | None) -> np.ndarray:
        """Output of one rated kW in sea-level air; negative on standby."""
        if table is not None:
            speeds, powers = np.array(table.speed_m_s), np.array(table.power_kw) / self.turbine_kw
            cut_out = max(speeds[-1], USUAL_CUT_OUT_M_S) if self.cut_out_m_s is None else self.cut_out_m_s
            return np.where(speed_m_s > cut_out, 0.0, np.interp(speed_m_s, speeds, powers, left=min(powers[0], 0)))
        cut_in, rated = self.cut_in_m_s, self.rated_speed_m_s
        cut_out = max(rated, USUAL_CUT_OUT_M_S) if self.cut_out_m_s is None else self.cut_out_m_s
        if self.curve == "quadratic":
            rising = np.interp(speed_m_s**2, [cut_in**2, rated**2], [0, 1])
        else:
            rising = np.interp(speed_m_s, [cut_in, rated], [0, 1]) ** (3 if self.curve == "cubic" else 1)
        furled = self.peak_per_kw if self.furled_per_kw is None else self.furled_per_kw
        falling = np.interp(speed_m_s, [rated, cut_out], [self.peak_per_kw, furled])
        return np.select([speed_m_s < rated, speed_m_s <= cut_out], [self.peak_per_kw * rising, falling], 0.0)

    def per_kw(self, hub_speed_m_s: np.ndarray, altitude_m: float, table: PowerCurve | None) -> np.ndarray:
        """Output of one rated kW in the site's air, before derating."""
        density = air_density_ratio(altitude_m) if self.air_density_ratio is None else self.air_density_ratio
        output = self.curve_per_kw(hub_speed_m_s, table)
        return np.where(output > 0, output * density, output)
