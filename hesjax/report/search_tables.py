"""The paragraphs that say how a search went."""

import pandas as pd

from hesjax.report.blocks import Block, Paragraph
from hesjax.words import number

AGREEMENT = 1e-3
ENDINGS = {"agreement": ", until the runs agreed", "limit": ", up to the limit", "interrupt": ", until it was stopped"}
UNFINISHED = Paragraph("Unfinished: the search was stopped, and this is the best design so far.", is_alarm=True)


def spread_blocks(
    runs: pd.DataFrame, goal: str, best: float, algorithm: str, evaluations: int, stopped_by: str
) -> list[Block]:
    if evaluations == 0:
        return []
    found = runs.loc[runs["feasible"], goal]
    search = f"{len(runs):,} run(s) of {algorithm}, {evaluations:,} evaluations"
    search += ENDINGS.get(stopped_by, "")
    if found.empty:
        return [Paragraph(f"{search}: no design met the limits. The least-violating one is shown.", is_alarm=True)]
    distance = (found - best).abs()
    spread = ", ".join(
        f"{label} {number(value, 6)}"
        for label, value in (("best", best), ("median", found.median()), ("worst", found[distance.fillna(0).idxmax()]))
    )
    agreeing = int((distance <= AGREEMENT * abs(best)).sum())
    return [Paragraph(f"{search}: {len(found):,} feasible, {agreeing:,} within 0.1% of the best. {goal}: {spread}.")]
