"""The result of a comparison of algorithms."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from hesjax.errors import InputError
from hesjax.report.blocks import Block, Paragraph, frame_table, number
from hesjax.report.escaping import csv_text, latex_text, markdown_text
from hesjax.results.base import Result
from hesjax.results.plots.searches import ComparisonPlots

TABLES = ("summary", "pairs", "ranks", "overall_pairs")
SUMMARY_COLUMNS = [
    "algorithm",
    "feasible_fraction",
    "best",
    "median",
    "iqr",
    "mean",
    "std",
    "success_rate",
    "expected_evaluations",
]
ALL_ROWS = 10**9


@dataclass(kw_only=True, repr=False, eq=False)
class Comparison(Result):
    """What `compare` returns: statistics of each algorithm, in each study.

    Attributes:
        verdict: Which algorithms differ significantly, in words.
        verdicts: The same for each study by itself, by its name.
        summary: One row per study and algorithm: the spread of its results, and its success rate.
        pairs: One row per study and pair of algorithms: the Mann-Whitney test, with Holm's correction.
        runs: One row per run: its best design and metrics, and the evaluations that it took to reach the target.
        convergence: Each improvement in each run, in the search's float32.
        ranks: Each algorithm's mean rank over the studies, by median.
        overall_pairs: Wilcoxon's test of each pair over the studies; empty for one study.
        friedman_p: The p-value of Friedman's test over the studies; None where the test does not apply.
    """

    kind = "compare"
    _subtitle = "Algorithms compared on equal budgets"
    verdict: str
    verdicts: dict[str, str]
    summary: pd.DataFrame
    pairs: pd.DataFrame
    runs: pd.DataFrame
    convergence: pd.DataFrame
    ranks: pd.DataFrame
    overall_pairs: pd.DataFrame
    friedman_p: float | None

    @property
    def plot(self) -> ComparisonPlots:
        """The result's plots: see `ComparisonPlots`."""
        return ComparisonPlots(self)

    def table(self, name: str = "summary", form: str = "markdown") -> str:
        """Format one of the tables as text.

        Args:
            name: "summary", "pairs", "ranks" or "overall_pairs".
            form: "csv", "markdown" or "latex".

        Returns:
            The table's text.
        """
        if name not in TABLES or form not in ("csv", "markdown", "latex"):
            raise InputError(f"table takes a name out of {', '.join(TABLES)}, and the form csv, markdown or latex.")
        if form == "csv":
            return csv_text(getattr(self, name))
        shown = frame_table(name, getattr(self, name), ALL_ROWS)
        label = " ".join(["Stand-in data:", *self.stand_in]).replace("\n", " ") if self.stand_in else ""
        return (markdown_text if form == "markdown" else latex_text)(shown.header, shown.rows, label)

    def _extra_files(self) -> dict[str, str]:
        names = [name for name in TABLES if len(getattr(self, name))]
        return {
            f"{name}.{end}": self.table(name, form)
            for name in names
            for end, form in (("md", "markdown"), ("tex", "latex"))
        }

    def _answer(self) -> dict[str, Any]:
        verdicts = {"verdict": self.verdict, "verdicts": self.verdicts, "friedman_p": self.friedman_p}
        return verdicts | {name: getattr(self, name) for name in TABLES}

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [Paragraph(self.verdict)]
        if len(self.overall_pairs):
            friedman = "" if self.friedman_p is None else f" (Friedman p = {number(self.friedman_p, 3)})"
            blocks.append(frame_table(f"Mean ranks{friedman}", self.ranks, digits=3))
            blocks.append(
                frame_table("Pairs over the studies: Wilcoxon, with Holm's correction", self.overall_pairs, digits=3)
            )
        for study, summary in self.summary.groupby("study", sort=False):
            facts = summary.iloc[0]
            title = (
                f"{study}: {facts['goal']} after {facts['evaluations']:,} evaluations, over {facts['runs']:,} runs; "
                f"success is reaching {number(facts['target'], 6)}"
            )
            pairs = self.pairs[self.pairs["study"] == study].drop(columns="study")
            if (verdict := self.verdicts.get(str(study), "")) not in self.verdict:
                blocks.append(Paragraph(verdict))
            blocks.append(frame_table(title, summary[SUMMARY_COLUMNS]))
            blocks.append(
                frame_table(
                    "Pairs: Mann-Whitney with Holm's correction; a12 is the chance that the first wins", pairs, digits=3
                )
            )
        return blocks
