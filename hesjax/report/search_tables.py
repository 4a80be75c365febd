"""The paragraphs and tables that say how a search went, and how a design fares over scenarios."""

import pandas as pd

from hesjax.report.blocks import Block, Paragraph, TextTable, frame_table
from hesjax.report.words import number

AGREEMENT = 1e-3
ENDINGS = {"agreement": ", until the runs agreed", "limit": ", up to the limit", "interrupt": ", until it was stopped"}
UNFINISHED = Paragraph("Unfinished: the search was stopped, and this is the best design so far.", is_alarm=True)
MOST_CROSSED = 24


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


def robust_blocks(combine: str, goal: str, shown: str, cross: pd.DataFrame, risk: pd.DataFrame) -> list[Block]:
    scenarios = list(dict.fromkeys(cross["scenario"]))
    basis = "their weighted mean" if combine == "mean" else "those of the worst"
    blocks: list[Block] = [
        Paragraph(
            f"One design for {len(scenarios)} scenarios. Its figures are {basis}; reliability is the worst. "
            f"Hourly results are those of the worst scenario: {shown}."
        ),
        frame_table(f"{goal} over the scenarios, and the chance of breaking a limit", risk.reset_index()),
    ]
    if len(scenarios) <= MOST_CROSSED:
        rows = [
            [
                str(name),
                *(
                    number(value, 5) + (" " if ok else "*")
                    for value, ok in zip(table[goal], table["feasible"], strict=True)
                ),
            ]
            for name, table in cross.groupby("design", sort=False)
        ]
        header = ["design", *(f"in {index}" for index in range(len(scenarios)))]
        blocks.append(
            TextTable(
                f"{goal} of each design in each scenario, numbered from 0 as above; * breaks a limit", header, rows
            )
        )
    return blocks
