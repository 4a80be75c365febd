"""How one design for all scenarios fares in each, beside the scenarios' own best designs."""

from collections.abc import Iterator

import pandas as pd

from hesjax.report.blocks import MOST_ROWS, Block, Paragraph, TextTable
from hesjax.report.columns import metric_column, table_of
from hesjax.words import percent

MOST_CROSSED = 24
SCENARIOS_ACROSS = 8  # that fit a sheet of A4
DIGITS = 4
SPREAD = {"mean": "Mean", "p50": "P50", "p90": "P90", "worst": "Worst"}


def design_labels(cross: pd.DataFrame) -> dict[str, str]:
    """Scenarios' names are long, so a scenario's own design goes by its number."""
    numbered = {f"best for {name}": f"best for {index}" for index, name in enumerate(cross["scenario"].unique())}
    return {name: numbered.get(name, name) for name in cross["design"].unique()}


def robust_blocks(
    combine: str, goal: str, shown: str, cross: pd.DataFrame, risk: pd.DataFrame, currency: str
) -> list[Block]:
    count, labels = cross["scenario"].nunique(), design_labels(cross)
    basis = "their weighted mean" if combine == "mean" else "those of the worst"
    return [
        Paragraph(
            f"One design for {count} scenarios. Its figures are {basis}; reliability is the worst. "
            f"Hourly results are those of the worst scenario: {shown}."
        ),
        _risk_table(goal, risk, labels, currency),
        *(_cross_tables(goal, cross, labels, currency) if count <= MOST_CROSSED else []),
    ]


def _risk_table(goal: str, risk: pd.DataFrame, labels: dict[str, str], currency: str) -> TextTable:
    footnote = f"The first {MOST_ROWS} of {len(risk):,} designs; risk.csv has all." * (len(risk) > MOST_ROWS)
    risk = risk.head(MOST_ROWS)
    what, texts = metric_column(goal, pd.concat([risk[name] for name in SPREAD]), currency, DIGITS)
    names = [
        name if labels[name] == name else f"{labels[name]}: {name.removeprefix('best for ')}" for name in risk.index
    ]
    columns = [
        ("Design", names),
        *((header, texts[at * len(risk) : (at + 1) * len(risk)]) for at, header in enumerate(SPREAD.values())),
        ("Chance of breaking a limit", [percent(share) for share in risk["miss_probability"]]),
    ]
    return table_of(f"Each design over the scenarios: {what}", columns, ("Design",), footnote)


def _cross_tables(goal: str, cross: pd.DataFrame, labels: dict[str, str], currency: str) -> Iterator[TextTable]:
    what, texts = metric_column(goal, cross[goal], currency, DIGITS)
    marked = cross.assign(text=[text + (" " if ok else "*") for text, ok in zip(texts, cross["feasible"], strict=True)])
    rows = {labels[str(name)]: its["text"].tolist() for name, its in marked.groupby("design", sort=False)}
    headers = [f"in {index}" for index in range(cross["scenario"].nunique())]
    footnote = "Scenarios are numbered as above." + " * breaks a limit." * (not cross["feasible"].all())
    for first in range(0, len(headers), SCENARIOS_ACROSS):
        part = slice(first, first + SCENARIOS_ACROSS)
        title = f"Each design in each scenario{', continued' * (first > 0)}: {what}"
        shown = [[label, *row[part]] for label, row in rows.items()]
        yield TextTable(title, ["Design", *headers[part]], shown, footnote=footnote)
