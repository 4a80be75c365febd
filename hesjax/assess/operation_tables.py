"""How a design runs, as DataFrames: by year, by step, and on its utility bill."""

import numpy as np
import pandas as pd

from hesjax.assess.bills import bill_table
from hesjax.inputs.time.years import MINUTES_PER_YEAR
from hesjax.model.design import Details
from hesjax.model.registry import COLUMNS
from hesjax.model.system import PlantSignals, System
from hesjax.model.year import hourly_columns

FIRST_YEAR = 2001  # labels only; the years that follow it skip 29 February


def operation_tables(system: System, signals: PlantSignals, details: Details) -> dict[str, pd.DataFrame]:
    years, hourly = np.arange(1, system.economics.simulated_years + 1), _hourly(system, details)
    yearly = pd.DataFrame(details.yearly, pd.Index(years, name="year"))
    return {"yearly": yearly, "hourly": hourly, "bill": bill_table(system, signals, hourly)}


def _hourly(system: System, details: Details) -> pd.DataFrame:
    years, steps, _ = details.hourly.shape
    minutes = np.arange(steps) * (MINUTES_PER_YEAR // steps)
    starts = []
    for year in range(FIRST_YEAR, FIRST_YEAR + years):
        leap_days = pd.Timestamp(year, 1, 1).is_leap_year * (minutes >= 59 * 1440)
        starts.append(np.datetime64(f"{year}-01-01", "s") + (minutes + leap_days * 1440).astype("timedelta64[m]"))
    values = np.asarray(details.hourly).reshape(years * steps, -1) + 0.0  # no minus sign on a zero
    table = pd.DataFrame(values, pd.DatetimeIndex(np.concatenate(starts), name="time"), hourly_columns(system))
    return table.reindex(columns=list(dict.fromkeys([*COLUMNS, *table])), fill_value=0.0)
