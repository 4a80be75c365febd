"""What a design costs, as DataFrames: by component, and by year."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from hesjax.model.design import Details
from hesjax.model.economics import COST_KINDS
from hesjax.model.registry import PLANT
from hesjax.model.system import System


class Share(NamedTuple):
    """A design in one scenario, with that scenario's share of the result."""

    system: System
    details: Details
    weight: float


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
