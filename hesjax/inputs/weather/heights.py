"""The wind at a hub, from data at several heights."""

from collections.abc import Collection, Mapping

import numpy as np

from hesjax.inputs.time.years import Years


def heights_around(hub_m: float, heights_m: Collection[float]) -> list[float]:
    """The nearest height below the hub and the nearest above, or only one if the hub is at it or beyond them all."""
    below, above = ([each for each in heights_m if sign * each >= sign * hub_m] for sign in (-1, 1))
    return sorted({max(below, default=min(heights_m)), min(above, default=max(heights_m))})


def heights_for(hubs_m: Collection[float], heights_m: Collection[float]) -> list[float]:
    return sorted({each for hub_m in hubs_m for each in heights_around(hub_m, heights_m)})


def wind_near(hub_m: float, winds: Mapping[float, Years]) -> tuple[Years, float, str]:
    """The speed, the height that it is for, and how it was found. Between two heights it follows their logarithm."""
    heights_m = heights_around(hub_m, winds)
    low_m, high_m = heights_m[0], heights_m[-1]
    if low_m == high_m:
        return winds[low_m], low_m, f"taken from {low_m:g} m, the nearest height in the file"
    share = np.log(hub_m / low_m) / np.log(high_m / low_m)
    speed = winds[low_m].holding((1 - share) * winds[low_m].values + share * winds[high_m].values)
    return speed, hub_m, f"interpolated between {low_m:g} m and {high_m:g} m, in place of a law of shear"
