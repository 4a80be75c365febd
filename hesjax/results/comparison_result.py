"""The result of a comparison of algorithms."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from hesjax.errors import InputError
from hesjax.report.blocks import OVERALL, STAND_IN, Block, Bullets, Heading, Paragraph, TextTable
from hesjax.report.comparison_tables import hyperparameter_table, pair_table, rank_table, summary_table
from hesjax.report.escaping import csv_text, markdown_text
from hesjax.report.latex import latex_text
from hesjax.results.plots.comparison import ComparisonPlots
from hesjax.results.result import Result

TABLES = ("summary", "pairs", "ranks", "overall_pairs", "hyperparameters")
MOST_OPEN_PAIRS = 10


@dataclass(kw_only=True, repr=False, eq=False)
class Comparison(Result):
    """What `compare` returns: statistics of each algorithm, in each study.

    Attributes:
        verdict: Which algorithms differ significantly, in words.
        verdicts: The same for each study by itself, by its name.
        summary: One row per study and algorithm: the spread of its results from best to worst, and its success rate.
        pairs: One row per study and pair of algorithms: the Mann-Whitney test, with Holm's correction.
        runs: One row per run: its best design and metrics, and the evaluations that it took to reach the target.
        convergence: Each improvement in each run, in the search's float32.
        ranks: Each algorithm's mean rank over the studies, by median.
        overall_pairs: Wilcoxon's test of each pair over the studies; empty for one study.
        friedman_p: The p-value of Friedman's test over the studies; None where the test does not apply.
        level: The significance level of the tests.
        tolerance: The share of the best within which a run succeeds, and two results tie.
        hyperparameters: One row per study, algorithm and hyperparameter, with its value as text.
        times: One row per run: the `seconds` of one core that it took, without compiling. Unlike all else, these
            differ from one comparison to the next, so `to_dict` leaves them out.
        study_notes: By a study's name, the labels of its stand-in data and the `notes` that are about it.
    """

    kind = "compare"
    _subtitle = "Algorithms compared on equal budgets"
    _is_for_a_paper = True
    verdict: str
    verdicts: dict[str, str]
    summary: pd.DataFrame
    pairs: pd.DataFrame
    runs: pd.DataFrame
    convergence: pd.DataFrame
    ranks: pd.DataFrame
    overall_pairs: pd.DataFrame
    friedman_p: float | None
    level: float | None
    tolerance: float | None
    hyperparameters: pd.DataFrame
    times: pd.DataFrame
    study_notes: dict[str, list[str]]

    @property
    def plot(self) -> ComparisonPlots:
        """The result's plots: see `ComparisonPlots`."""
        return ComparisonPlots(self)

    def table(self, name: str = "summary", form: str = "markdown") -> str:
        """Format one of the tables as text.

        Args:
            name: "summary", "pairs", "ranks", "overall_pairs" or "hyperparameters".
            form: "csv" for every column and digit; or "markdown" or "latex" for a paper, with a table for each study.

        Returns:
            The table's text.
        """
        if name not in TABLES or form not in ("csv", "markdown", "latex"):
            raise InputError(f"table takes a name out of {', '.join(TABLES)}, and the form csv, markdown or latex.")
        if form == "csv":
            return csv_text(getattr(self, name))
        return (markdown_text if form == "markdown" else latex_text)([*map(self._labelled, self._tables(name).items())])

    def _tables(self, name: str, is_full: bool = False) -> dict[str, TextTable]:
        """By study, or under `OVERALL`."""
        table = getattr(self, name)
        if table.empty:
            return {}
        if name == "ranks":
            return {OVERALL: rank_table(table, self.friedman_p)}
        if name == "overall_pairs":
            return {OVERALL: pair_table("Pairs over the studies: Wilcoxon's test", table, self.tolerance)}
        by_study = {str(study): its for study, its in table.groupby("study", sort=False)}
        if name == "pairs":
            return {
                study: pair_table(f"{study}: Mann-Whitney test of each pair", its, self.tolerance)
                for study, its in by_study.items()
            }
        if name == "summary":
            return {study: summary_table(its, self._seconds(study), is_full) for study, its in by_study.items()}
        if len({repr(its.drop(columns="study").to_numpy().tolist()) for its in by_study.values()}) == 1:
            return {OVERALL: hyperparameter_table("Hyperparameters", next(iter(by_study.values())))}
        return {study: hyperparameter_table(f"{study}: hyperparameters", its) for study, its in by_study.items()}

    def _seconds(self, study: str) -> dict[Any, float]:
        times = self.times[self.times["study"] == study] if len(self.times) else None
        return {} if times is None else times.groupby("algorithm")["seconds"].median().to_dict()

    def _labelled(self, named: tuple[str, TextTable]) -> TextTable:
        """A table may be printed without the report, so it carries its own label of stand-in data."""
        study, table = named
        everywhere = [STAND_IN + " ".join(self.stand_in)] * bool(self.stand_in)
        if study == OVERALL and len(self.study_notes) > 1:
            everywhere = ["Stand-in data: see each study's summary."] * bool(self.stand_in)
        labels = [note for note in self.study_notes.get(study, everywhere) if note.startswith(STAND_IN)]
        return replace(table, footnote=" ".join([table.footnote, *labels]).strip())

    def _extra_files(self) -> dict[str, str]:
        names = [name for name in TABLES if len(getattr(self, name))]
        return {
            f"{name}.{end}": self.table(name, form)
            for name in names
            for end, form in (("md", "markdown"), ("tex", "latex"))
        }

    def _answer(self) -> dict[str, Any]:
        verdicts = {"verdict": self.verdict, "verdicts": self.verdicts, "friedman_p": self.friedman_p}
        return verdicts | {"study_notes": self.study_notes} | {name: getattr(self, name) for name in TABLES}

    def _labels(self) -> dict[str, list[str]]:
        placed = {
            each
            for study, notes in self.study_notes.items()
            for note in notes
            for each in (note, of_study(note, study))
        }
        stand_in = ["See the notes on each study."] * bool(self.stand_in) if self.study_notes else self.stand_in
        return {"stand_in": stand_in, "notes": [note for note in self.notes if note not in placed]}

    def _blocks(self) -> list[Block]:
        tables = {
            name: self._tables(name, is_full=True) for name in TABLES if name != "ranks" or len(self.overall_pairs)
        }

        def tables_of(study: str) -> list[TextTable]:
            found = {name: its[study] for name, its in tables.items() if study in its}
            return [
                replace(its, is_detail="pairs" in name and len(its.rows) > MOST_OPEN_PAIRS)
                for name, its in found.items()
            ]

        blocks: list[Block] = [Paragraph(self.verdict), Heading(OVERALL), *tables_of(OVERALL)]
        for study in tables["summary"]:
            blocks.append(Heading(study))
            if (verdict := self.verdicts.get(study, "")) not in self.verdict:
                blocks.append(Paragraph(verdict))
            if notes := self.study_notes.get(study):
                blocks.append(Bullets(f"Notes on {study}", notes))
            blocks += tables_of(study)
        return blocks


def of_study(note: str, study: str) -> str:
    """A note as it stands among those of several studies."""
    return f"{note} Study: {study}."
