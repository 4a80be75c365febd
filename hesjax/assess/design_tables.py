"""One design's details as DataFrames."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import NamedTuple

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


class Share(NamedTuple):
    """A design in one scenario, with that scenario's share of the result."""

    system: System
    details: Details
    weight: float


def operation_tables(system: System, signals: PlantSignals, details: Details) -> dict[str, pd.DataFrame]:
    years, hourly = np.arange(1, system.economics.simulated_years + 1), _hourly(system, details)
    yearly = pd.DataFrame(details.yearly, pd.Index(years, name="year"))
    return {"yearly": yearly, "hourly": hourly, "bill": bill_table(system, signals, hourly)}


def weighted(table_of: Callable[[System, Details], pd.DataFrame], shares: Sequence[Share]) -> pd.DataFrame:
    tables = [table_of(system, details) * weight for system, details, weight in shares if weight]
    return reduce(partial(pd.DataFrame.add, fill_value=0), tables)


def present_costs(system: System, details: Details) -> pd.DataFrame:
    units = [path for path in (*system.components, PLANT) if any(path == unit for unit, _ in details.costs.labels)]
    costs = np.zeros((len(units), len(COST_KINDS)))
    for (unit, kind), present in zip(details.costs.labels, details.costs.values[0], strict=True):
        costs[units.index(unit), COST_KINDS.index(kind)] += present.sum()
    return pd.DataFrame(costs, pd.Index(units, name="component"), COST_KINDS)


class Payments(NamedTuple):
    """By year and kind."""

    discounted: pd.DataFrame
    paid: pd.DataFrame

    @classmethod
    def of(cls, shares: Sequence[Share]) -> "Payments":
        return cls(*(weighted(partial(_by_year_and_kind, row), shares) for row in range(2)))

    def without_salvage(self) -> list[np.ndarray]:
        """Each year's total, discounted and not. What is left at the end pays nothing back."""
        return [table.drop(columns="salvage").sum(axis=1).to_numpy() for table in self]

    def cash_flow(self) -> pd.DataFrame:
        return self.paid.assign(total=self.paid.sum(axis=1), present_value=self.discounted.sum(axis=1))


def _by_year_and_kind(row: int, system: System, details: Details) -> pd.DataFrame:
    years = int(system.economics.project_years) + 1
    columns = {kind: np.zeros(years) for kind in COST_KINDS}
    for (_, kind), payments in zip(details.costs.labels, details.costs.values[row], strict=True):
        columns[kind] += payments[:years]
    return pd.DataFrame(columns, pd.Index(np.arange(years), name="year"))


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
