"""Tell when a run has converged, from its scores alone, so that the same rule serves every algorithm."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

GENERATIONS_BETWEEN_LOOKS = 5
LEAST_GAIN = 2e-4  # of the best cost, or of the violation while no design is feasible
GATHERED = 0.01  # a quarter of the candidates cost no further than this share from the best


class Patience(NamedTuple):
    """A run has converged once its candidates have gathered and its best has stalled for so many generations."""

    generations: int
    runs_together: int  # these fill one tile, so that none saves time by stopping before the others


class Watch:
    """Over the runs of some jobs, each job with its patience and its number of runs."""

    def __init__(self, patiences: Sequence[Patience | None], sizes: Sequence[int]) -> None:
        self.is_needed = any(patiences)
        self.patience = np.repeat([each.generations if each else np.inf for each in patiences], sizes)
        firsts = [
            np.arange(size) % (each.runs_together if each else 1) == 0
            for each, size in zip(patiences, sizes, strict=True)
        ]
        self.group = np.cumsum(np.concatenate(firsts)) - 1
        self.mark = np.full((sum(sizes), 2), np.inf)  # the violation and cost when a run last gained enough
        self.marked_at = np.zeros(sum(sizes))

    def is_due(self, generation: int) -> bool:
        return self.is_needed and generation % GENERATIONS_BETWEEN_LOOKS == 0

    def goes_on(self, generation: int, bests: np.ndarray, have_gathered: Any) -> np.ndarray:
        """By run, given each one's best violation and cost so far."""
        best = bests[:, :2]
        with np.errstate(invalid="ignore"):
            gains = best < self.mark - LEAST_GAIN * np.abs(best)
        has_gained = gains[:, 0] | ((best[:, 0] <= self.mark[:, 0]) & gains[:, 1])
        self.mark[has_gained], self.marked_at[has_gained] = best[has_gained], generation
        is_moving = (generation - self.marked_at < self.patience) | ~np.asarray(have_gathered)[: len(best)]
        return np.bincount(self.group, is_moving)[self.group] > 0


def has_gathered(costs: Any, best_cost: Any) -> Any:
    return (abs(costs - best_cost) <= GATHERED * abs(best_cost)).mean() >= 0.25
