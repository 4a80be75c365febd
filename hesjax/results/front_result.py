"""The result of a search for several objectives, and its summary."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hesjax.report.blocks import Block, Paragraph
from hesjax.report.plots.optimum_plots import FrontPlots
from hesjax.results.result import Result
from hesjax.results.summary_parts import (
    design_and_metrics,
    key_header,
    limit_alarms,
    metric_column,
    short_name,
    table_of,
)
from hesjax.words import exact

SHOWN_POINTS = 15
AIMS = {"min": "the least", "max": "the most"}


@dataclass(kw_only=True, repr=False, eq=False)
class Front(Result):
    """What `pareto` returns: the designs that cannot gain on one objective without losing on another.

    Attributes:
        objectives: "min" or "max", by metric.
        variables: The dotted paths that were searched.
        feasible: Whether any design met the limits. If not, `front` holds only the least-violating one.
        broken_limits: The limits that the least-violating design breaks; empty if the front is feasible.
        evaluations: The number of designs evaluated, over all runs.
        front: One row per design, with its variables and metrics, best first by the first objective.
    """

    kind = "pareto"
    _subtitle = "The trade-off front"
    objectives: dict[str, str]
    variables: list[str]
    feasible: bool
    broken_limits: list[dict[str, Any]]
    evaluations: int
    front: pd.DataFrame

    @property
    def plot(self) -> FrontPlots:
        """The result's plots: see `FrontPlots`."""
        return FrontPlots(self)

    def _answer(self) -> dict[str, Any]:
        front = [design_and_metrics(row, self.variables) for row in self.front.to_dict("records")]
        facts = {"objectives": self.objectives, "feasible": self.feasible, "broken_limits": self.broken_limits}
        return facts | {"evaluations": self.evaluations, "front": front}

    def _blocks(self) -> list[Block]:
        shown = self.front.iloc[np.unique(np.linspace(0, len(self.front) - 1, SHOWN_POINTS).round().astype(int))]
        aims = "; ".join(f"{short_name(name)}, {AIMS[direction]}" for name, direction in self.objectives.items())
        columns = [
            ("Point", [str(point) for point in shown.index]),
            *(metric_column(name, shown[name], self.currency, digits=4) for name in self.objectives),
            # With every digit, since a rounded design may break a limit.
            *((key_header(path, self.currency), [*map(exact, shown[path])]) for path in self.variables),
        ]
        title = (
            f"{len(shown)} of the front's {len(self.front):,} designs" if self.feasible else "Least-violating design"
        )
        return [
            Paragraph(f"Objectives: {aims}. {self.evaluations:,} evaluations."),
            *limit_alarms(self.broken_limits),
            table_of(title, columns, ("Point",), "front.csv has every design and metric, by key."),
        ]
