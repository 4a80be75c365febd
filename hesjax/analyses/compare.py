"""Compare algorithms over many runs, on equal budgets."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hesjax.analyses import statistics
from hesjax.analyses.entrants import Entrant, entrants_from
from hesjax.analyses.resuming import resume_runs
from hesjax.analyses.standings import standings, verdict_on_study, verdict_over_studies
from hesjax.errors import InputError
from hesjax.notes import Note, as_shown
from hesjax.report.blocks import STAND_IN
from hesjax.report.progress import Progress
from hesjax.results.checkpoint import interruption, open_checkpoint
from hesjax.results.comparison_result import Comparison, of_study
from hesjax.results.provenance import by_file_name, merged, provenance, where_and_how
from hesjax.search.cluster import workers_at
from hesjax.search.schedule import Assignment, finish
from hesjax.search.tasks import Run, Task, executions_of, findings_on
from hesjax.study.study import Study, StudyLike, load_study

DEFAULT_RUNS = 30


def compare(
    studies: StudyLike | Sequence[StudyLike],
    algorithms: str | Iterable[Any] | Mapping[str, Any],
    *,
    runs: int | None = None,
    tolerance: float = 0.001,
    level: float = 0.05,
    out: str | os.PathLike[str] | None = None,
    scheduler: Any = None,
    device: str | None = None,
    progress: bool = True,
) -> Comparison:
    """Compare algorithms over many runs, with tests of significance.

    Each algorithm gets its own seeds and the same budget: the study's `population` x `generations` evaluations a run.

    Args:
        studies: One study or a list of them, each a `Study` or anything that `load_study` takes.
        algorithms: Two or more, as a list, as text with commas, or as a dict by label. Each is a name, a variant such
            as "pso:inertia=0.4", an object with `init`, `ask` and `tell`, or one in a Python file, as "mine.py:NAME".
        runs: Runs of each algorithm on each study. By default `optimizer.runs` if the study states it, else 30.
        tolerance: A run succeeds if it ends within this fraction of the best run of all. Two results that differ by
            no more than that are a tie.
        level: The significance level of the tests, after Holm's correction.
        out: A run folder in which to save runs as they finish. The same call resumes an interrupted comparison, and
            one with more studies, algorithms or runs adds only those.
        scheduler: A Dask scheduler's address, or a client, to run on a cluster.
        device: "cpu" or "gpu". By default a GPU, if there is one.
        progress: Whether to show progress on standard error.

    Returns:
        A `Comparison`.

    Example:
        >>> import hesjax
        >>> study = hesjax.load_study("ardabil").set({"optimizer.runs": 2, "optimizer.generations": 20})
        >>> result = hesjax.compare(study, ["de", "de:elite_fraction=0.5"])
        >>> result.summary[["algorithm", "runs", "evaluations"]].to_numpy().tolist()
        [['de', 2, 800], ['de:elite_fraction=0.5', 2, 800]]
    """
    named, entrants = _named(studies), entrants_from(algorithms)
    if not 0 < level < 1 or not 0 <= tolerance < 1:
        raise InputError("level and tolerance are fractions below 1: write 0.05 for 5%.")
    assignments = [
        entrant.assignment(study, _run_count(study, runs)) for study in named.values() for entrant in entrants
    ]
    with workers_at(scheduler, device) as workers, open_checkpoint(out, "comparison") as checkpoint:
        notes = resume_runs(checkpoint, named, assignments) if checkpoint else []
        try:
            with Progress("Comparing", len(assignments), progress) as meter:
                finish(assignments, workers, meter.advance)
            result = _result(named, entrants, assignments, tolerance, level, notes)
            if checkpoint:
                checkpoint.finish(result)
        except KeyboardInterrupt:
            done, total = (
                sum(len(each.runs) for each in assignments),
                sum(each.effort.most_runs for each in assignments),
            )
            raise interruption(checkpoint, done, total, "runs") from None
    return result


def _result(
    named: dict[str, Study],
    entrants: list[Entrant],
    assignments: Collection[Assignment],
    tolerance: float,
    level: float,
    notes: list[Note],
) -> Comparison:
    by_label = {each.label: each for each in assignments}
    solved = {each.label: each.in_order for each in assignments}
    labels = [entrant.label for entrant in entrants]
    by_study = [
        standings(name, study.tables.goal, {label: solved[name, label] for label in labels}, tolerance, level)
        for name, study in named.items()
    ]
    tables: dict[str, Any] = {
        table: pd.concat([each[table] for each in by_study], ignore_index=True) for table in by_study[0]
    }
    currencies = {name: study.tables.economics.currency or "" for name, study in named.items()}
    tables["summary"]["currency"] = tables["summary"]["study"].map(currencies)
    gaps = tables["summary"].pivot(index="study", columns="algorithm", values="median_gap")[labels]
    friedman_p, overall = statistics.across_studies(gaps, level, tolerance)
    is_single = len(named) == 1
    verdicts = {
        name: verdict_on_study(name, judged["pairs"], judged["summary"], level)
        for name, judged in zip(named, by_study, strict=True)
    }
    findings = {
        name: _on_best_design(by_label[name, labels[0]].task, [run for label in labels for run in solved[name, label]])
        for name in named
    }
    computed, on_loops = where_and_how(executions_of(run for runs in solved.values() for run in runs))
    fields = _provenance(named, findings, [*notes, *on_loops]) | computed
    fields["input_hashes"] |= by_file_name({file: sha256 for each in entrants for file, sha256 in each.hashes.items()})
    hyperparameters = [
        (name, entrant.label, *each)
        for name in named
        for entrant in entrants
        for each in entrant.hyperparameters(by_label[name, entrant.label]).items()
    ]
    times = [(*label, run.number, run.seconds) for label, runs in solved.items() for run in runs]
    return Comparison(
        **fields,
        **tables,
        verdict=verdict_over_studies(list(verdicts.values()), overall, labels, friedman_p, level),
        verdicts=verdicts,
        ranks=pd.DataFrame({"algorithm": labels, "mean_rank": statistics.mean_ranks(gaps, tolerance)}),
        overall_pairs=overall[:0] if is_single else overall,
        friedman_p=None if is_single else friedman_p,
        level=level,
        tolerance=tolerance,
        hyperparameters=pd.DataFrame(hyperparameters, columns=["study", "algorithm", "name", "value"]),
        times=pd.DataFrame(times, columns=["study", "algorithm", "run", "seconds"]),
    )


def _provenance(named: dict[str, Study], findings: dict[str, list[Note]], notes: list[Note]) -> dict[str, Any]:
    """Give the provenance of all the studies together. Among several, each note names its study."""
    own = {
        name: provenance(study, study.as_read().log, [*findings[name], *study.unused_tables()])
        for name, study in named.items()
    }
    first, *others = own.values()
    log = merged(study.as_read().log for study in named.values())
    files = dict(first["study_files"])
    for number, its in enumerate(others, 2):
        files |= {
            f"study-{number}.toml" if file == "study.toml" else file: text for file, text in its["study_files"].items()
        }
    every_note = [of_study(note, name) if others else note for name, its in own.items() for note in its["notes"]]
    return first | {
        "name": "; ".join(named),
        "currency": first["currency"] if all(its["currency"] == first["currency"] for its in others) else "",
        "assumptions": {name: its["assumptions"][name] for name, its in own.items()},
        "stand_in": list(log.stand_ins),
        "input_hashes": by_file_name(log.hashes),
        "study_files": files,
        "notes": as_shown([*map(Note.read, every_note), *notes]),
        "study_notes": {
            name: [STAND_IN + " ".join(its["stand_in"])] * bool(its["stand_in"]) + its["notes"]
            for name, its in own.items()
        },
    }


def _named(studies: Any) -> dict[str, Study]:
    named: dict[str, Study] = {}
    for study in map(load_study, studies if isinstance(studies, list | tuple) else [studies]):
        study.as_read().require_variables(study.name)
        study.as_read().require_prices()
        name = study.name if study.name not in named else f"{study.name} ({len(named) + 1})"
        named[name] = study if name == study.name else study.set({"name": name})
    if not named:
        raise InputError("A comparison needs at least one study.")
    return named


def _run_count(study: Study, runs: int | None) -> int:
    if runs is None:
        runs = study.tables.optimizer.runs if study.states("optimizer.runs") else DEFAULT_RUNS
    if not isinstance(runs, int | np.integer) or not 2 <= runs <= 100_000:
        raise InputError(f"A comparison needs from 2 to 100,000 runs of each algorithm, not {runs}. 30 is usual.")
    return int(runs)


def _on_best_design(task: Task, runs: list[Run]) -> list[Note]:
    """Give the warnings that `optimize` would give on the best design of all, since they weaken the verdict."""
    return findings_on(task, min((run.outcome for run in runs), key=lambda outcome: outcome.rank))
