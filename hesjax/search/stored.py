"""What the folder of a sweep or a comparison already holds, and which of it can be used again."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hesjax.assess.outcome import judge_all
from hesjax.errors import InputError
from hesjax.results.checkpoint import Checkpoint
from hesjax.search.fingerprint import Fingerprint, cell_name, fingerprint_of, first_release_fingerprint_of
from hesjax.search.schedule import Assignment
from hesjax.search.sweep_cells import Cell, renewed_cells, runs_asked
from hesjax.search.tasks import Run, stored_executions
from hesjax.study.scenarios import Scenario
from hesjax.study.study import Study

CELL_KEYS = {"feasible", "design", "metrics", "broken_limits", "findings", "notes", "stand_in", "input_hashes"}


class StoredCells:
    """`complete` cells need no more work; the `earlier` ones were asked for another number of runs."""

    def __init__(self, checkpoint: Checkpoint, study: Study, scenarios: Mapping[int, Scenario]) -> None:
        fingerprint, record = fingerprint_of(study), checkpoint.record
        self.checkpoint = checkpoint
        self.names = {number: cell_name(study, fingerprint, scenario) for number, scenario in scenarios.items()}
        if record.get("format") == 1:
            _check_same_study(checkpoint, first_release_fingerprint_of(study))
            for number, name in self.names.items():
                checkpoint.rename(f"{number:06}", name)
        elif record:
            _check_same_study(checkpoint, fingerprint)
        self.stored = checkpoint.names()
        checkpoint.require_overlap(self.stored, self.names.values())
        checkpoint.write_record(**fingerprint._asdict())

        cells = dict(renewed_cells(study, self._read(scenarios, runs_asked(study))))
        self.complete = {number: cell for number, cell in cells.items() if cell["runs_asked"] == runs_asked(study)}
        self.earlier = {number: cell for number, cell in cells.items() if number not in self.complete}
        unused = len(self.stored - set(self.names.values()))
        self.notes = checkpoint.kept_note([cell["made_by"] for cell in self.complete.values()], len(scenarios), unused)
        if reused := [cell["made_by"] for cell in self.earlier.values() if cell.get("found")]:
            made_by = " and ".join(sorted(set(reused)))
            self.notes.append(f"{len(reused):,} cells went on from stored runs; hesjax {made_by} made those.")

    def _read(self, scenarios: Mapping[int, Scenario], asked: Any) -> Iterator[tuple[int, Scenario, Cell]]:
        for number, name in self.names.items():
            cell = self.checkpoint.read(name) if name in self.stored else None
            if cell and set(cell) >= CELL_KEYS:
                if "runs_asked" not in cell:  # the first release's, which a later number of runs must not pass for
                    self.checkpoint.add(name, cell := cell | {"runs_asked": asked})
                yield number, scenarios[number], cell

    def add(self, number: int, cell: Cell) -> None:
        self.checkpoint.add(self.names[number], cell)


def _check_same_study(checkpoint: Checkpoint, current: Fingerprint) -> None:
    if checkpoint.record["study_sha256"] != current.study_sha256:
        raise checkpoint.refusal()
    for (name, before), (_, now) in zip(checkpoint.record["files"], current.files, strict=False):
        if before not in (None, now):
            raise InputError(
                f"{checkpoint.folder} was made from another {name}. Restore that file, or choose a new folder."
            )


def resume_runs(checkpoint: Checkpoint, assignments: Mapping[str, Assignment]) -> list[str]:
    """Give each assignment, by its name, its stored runs, and have it store its new ones. Returns notes on that."""
    files = defaultdict(list)
    for file in sorted(checkpoint.names()):
        files[file.partition("-")[0]].append(file)
    checkpoint.require_overlap(files, assignments)
    checkpoint.write_record()
    versions, stored = {}, set()
    for name, its_files in files.items():
        for part in filter(None, map(checkpoint.read, its_files)):
            runs = part.get("runs", [])
            stored |= {(name, run["number"]) for run in runs}
            for run in _runs_that_hold(assignments[name], runs) if name in assignments else ():
                assignments[name].runs[run.number], versions[name, run.number] = run, part["made_by"]
    for name, assignment in assignments.items():

        def store(runs: list[Run], name: str = name) -> None:
            checkpoint.add(f"{name}-{runs[0].number:06}-{len(runs)}", {"runs": [*map(_plain, runs)]})

        assignment.on_runs = store
    total = sum(each.task.effort.most_runs for each in assignments.values())
    return checkpoint.kept_note(list(versions.values()), total, len(stored - set(versions)))


def _plain(run: Run) -> dict[str, Any]:
    found = {"design": run.outcome.design, "cost": run.outcome.cost, "improvements": run.improvements.tolist()}
    spent = {"evaluations": run.evaluations, "seconds": run.seconds, "executions": sorted(run.executions)}
    return {"number": run.number, **spent, **found}


def _runs_that_hold(assignment: Assignment, stored: list[dict[str, Any]]) -> Iterator[Run]:
    """A run whose design now costs something else was made on another problem, and so would not compare."""
    stored = [run for run in stored if run["number"] < assignment.task.effort.most_runs]
    for run, outcome in zip(stored, judge_all(assignment.task.cases, [run["design"] for run in stored]), strict=True):
        if np.isclose(outcome.cost, run["cost"], rtol=1e-9, atol=0, equal_nan=True):
            history, seconds = np.array(run["improvements"]), run.get("seconds", np.nan)
            yield Run(run["number"], [outcome], history, run["evaluations"], seconds, stored_executions(run))
