"""One design's details as DataFrames."""

from typing import Any

import numpy as np
import pandas as pd

from hesjax.assess.bills import bill_table
from hesjax.inputs.time.years import MINUTES_PER_YEAR
from hesjax.model.design import Details
from hesjax.model.economics import COST_KINDS
from hesjax.model.registry import COLUMNS, PLANT
from hesjax.model.system import PlantSignals, System
from hesjax.model.year import hourly_columns

FIRST_YEAR = 2001  # labels only; the years that follow it skip 29 February


def design_frames(system: System, signals: PlantSignals, details: Details) -> dict[str, Any]:
    years, hourly = np.arange(1, system.economics.simulated_years + 1), _hourly(system, details)
    return money_frames(system, details) | {
        "yearly": pd.DataFrame(details.yearly, pd.Index(years, name="year")),
        "hourly": hourly,
        "bill": bill_table(system, signals, hourly),
    }


def money_frames(system: System, details: Details) -> dict[str, pd.DataFrame]:
    return {"costs": _costs(system, details), "cash_flow": _cash_flow(int(system.economics.project_years), details)}


def _costs(system: System, details: Details) -> pd.DataFrame:
    units = [path for path in (*system.components, PLANT) if any(path == unit for unit, _ in details.costs.labels)]
    costs = np.zeros((len(units), len(COST_KINDS)))
    for (unit, kind), present in zip(details.costs.labels, details.costs.values[0], strict=True):
        costs[units.index(unit), COST_KINDS.index(kind)] += present.sum()
    return pd.DataFrame(costs, pd.Index(units, name="component"), COST_KINDS)


def payments_by_kind(project_years: int, details: Details) -> pd.DataFrame:
    columns = {kind: np.zeros(project_years + 1) for kind in COST_KINDS}
    for (_, kind), payments in zip(details.costs.labels, details.costs.values[1], strict=True):
        columns[kind] += payments[: project_years + 1]
    return pd.DataFrame(columns, pd.Index(np.arange(project_years + 1), name="year"))


def _cash_flow(project_years: int, details: Details) -> pd.DataFrame:
    table = payments_by_kind(project_years, details)
    return table.assign(total=table.sum(axis=1), present_value=details.costs.values[0].sum(axis=0)[: project_years + 1])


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
