"""Check the set points whose names depend on the tariff, and so are known only once it is read."""

from collections.abc import Mapping

import numpy as np

from hesjax.errors import InputError, suggest
from hesjax.inputs.time.years import MONTHS
from hesjax.model.optimal.energy_prices import NEVER_DAY, period_name
from hesjax.model.strategies.peak_shaving import ceiling_name
from hesjax.model.system import System


def check_named_set_points(system: System, origins: Mapping[str, str]) -> None:
    if (rates := system.value_at("grid.tariff")) is None:
        return
    is_billed = rates.demand.prices.any(axis=-1)
    ceilings = [ceiling_name(*at) for at, billed in np.ndenumerate(is_billed) if billed or at[1] == 0]
    tables = {
        "dispatch.auto.ceiling_kw": (ceilings, np.inf),
        "dispatch.auto.monthly_charge_to_soc": (list(MONTHS), 1),
        "dispatch.optimal.surplus_from_day": (list(map(period_name, range(len(rates.export_prices)))), NEVER_DAY),
    }
    for table, (known, most) in tables.items():
        for name, value in (system.value_at(table) or {}).items():
            place = f"{origins[f'{table}.{name}']}: {table}.{name}"
            if name not in known:
                hint = suggest("", known) if known else "The tariff has no demand charge, so remove it."
                raise InputError(f"{place} is not a key. {hint}")
            if not 0 <= value <= most:
                span = f"from 0 to {most:g}" if most < np.inf else "0 or more"
                raise InputError(f"{place} must be {span}, not {value:g}.")
