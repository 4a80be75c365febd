"""The best design for each scenario."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hesjax.assess.agreement import Agreement
from hesjax.errors import InputError
from hesjax.inputs.log import InputLog
from hesjax.model.registry import METRICS
from hesjax.report.progress import Progress
from hesjax.report.summaries import SEARCH_LONGER
from hesjax.results.checkpoint import Checkpoint, open_checkpoint
from hesjax.results.provenance import merged, provenance
from hesjax.results.scenarios import Sweep
from hesjax.search.fingerprint import fingerprint_of, first_release_fingerprint_of
from hesjax.search.sweep_cells import Cell, renewed_cells, solve_cells
from hesjax.search.workers import WorkerPool, worker_pool
from hesjax.study.study import Study, StudyLike, load_study

FIGURE = re.compile(r"(?<![\w.])-?\d[\d.,e+-]*")  # a number in a sentence, but not a digit in a key
MOST_ALIKE = 3


def sweep(
    study: StudyLike,
    *,
    out: str | os.PathLike[str] | None = None,
    scheduler: Any = None,
    device: str | None = None,
    progress: bool = True,
) -> Sweep:
    """Find the best design for each of the study's scenarios.

    Args:
        study: A `Study` with `[scenarios]`, or anything that `load_study` takes.
        out: A run folder in which to save each cell as it finishes. The same call resumes an interrupted sweep.
        scheduler: A Dask scheduler's address, or a client, to run on a cluster.
        device: "cpu" or "gpu". By default a GPU, if there is one.
        progress: Whether to show progress on standard error.

    Returns:
        A `Sweep`. A scenario that fails has its `error` in `cells`, and does not stop the others.

    Example:
        >>> import hesjax
        >>> study = hesjax.load_study("ardabil").set({"optimizer.runs": 2, "optimizer.generations": 20})
        >>> prices = study.set({"scenarios.grid": {"generator.fuel_price_per_l": [0.6, 1.2]}})
        >>> hesjax.sweep(prices).cells[["generator.fuel_price_per_l", "feasible"]].to_dict("list")
        {'generator.fuel_price_per_l': [0.6, 1.2], 'feasible': [True, True]}
    """
    study = load_study(study)
    if not study.scenarios:
        raise InputError(
            f'{study.name} has no scenarios. Add some, such as [scenarios.grid] "generator.fuel_price_per_l" = [1, 2].'
        )
    with worker_pool(scheduler, device) as workers:
        if out is None:
            return _swept(study, workers, None, progress)
        fingerprints = fingerprint_of(study), first_release_fingerprint_of(study)
        with open_checkpoint(Path(out), fingerprints, len(workers.machine.devices)) as checkpoint:
            result = _swept(study, workers, checkpoint, progress)
            checkpoint.finish(result)
            return result


def _swept(study: Study, workers: WorkerPool, checkpoint: Checkpoint | None, progress: bool) -> Sweep:
    """Search the cells that the checkpoint lacks, and store each as it finishes."""
    cells, cores = (checkpoint.cells(), checkpoint.cores) if checkpoint else ({}, len(workers.machine.devices))
    renewed = dict(renewed_cells(study, cells))
    cells = {number: cell for number, cell in (cells | renewed).items() if cell}
    with Progress("Sweeping", study.scenarios.count - len(cells), progress) as meter:
        kept = [(number, cell) for number, cell in renewed.items() if cell]
        for number, cell in chain(kept, solve_cells(study, workers, cores, set(cells), meter)):
            if checkpoint and "error" not in cell:  # a failed cell is tried again next time
                checkpoint.add(number, cell)
            cells[number] = cell
    return _result(study, [cells[number] for number in range(study.scenarios.count)])


def _result(study: Study, cells: list[Cell]) -> Sweep:
    scenarios, solved = list(study.scenarios), [cell for cell in cells if "error" not in cell]
    if not solved and len({cell["error"] for cell in cells}) == 1:
        raise InputError(cells[0]["error"])
    paths = list(dict.fromkeys(path for cell in solved for path in cell["design"]))
    metrics = dict.fromkeys([*METRICS, *(name for cell in solved for name in cell["metrics"])])
    rows = [
        {"feasible": cell.get("feasible", False), **cell.get("design", {}), **cell.get("metrics", {})} for cell in cells
    ]
    values = [scenario.values for scenario in scenarios]
    axes = {
        f"{path} (scenario)" if path in paths else path: _column([each.get(path) for each in values])
        for path in dict.fromkeys(path for each in values for path in each)
    }
    labels = ({"case": [scenario.case for scenario in scenarios]} if study.scenarios.cases else {}) | axes
    table = pd.concat(
        [pd.DataFrame(labels), pd.DataFrame(rows).reindex(columns=["feasible", *paths, *metrics])], axis=1
    )
    agreements = [
        Agreement(cell.get("runs", 0), cell.get("agreeing_runs", 0), cell.get("median_gap", np.nan)) for cell in cells
    ]
    table = table.join(pd.DataFrame(agreements).assign(unsure=[each.is_unsure for each in agreements]))
    table["warnings"] = [
        " ".join(text for text in cell.get("findings", []) if text.startswith("Warning")) for cell in cells
    ]
    table["error"] = [cell.get("error", "") for cell in cells]
    log = merged(InputLog(cell["notes"], cell["stand_in"], cell["input_hashes"]) for cell in solved)
    return Sweep(
        **provenance(study, log, [*_disagreement(table), *_findings(cells)]),
        goal=study.tables.goal.metric,
        cells=table.rename_axis("cell"),
        axes=list(labels),
        variables=paths,
        scenarios=values,
        broken_limits=[cell.get("broken_limits", []) for cell in cells],
    )


def _column(values: list[Any]) -> list[Any]:
    """An axis's values as one type: booleans or numbers if all are, else text."""
    if all(isinstance(value, bool) for value in values):
        return values
    if all(value is None or (isinstance(value, int | float) and not isinstance(value, bool)) for value in values):
        return [float("nan") if value is None else value for value in values]
    return ["" if value is None else str(value).lower() if isinstance(value, bool) else str(value) for value in values]


def _disagreement(table: pd.DataFrame) -> Iterator[str]:
    if len(unsure := table[table["unsure"]]):
        gap = unsure["median_gap"].max()
        noise = f"A median run is up to {gap:.2%} worse than its cell's best, so" if np.isfinite(gap) else "So"
        yield (
            f"Warning: the runs disagree in {len(unsure):,} of {len(table):,} cells. {noise} differences between "
            f"cells may be the search's noise. {SEARCH_LONGER} {_named(unsure.index.tolist())}"
        )


def _findings(cells: list[Cell]) -> Iterator[str]:
    """Each distinct finding once, with the cells that it applies to. Of those that differ only in figures, a few."""
    alike: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for number, cell in enumerate(cells):
        for finding in cell.get("findings", []):
            alike[FIGURE.sub("", finding)][finding].append(number)
    for where in alike.values():
        for finding in list(where)[:MOST_ALIKE]:
            yield f"{finding} {_named(where.pop(finding))}"
        if where:
            yield (
                "Warning: the same holds elsewhere with other figures: see the column 'warnings' of cells.csv. "
                + _named(sorted(chain(*where.values())))
            )


def _named(cells: list[int]) -> str:
    rest = f" and {len(cells) - 12:,} more" if len(cells) > 12 else ""
    return f"Cells: {', '.join(map(str, cells[:12]))}{rest}."
