"""How a design runs, as DataFrames: by year, by step, and on its utility bill."""

import jax
import numpy as np
import pandas as pd

from hesjax.engine.machine import host_device
from hesjax.engine.programs import run
from hesjax.inputs.time.years import MINUTES_PER_YEAR
from hesjax.model.components.grid_connection import Grid
from hesjax.model.design import Details
from hesjax.model.operation import hourly_columns
from hesjax.model.registry import COLUMNS
from hesjax.model.system import PlantSignals, System
from hesjax.model.tariff.bill import Readings, monthly_bill
from hesjax.model.tariff.timing import month_of_step
from hesjax.model.unit import Signals

FIRST_YEAR = 2001  # labels only; the years that follow it skip 29 February


def operation_tables(system: System, signals: PlantSignals, details: Details) -> dict[str, pd.DataFrame]:
    years, hourly = np.arange(1, int(details.years) + 1), _hourly(system, details)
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


def bill_table(system: System, signals: PlantSignals, hourly: pd.DataFrame) -> pd.DataFrame:
    """Give the bill by month and part, before and after the plant is built. Without a tariff it is empty.

    Before, the grid alone serves the load and the pump whenever it is up.
    """
    grid = system.components.get("grid")
    if not isinstance(grid, Grid) or grid.tariff is None:
        return pd.DataFrame()
    years, tables = system.economics.simulated_years or 1, {}
    flows_kw = {name: column.to_numpy().reshape(years, -1) for name, column in hourly.items()}
    for when in "before", "after":
        earlier = None
        for year in range(years):
            now = jax.tree.map(lambda data, year=year: data[year % len(data)], signals["grid"])
            import_kw, export_kw = flows_kw["import_kw"][year], flows_kw["export_kw"][year]
            if when == "before":
                import_kw = (flows_kw["load_kw"][year] + flows_kw["pump_kw"][year]) * (now.get("availability", 1) > 0)
                export_kw = np.zeros_like(import_kw)
            readings = _readings(now, import_kw, export_kw, grid.price("export_price_per_kwh", now))
            args = grid.rates_in_force(), readings, earlier or jax.tree.map(np.zeros_like, readings)
            bill = run(monthly_bill, (grid.is_net_metered,), args, host_device(), np.float64)
            tables[when, year + 1] = pd.DataFrame(bill._asdict(), range(1, 13)).assign(
                total=sum(bill),
                import_kwh=sum(readings.import_kwh),
                export_kwh=sum(readings.export_kwh),
                peak_kw=_monthly(np.maximum, import_kw),
            )
            earlier = readings
    return pd.concat(tables, names=["when", "year", "month"]) + 0.0  # no minus sign on a zero


def _monthly(combine: np.ufunc, values: np.ndarray) -> np.ndarray:
    return combine.reduceat(values, np.searchsorted(month_of_step(len(values)), range(12)))


def _readings(now: Signals, import_kw: np.ndarray, export_kw: np.ndarray, export_price_per_kwh: object) -> Readings:
    import_kwh, export_kwh = (power_kw * 8760 / len(power_kw) for power_kw in (import_kw, export_kw))
    return Readings(
        import_kwh=tuple(_monthly(np.add, import_kwh * runs) for runs in now["in_energy_register"]),
        export_kwh=tuple(_monthly(np.add, export_kwh * runs) for runs in now["in_energy_register"]),
        peaks_kw=tuple(_monthly(np.maximum, import_kw * runs) for runs in now["in_demand_register"]),
        sales=_monthly(np.add, export_kwh * np.asarray(export_price_per_kwh)),
    )
