"""The statistics of a comparison. Every sample is of costs, where less is better and an infeasible run is infinite."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from hesjax.report.blocks import listed

PAIR_COLUMNS = ["first", "second", "p_value", "p_holm", "a12", "better"]
NEITHER = "neither"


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


def pairwise(samples: Mapping[str, np.ndarray], level: float) -> pd.DataFrame:
    """Mann-Whitney for each pair, and A12 (Vargha and Delaney, 2000): the chance that the first's run is the better."""
    rows = []
    for (first, ours), (second, theirs) in combinations(samples.items(), 2):
        ranks = stats.rankdata(np.append(ours, theirs))
        test = stats.mannwhitneyu(ranks[: len(ours)], ranks[len(ours) :])
        a12 = 1 - test.statistic / (len(ours) * len(theirs))
        p_value = float(test.pvalue) if np.ptp(ranks) else 1.0
        rows.append({"first": first, "second": second, "p_value": p_value, "a12": a12, "lead": a12 - 0.5})
    return _corrected(rows, level)


def across_studies(gaps: pd.DataFrame, level: float) -> tuple[float | None, pd.DataFrame]:
    """Friedman's p, for three entrants or more, and Wilcoxon for each pair (Demsar, 2006).

    `gaps` is [studies, entrants]: how far each median lies above the study's best, as a share of it.
    """
    finite = gaps.to_numpy()[np.isfinite(gaps.to_numpy())]
    gaps = gaps.clip(upper=2 * finite.max(initial=0.0) + 1)
    friedman_p = None
    if gaps.shape[1] > 2:
        friedman_p = (
            float(stats.friedmanchisquare(*gaps.to_numpy().T).pvalue) if np.ptp(gaps.to_numpy(), axis=1).any() else 1.0
        )
    rows = []
    for first, second in combinations(gaps.columns, 2):
        differences = (gaps[second] - gaps[first]).to_numpy()
        differences = differences[differences != 0]
        p_value = float(stats.wilcoxon(differences).pvalue) if len(differences) else 1.0
        lead = np.sign(differences) @ stats.rankdata(np.abs(differences)) if (friedman_p or 0.0) < level else 0.0
        rows.append({"first": first, "second": second, "p_value": p_value, "lead": lead})
    return friedman_p, _corrected(rows, level).drop(columns="a12")


def verdict(
    pairs: pd.DataFrame, entrants: Sequence[str], where: str, level: float, friedman_p: float | None = None
) -> str:
    """One sentence that claims no more than the corrected tests support."""
    decided = pairs[pairs["better"] != NEITHER]
    if decided.empty and friedman_p is not None and friedman_p < level:
        return f"{where}, the algorithms differ at the {100 * level:g}% level, but no one pair can be told apart."
    if decided.empty:
        return f"{where}, the data show no difference between {listed(entrants)} at the {100 * level:g}% level."
    losers = decided["second"].where(decided["better"] == decided["first"], decided["first"])
    leader = max(entrants, key=lambda name: (name not in set(losers), (decided["better"] == name).sum()))
    beaten = losers[decided["better"] == leader].tolist()
    level_with = [name for name in entrants if name != leader and name not in beaten]
    rest = f", and is not shown to beat {listed(level_with)}" if level_with else ""
    return f"{where}, {leader} beats {listed(beaten)} at the {100 * level:g}% level{rest}."
