"""The cost items that a component can state, and prices as a table of size against cost."""

from itertools import pairwise
from typing import Annotated, Literal, NamedTuple

import jax.numpy as jnp
from pydantic import AfterValidator

from hesjax.model.arithmetic import positive
from hesjax.schema.keys import NonNegative, Real

Rows = tuple[tuple[NonNegative, NonNegative], ...]


class Purchase(NamedTuple):
    """Bought at the start, and again whenever it has worn out. The fractions are those of `Equipment`."""

    price: Real
    replacement_price: Real
    wear_per_year: Real  # share of its life
    installation_fraction: Real = 0.0
    civil_works_fraction: Real = 0.0
    scrap_fraction: Real = 0.0
    grant_fraction: Real | None = None
    replacement_escalation_per_year: Real | None = None


class Yearly(NamedTuple):
    """Paid at the end of every year, or received if negative."""

    kind: Literal["om", "fuel", "import", "carbon", "lost_load", "shortage", "sales"]
    amount: Real
    escalation_per_year: Real = 0.0


CostItems = list[Purchase | Yearly]


def _rising(rows: Rows) -> Rows:
    sizes = [size for size, _ in rows]
    if not any(sizes):
        raise ValueError("needs a row of [size, cost] with a size above 0")
    for size, next_size in pairwise(sizes):
        if next_size <= size:
            raise ValueError(f"has size {next_size:g} after {size:g}. List the rows by rising size, each size once")
    return rows


CostTable = Annotated[Rows, AfterValidator(_rising)]


def cost_at(size: Real, per_size: Real | None, table: Rows | None) -> Real:
    """The cost of this size, from a table where there is one. A size of zero costs nothing."""
    if table is None:
        assert per_size is not None
        return size * per_size
    rows = table if len(table) > 1 else ((0.0, 0.0), *table)
    cost: Real = 0.0
    for index, ((low_size, low_cost), (high_size, high_cost)) in enumerate(pairwise(rows)):
        on_line = low_cost + (size - low_size) * ((high_cost - low_cost) / (high_size - low_size))
        cost = jnp.where(size >= low_size, on_line, cost) if index else on_line
    return jnp.where(size > 0, positive(cost), 0.0)


def free_sizes(table: Rows) -> str | None:
    """The sizes outside the table that its end lines would price below zero, in words."""
    if len(table) < 2:
        return None
    for side, ((size, cost), (inner_size, inner_cost)) in ("under", table[:2]), ("over", table[:-3:-1]):
        if inner_cost > cost and (zero_at := size - cost * (inner_size - size) / (inner_cost - cost)) > 1e-9 * size:
            return f"{side} {zero_at:g}"
    return None
