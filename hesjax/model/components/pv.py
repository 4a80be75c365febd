"""The PV array: transposition by Hay, Davies, Klucher and Reindl (Reindl et al., 1990), and three output models."""

from functools import cached_property
from typing import Annotated, Literal

import jax.numpy as jnp
from jax import Array
from pydantic import Field

from hesjax.model.arithmetic import positive
from hesjax.model.components.equipment import AgeingEquipment, Bus, Life
from hesjax.model.records import Signals, Sky
from hesjax.schema.keys import Fraction, Needed, Only, Positive, Real, With
from hesjax.schema.pytree import traced_table
from hesjax.schema.sources import Series

MODELLED = Only("output_per_kw", None)
DATASHEET = Only("model", "datasheet")


@traced_table
class Pv(AgeingEquipment):
    """PV output comes from `output_per_kw`, or else from the site's weather."""

    life_years: Life = 25.0
    """Calendar life (Ghazvini et al., 2015)."""
    bus: Annotated[Bus, With("converter")] = "dc"
    """The bus that the array feeds."""
    degradation_per_year: Fraction = 0.0
    """Share of output lost with each year. Needs `economics.simulated_years` above 1."""
    output_per_kw: Series | None = None
    """Output of one rated kW, used as it is."""
    model: Annotated[Literal["temperature", "low_light", "datasheet"], MODELLED] = "temperature"
    """How irradiance becomes power."""
    derating_factor: Annotated[Fraction, MODELLED] = 0.86
    """What is left after soiling, wiring, tracker and other losses (the 14% loss that PVWatts assumes)."""
    tilt_deg: Annotated[Annotated[Real, Field(ge=0, le=90)] | None, MODELLED] = None
    """From the horizontal; the latitude if left out."""
    azimuth_deg: Annotated[Annotated[Real, Field(ge=-180, le=360)] | None, MODELLED] = None
    """Clockwise from north: 90 faces east, 180 south. Toward the equator if left out."""
    albedo: Annotated[Fraction, MODELLED] = 0.2
    """Reflectance of the ground."""
    noct_c: Annotated[Real, Field(ge=20, le=80), Only("model", "temperature", "datasheet")] = 45.0
    """Cell temperature at 800 W/m2 in air of 20 C (42 to 46 is usual: Lotfi Trazouei et al., 2013)."""
    power_coefficient_per_c: Annotated[Real, Field(ge=-0.02, le=0), Only("model", "temperature")] = -0.0045
    """Change of power with cell temperature, as a fraction; the default is typical of crystalline silicon."""
    low_light_w_m2: Annotated[Real, Field(ge=1, le=1000), Only("model", "low_light")] = 150.0
    """Below this irradiance output falls quadratically (Maleki and Pourfayaz, 2015)."""
    mpp_voltage_v: Annotated[Positive, DATASHEET, Needed()] = 1.0
    """One panel's voltage at maximum power."""
    mpp_current_a: Annotated[Positive, DATASHEET, Needed()] = 1.0
    """One panel's current at maximum power."""
    voltage_coefficient_v_per_c: Annotated[Real, Field(le=0), DATASHEET, Needed()] = 0.0
    """Change of one panel's voltage with cell temperature."""
    current_coefficient_a_per_c: Annotated[Real, DATASHEET, Needed()] = 0.0
    """Change of one panel's current with cell temperature."""

    @cached_property
    def sky_weights(self) -> Sky | None:
        """What each term of the sky contributes to this plane."""
        if self.tilt_deg is None or self.azimuth_deg is None:
            return None
        tilt, azimuth = jnp.radians(self.tilt_deg), jnp.radians(self.azimuth_deg)
        sky_view = (1 + jnp.cos(tilt)) / 2
        return Sky(
            beam_east=jnp.sin(tilt) * jnp.sin(azimuth),
            beam_north=jnp.sin(tilt) * jnp.cos(azimuth),
            beam_up=jnp.cos(tilt),
            isotropic=sky_view,
            horizon=sky_view * jnp.sin(tilt / 2) ** 3,
            ghi=self.albedo * (1 - sky_view),
        )

    def plane_kw_m2(self, sky: Sky) -> Array:
        weights = self.sky_weights
        assert weights is not None
        beam = sky.beam_east * weights.beam_east + sky.beam_north * weights.beam_north + sky.beam_up * weights.beam_up
        return (
            positive(beam) + sky.isotropic * weights.isotropic + sky.horizon * weights.horizon + sky.ghi * weights.ghi
        )

    def output_kw(self, now: Signals) -> Array:
        """Output when new."""
        if now.pv_per_kw is not None:
            return self.rated_kw * now.pv_per_kw
        suns = now.plane_kw_m2 if now.sky is None else self.plane_kw_m2(now.sky)
        assert suns is not None
        per_kw = self._per_kw(suns, now.air_c)
        return self.rated_kw * self.derating_factor * (per_kw.mean() if per_kw.ndim else per_kw)

    def _per_kw(self, suns: Array, air_c: Array | None) -> Array:
        if self.model == "low_light":
            return jnp.minimum(suns * jnp.minimum(suns * (1000 / self.low_light_w_m2), 1.0), 1.0)
        assert air_c is not None
        above_25_c = (air_c - 25) + suns * ((self.noct_c - 20) * 1.25)
        if self.model == "temperature":
            return suns * positive(1 + self.power_coefficient_per_c * above_25_c)
        voltage = 1 + above_25_c * (self.voltage_coefficient_v_per_c / self.mpp_voltage_v)
        current = 1 + above_25_c * (self.current_coefficient_a_per_c / self.mpp_current_a)
        return suns * positive(voltage) * positive(current)
