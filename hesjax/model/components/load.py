"""The electrical load, a share of which may wait for surplus (Mohamed et al., 2016)."""

from typing import Annotated

from hesjax.schema.keys import Fraction, Needed, NonNegative, Only, Rate
from hesjax.schema.pytree import traced_table
from hesjax.schema.sources import Series, SyntheticLoad


@traced_table
class Load:
    """The load, on the AC bus."""

    series: Annotated[Series | SyntheticLoad | None, Needed()] = None
    """The load over a year: a file, values, or monthly means to make one from."""
    growth_per_year: Rate = 0.0
    """Yearly growth. Needs `economics.simulated_years` above 1."""
    deferrable_fraction: Fraction | None = None
    """Share of the load that waits, in a backlog, for surplus. None if left out."""
    deferrable_max_kw: Annotated[NonNegative | None, Only("deferrable_fraction")] = None
    """Greatest power at which the backlog is worked off. No limit if left out."""
    dump_heat_recovery_fraction: Fraction = 0.0
    """Share of dumped energy that is recovered as heat."""
