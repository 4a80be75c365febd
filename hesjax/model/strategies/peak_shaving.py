"""The set points of `auto` that differ by month, and the ceilings on import that shave billed peaks."""

import math
from collections.abc import Mapping
from functools import reduce

import jax.numpy as jnp
import numpy as np

from hesjax.inputs.time.years import MONTH_DAYS, MONTHS
from hesjax.model.hour import Hour
from hesjax.schema.keys import Real

FIRST_DAYS = (np.cumsum(MONTH_DAYS) - MONTH_DAYS + 1).tolist()


def ceiling_name(month: int, charge: int) -> str:
    """`jul` is the charge on all of July, and `jul_1` the first on some of its hours. Both numbers count from 0."""
    return f"{MONTHS[month]}_{charge}" if charge else MONTHS[month]


def this_month(hour: Hour, by_month: list[Real]) -> Real:
    """By comparisons, since a lookup would stop the step from being vectorised."""
    value = by_month[0]
    for first_day, later in zip(FIRST_DAYS[1:], by_month[1:], strict=True):
        value = jnp.where(hour.day_of_year >= first_day, later, value)
    return value


def ceiling_kw(hour: Hour, ceilings_kw: Mapping[str, Real]) -> Real:
    """The lowest that applies. Import up to the month's peak so far is already paid for."""
    limits_kw = []
    for number, charge in enumerate(hour.demand_charges):
        stated_kw = this_month(hour, [ceilings_kw.get(ceiling_name(month, number), math.inf) for month in range(12)])
        limits_kw.append(jnp.where(charge.applies, jnp.maximum(stated_kw, charge.peak_kw), math.inf))
    return reduce(jnp.minimum, limits_kw)
