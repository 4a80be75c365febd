"""Metrics for a table of designs."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hesjax.engine.batches import evaluate_designs
from hesjax.engine.machine import Machine
from hesjax.engine.prepared import PreparedScenario
from hesjax.errors import InputError, suggest
from hesjax.model.dispatch.choice import strategy_of
from hesjax.notes import Note, warning
from hesjax.results.provenance import where_and_how
from hesjax.schema.keys import OverYears
from hesjax.study.build import range_allowed
from hesjax.study.study import Study, StudyLike, load_study
from hesjax.study.tables import resolve
from hesjax.study.values import extreme_rows

PRECISIONS = {"float64": np.float64, "float32": np.float32}


def evaluate(
    study: StudyLike,
    designs: Any,
    metrics: Sequence[str] | None = None,
    *,
    precision: str = "float64",
    device: str | None = None,
) -> pd.DataFrame:
    """Compute the metrics of many designs at once.

    Args:
        study: A `Study`, or anything that `load_study` takes.
        designs: A DataFrame, or anything that makes one, with a row per design. Its columns are dotted paths: each of
            the study's ranges, and any other key that could be a range, such as a set point of `auto`.
        metrics: The names of the metrics to compute. All by default; fewer are faster.
        precision: "float64", or "float32", which the search uses and which is about twice as fast.
        device: "cpu" or "gpu". By default a GPU, if there is one.

    Returns:
        A DataFrame with the index of `designs` and a column per metric. Its `attrs` hold `notes`, `stand_in`,
        `device` and `loop`, as a result does.

    Example:
        >>> import hesjax
        >>> generator = {"rated_kw": 20, "capital_per_kw": 500, "fuel_price_per_l": 1}
        >>> study = {"load": {"series": 10}, "generator": generator}
        >>> hesjax.evaluate(study, {"generator.rated_kw": [5, 8, 10]}, ["capital_cost", "unmet_fraction"])
           capital_cost  unmet_fraction
        0        2500.0             0.5
        1        4000.0             0.2
        2        5000.0             0.0
    """
    study, table = load_study(study), _as_table(designs)
    known = study.system.metric_names
    names = list(known) if metrics is None else [metrics] if isinstance(metrics, str) else list(metrics)
    for name in names or [""]:
        study.system.check_metric(name)
    if precision not in PRECISIONS:
        raise InputError(f"There is no precision {precision!r}. {suggest('', PRECISIONS)}")
    if missing := [path for path in study.variables if path not in table]:
        raise InputError(f"The designs lack {', '.join(missing)}, which the study gives a range. Add those columns.")
    values = _numbers(table)
    if len(table) == 0:
        return pd.DataFrame(np.empty((0, len(names))), table.index, names)
    study = _checked(study, table, values)
    prepared = study.prepared()
    notes = [*prepared.log.notes, *_unsought(prepared, list(table)), *_unchecked_years(study)]
    _warn_of(notes)
    figures, executions = evaluate_designs(
        prepared.system, prepared.signals, list(table), values, names, Machine.find(device), PRECISIONS[precision]
    )
    computed, on_loops = where_and_how(executions)
    _warn_of(on_loops)
    result = pd.DataFrame(figures, table.index, names)
    result.attrs = {"stand_in": list(prepared.log.stand_ins), "notes": [*map(str, notes + on_loops)], **computed}
    return result


def _warn_of(notes: list[Note]) -> None:
    for note in notes:
        if note.is_warning:
            warnings.warn(note.text, stacklevel=3)


def _unsought(case: PreparedScenario, paths: list[str]) -> list[Note]:
    """Warn of set points that simulate would find, and that the designs leave out."""
    left_out = ", ".join(
        path for path, each in case.variables.items() if path not in paths and each.neutral is not None
    )
    if not left_out or strategy_of(case.system).note_if_unset:
        return []
    return [warning(f"unlike simulate, evaluate does not seek the best {left_out}. Give each a column.")]


def _unchecked_years(study: Study) -> list[Note]:
    """Warn of a change over the years, since evaluate does not run its designs through the whole project."""
    simulated, project = study.system.economics.simulated_years, study.system.economics.project_years
    changing = [path for path, value in study.resolved.items() if resolve(path).key.marked(OverYears) and value]
    if not changing or simulated == project:
        return []
    return [warning(f"{changing[0]} stops after year {simulated}. Set economics.simulated_years = {project}.")]


def _as_table(designs: Any) -> pd.DataFrame:
    if isinstance(designs, dict | pd.Series) and all(np.isscalar(value) for value in dict(designs).values()):
        designs = [dict(designs)]
    try:
        table = pd.DataFrame(designs)
    except (TypeError, ValueError) as error:
        raise InputError(f"The designs are not a table ({error}). Give a DataFrame with paths as columns.") from error
    if not table.columns.is_unique or not all(isinstance(name, str) for name in table.columns):
        raise InputError('Each column of the designs needs a dotted path of its own, such as "pv.rated_kw".')
    return table


def _numbers(table: pd.DataFrame) -> np.ndarray:
    is_numeric = all(kind.kind in "iuf" for kind in table.dtypes)
    values = (table if is_numeric else table.apply(pd.to_numeric, errors="coerce")).to_numpy(float, na_value=np.nan)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f"designs, row {table.index[row]}: {table.columns[column]} is {table.iloc[row, column]}. Give a number."
        )
    return values


def _checked(study: Study, table: pd.DataFrame, values: np.ndarray) -> Study:
    """Check the designs, and return the study to run. Outside its ranges, the most extreme rows are checked."""
    paths = list(table)
    ranges = [study.variables.get(path) for path in paths]
    spans = zip(ranges, values.min(axis=0), values.max(axis=0), strict=True)
    if all(each and each.lower <= least and most <= each.highest for each, least, most in spans):
        return study
    for path in paths:
        if not range_allowed(path):
            raise InputError(f"designs: {path} cannot differ between designs. Set it in the study, or use sweep.")
    for row in extreme_rows(paths, values):
        changes = dict(zip(paths, values[row].tolist(), strict=True))
        fixed = study.with_changes(changes, f"designs, row {table.index[row]}")
    if idle := [path for path in paths if path not in fixed.resolved]:
        raise InputError(f"designs: {idle[0]} is not used by this study. Remove that column.")
    return study if all(ranges) else fixed
