"""The statistics of a comparison. Every sample is of costs, where less is better and an infeasible run is infinite."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from math import comb
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

PAIR_COLUMNS = ["first", "second", "p_value", "p_holm", "a12", "better"]
NEITHER = "neither"
MOST_SPLITS = 20_000  # of two samples' runs, that a test counts one by one
MOST_SHUFFLED_RUNS = 400


def holm(p_values: Sequence[float]) -> np.ndarray:
    """The step-down correction of Holm (1979)."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1.0)


def quantile(costs: np.ndarray, share: float) -> float:
    """A linearly interpolated quantile that also works where some costs are infinite."""
    below, above = (float(np.quantile(costs, share, method=method)) for method in ("lower", "higher"))
    return above if np.isinf(above) else below + (above - below) * ((len(costs) - 1) * share % 1)


def description(costs: np.ndarray, sign: float) -> dict[str, float]:
    """Summary statistics of the goal's metric. Quantiles count infeasible runs; mean and deviation do not."""
    found = costs[np.isfinite(costs)]
    first, median, third = (quantile(costs, share) for share in (0.25, 0.5, 0.75))
    return {
        "best": sign * costs.min(),
        "median": sign * median,
        "worst": sign * costs.max(),
        "iqr": third - first if np.isfinite(third) else np.inf,
        "mean": sign * found.mean() if len(found) else np.nan,
        "std": found.std(ddof=1) if len(found) > 1 else np.nan,
    }


def _corrected(rows: list[dict[str, Any]], level: float) -> pd.DataFrame:
    """Add Holm's p-values and each pair's winner. A `lead` above zero means that the first is ahead."""
    for row, p_holm in zip(rows, holm([row["p_value"] for row in rows]), strict=True):
        is_significant = p_holm < level and row["lead"] != 0
        row |= {
            "p_holm": p_holm,
            "better": row["first" if row["lead"] > 0 else "second"] if is_significant else NEITHER,
        }
    return pd.DataFrame(rows, columns=PAIR_COLUMNS)


def net_losses(costs: np.ndarray, tie: float) -> np.ndarray:
    """For each cost, how many others beat it by more than `tie`, less how many it beats so.

    With no tolerance this is twice its rank, centred on zero.
    """
    ordered = np.sort(costs)
    return np.searchsorted(ordered, costs - tie, "left") - (len(costs) - np.searchsorted(ordered, costs + tie, "right"))


def pairwise(samples: Mapping[str, np.ndarray], level: float, tie: float = 0.0) -> pd.DataFrame:
    """Mann-Whitney for each pair, and A12 (Vargha and Delaney, 2000): the chance that the first's run is the better.

    Two runs whose costs differ by no more than `tie` are level.
    """
    rows = []
    for (first, ours), (second, theirs) in combinations(samples.items(), 2):
        losses = net_losses(np.append(ours, theirs), tie)
        lead = -losses[: len(ours)].sum()  # the games within one sample cancel
        a12, p_value = 0.5 + lead / (2 * len(ours) * len(theirs)), _chance_of_lead(abs(lead), losses, len(ours))
        rows.append({"first": first, "second": second, "p_value": p_value, "a12": a12, "lead": lead})
    return _corrected(rows, level)


def _chance_of_lead(lead: int, losses: np.ndarray, count: int) -> float:
    """Give the share of all ways to pick `count` runs that leave either side this far ahead."""

    def by_splitting() -> float:
        def lead_of(first: np.ndarray, second: np.ndarray, axis: int) -> np.ndarray:
            return np.abs(first.sum(axis=axis))

        samples = losses[:count], losses[count:]
        return float(
            stats.permutation_test(samples, lead_of, n_resamples=MOST_SPLITS, alternative="greater", rng=0).pvalue
        )

    runs = len(losses)
    if comb(runs, count) <= MOST_SPLITS:
        return by_splitting()
    variance = count * (runs - count) * np.square(losses, dtype=float).sum() / (runs * (runs - 1))
    p_value = min(2 * float(stats.norm.sf((lead - 1) / np.sqrt(variance))), 1.0) if lead else 1.0
    # Where most runs tie, a few decide, and the normal curve would claim too much.
    is_mostly_tied = len(np.unique(losses)) <= runs / 4 and runs <= MOST_SHUFFLED_RUNS
    return max(p_value, by_splitting()) if is_mostly_tied else p_value


def mean_ranks(gaps: pd.DataFrame, tie: float) -> np.ndarray:
    return _ranks(gaps, tie).mean(axis=0)


def _ranks(gaps: pd.DataFrame, tie: float) -> np.ndarray:
    return np.array([stats.rankdata(net_losses(in_study, tie)) for in_study in gaps.to_numpy()])


def across_studies(gaps: pd.DataFrame, level: float, tie: float = 0.0) -> tuple[float | None, pd.DataFrame]:
    """Friedman's p, for three entrants or more, and Wilcoxon for each pair (Demsar, 2006).

    `gaps` is [studies, entrants]: how far each median lies above the study's best, as a share of it.
    """
    finite = gaps.to_numpy()[np.isfinite(gaps.to_numpy())]
    gaps, friedman_p = gaps.clip(upper=2 * finite.max(initial=0.0) + 1), None
    if gaps.shape[1] > 2:
        ranks = _ranks(gaps, tie)
        friedman_p = float(stats.friedmanchisquare(*ranks.T).pvalue) if np.ptp(ranks) else 1.0
    rows = []
    for first, second in combinations(gaps.columns, 2):
        differences = (gaps[second] - gaps[first]).to_numpy()
        is_tie = np.abs(differences) <= tie
        # The ties' ranks are split evenly between the two sides, and an odd one out is ignored.
        differences = np.append(differences[~is_tie], np.zeros(is_tie.sum() // 2 * 2))
        p_value = float(stats.wilcoxon(differences, zero_method="zsplit").pvalue) if differences.any() else 1.0
        lead = np.sign(differences) @ stats.rankdata(np.abs(differences)) if (friedman_p or 0.0) < level else 0.0
        rows.append({"first": first, "second": second, "p_value": p_value, "lead": lead})
    return friedman_p, _corrected(rows, level).drop(columns="a12")


def runs_needed(entrants: int, level: float) -> int:
    """Give the fewest runs with which a pair can differ after Holm's correction, if one wins every time."""
    needed = 2
    while (
        comb(entrants, 2) * pairwise({"a": np.arange(needed), "b": needed + np.arange(needed)}, level)["p_value"][0]
        >= level
    ):
        needed += 1
    return needed


def studies_needed(entrants: int, level: float) -> int:
    """Give the fewest studies with which a pair can differ after Holm's correction, if one wins in every study."""
    return int(np.log2(2 * comb(entrants, 2) / level)) + 1
