"""How far the independent runs of a search agree, which is all that tells how far its best can be trusted."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hesjax.assess.outcome import Outcome
from hesjax.assess.statistics import quantile
from hesjax.report.summaries import AGREEMENT, SEARCH_LONGER

FRONT_AGREEMENT = 0.01  # of a front's extent


class Agreement(NamedTuple):
    runs: int
    agreeing_runs: int  # that end within `AGREEMENT` of the best, which is one of them; 0 if none is feasible
    median_gap: float  # to the best, as a share of it

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> "Agreement":
        costs = np.array([each.cost if each.feasible else np.inf for each in outcomes])
        if not np.isfinite(best := costs.min()):
            return cls(len(costs), 0, np.nan)
        gaps = (costs - best) / (abs(best) or 1)
        return cls(len(costs), int((gaps <= AGREEMENT).sum()), quantile(gaps, 0.5))

    @property
    def is_unsure(self) -> bool:
        return self.runs > 1 and 0 < self.agreeing_runs < max(self.runs / 2, 2)

    def findings(self, metric: str) -> Iterator[str]:
        if self.runs == 1:
            yield "One run cannot show whether the search has found the best design. Set optimizer.runs to 2 or more."
        if self.is_unsure:
            median = f"is {self.median_gap:.2%} worse" if np.isfinite(self.median_gap) else "is not feasible"
            yield (
                f"Warning: the runs disagree, so a better design may exist. Only {self.agreeing_runs} of {self.runs} "
                f"came within {AGREEMENT:.1%} of the best {metric}, and the median run {median}. {SEARCH_LONGER}"
            )


def front_findings(runs: Sequence[list[Outcome]], front: list[Outcome], signs: Mapping[str, float]) -> Iterator[str]:
    """Warn where few of the runs' own fronts reach as far as the merged one."""
    for name, sign in signs.items():
        costs = np.array([sign * each.metrics[name] for each in front])
        reach = costs.min() + max(FRONT_AGREEMENT * np.ptp(np.nan_to_num(costs)), AGREEMENT * abs(costs.min()))
        reaching = sum(any(each.feasible and sign * each.metrics[name] <= reach for each in run) for run in runs)
        if Agreement(len(runs), reaching, np.nan).is_unsure:
            yield (
                f"Warning: the runs disagree, so the front may go further. Only {reaching} of {len(runs)} came near "
                f"its best {name}. {SEARCH_LONGER}"
            )
