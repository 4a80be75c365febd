"""Count the independent runs of a search that agree. That count shows how far the best design can be trusted."""

import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hesjax.assess.outcome import Outcome
from hesjax.notes import Note, warning
from hesjax.results.optimum_result import AGREEMENT

FRONT_AGREEMENT = 0.01  # of a front's extent
SEARCH_LONGER = "Raise optimizer.generations, or narrow the ranges."


class Agreement(NamedTuple):
    runs: int
    agreeing_runs: int  # that end within `AGREEMENT` of the best, which is one of them; 0 if none is feasible
    median_gap: float  # to the best, as a share of it
    unsure: bool

    @classmethod
    def of(cls, outcomes: Sequence[Outcome], least: int | None = None, tolerance: float = AGREEMENT) -> "Agreement":
        """Count the runs that agree. At least `least` of them, and by default half, should within `tolerance`."""
        costs = np.array([each.cost if each.feasible else np.inf for each in outcomes])
        if not np.isfinite(best := costs.min()):
            return cls(len(costs), 0, np.nan, False)
        gaps = (costs - best) / (abs(best) or 1)
        unsure = too_few_agree(len(costs), int((gaps <= tolerance).sum()), least)
        return cls(len(costs), int((gaps <= AGREEMENT).sum()), statistics.median(gaps.tolist()), unsure)

    def findings(self, metric: str, cure: str) -> Iterator[Note]:
        if self.runs == 1:
            yield Note(
                "One run cannot show whether the search has found the best design. Set optimizer.runs to 2 or more."
            )
        if self.unsure:
            median = f"is {self.median_gap:.2%} worse" if np.isfinite(self.median_gap) else "is not feasible"
            yield (
                warning(
                    f"the runs disagree, so a better design may exist. Only {self.agreeing_runs} of {self.runs} "
                    f"came within {AGREEMENT:.1%} of the best {metric}, and the median run {median}. {cure}"
                )
            )


def too_few_agree(runs: int, agreeing: int, least: int | None = None) -> bool:
    return runs > 1 and 0 < agreeing < (least or max(runs / 2, 2))


def front_findings(runs: Sequence[list[Outcome]], front: list[Outcome], signs: Mapping[str, float]) -> Iterator[Note]:
    """Warn where few of the runs' own fronts reach as far as the merged one."""
    for name, sign in signs.items():
        costs = np.array([sign * each.metrics[name] for each in front])
        reach = costs.min() + max(FRONT_AGREEMENT * np.ptp(np.nan_to_num(costs)), AGREEMENT * abs(costs.min()))
        reaching = sum(any(each.feasible and sign * each.metrics[name] <= reach for each in run) for run in runs)
        if too_few_agree(len(runs), reaching):
            yield (
                warning(
                    f"the runs disagree, so the front may go further. Only {reaching} of {len(runs)} came near "
                    f"its best {name}. {SEARCH_LONGER}"
                )
            )
