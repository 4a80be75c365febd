"""Metrics for a table of designs."""

import warnings
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from hesjax.engine.batches import evaluate_designs
from hesjax.engine.machine import Machine
from hesjax.errors import InputError, suggest
from hesjax.model.metrics import METRICS
from hesjax.study.build import range_allowed
from hesjax.study.study import Study, StudyLike, load_study

PRECISIONS = {"float64": np.float64, "float32": np.float32}


def evaluate(
    study: StudyLike,
    designs: Any,
    metrics: Sequence[str] | None = None,
    *,
    precision: str = "float64",
    device: str | None = None,
) -> pd.DataFrame:
    """One row of metrics per row of `designs`, whose columns are dotted paths.

    Only the named metrics are computed. `precision="float32"`, which the search uses, is about twice as fast.
    """
    study, table = load_study(study), _as_table(designs)
    names = list(METRICS) if metrics is None else [metrics] if isinstance(metrics, str) else list(metrics)
    for name in names or [""]:
        if name not in METRICS:
            raise InputError(f"{name!r} is not a metric. {suggest(name, METRICS)}")
    if precision not in PRECISIONS:
        raise InputError(f"There is no precision {precision!r}. {suggest('', PRECISIONS)}")
    if missing := [path for path in study.variables if path not in table]:
        raise InputError(f"The designs lack {', '.join(missing)}, which the study gives a range. Add those columns.")
    values = _numbers(table)
    if len(table) == 0:
        return pd.DataFrame(np.empty((0, len(names))), table.index, names)
    prepared = _checked(study, table, values).prepared()
    for note in prepared.log.notes:
        if note.startswith("Warning: "):
            warnings.warn(note.removeprefix("Warning: "), stacklevel=2)
    figures = evaluate_designs(
        prepared.system, prepared.signals, list(table), values, names, Machine.find(device), PRECISIONS[precision]
    )
    result = pd.DataFrame(figures, table.index, names)
    result.attrs = {"stand_in": list(prepared.log.stand_ins), "notes": list(prepared.log.notes)}
    return result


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
    """The study to run. Rows within its ranges are valid already; else the extreme rows stand for all."""
    paths = list(table)
    ranges = [study.variables.get(path) for path in paths]
    spans = zip(ranges, values.min(axis=0), values.max(axis=0), strict=True)
    if all(each and each.lower <= least and most <= each.highest for each, least, most in spans):
        return study
    for path in paths:
        if not range_allowed(path):
            raise InputError(f"designs: {path} cannot differ between designs. Set it in the study, or use sweep.")
    pairs = [(a, b) for a, b in combinations(range(len(paths)), 2) if paths[a].split(".")[0] == paths[b].split(".")[0]]
    measures = [*values.T, *(values[:, a] - values[:, b] for a, b in pairs)]
    for row in sorted({int(pick(measure)) for measure in measures for pick in (np.argmin, np.argmax)}):
        fixed = study.with_changes(
            dict(zip(paths, values[row].tolist(), strict=True)), f"designs, row {table.index[row]}"
        )
    if idle := [path for path in paths if path not in fixed.resolved]:
        raise InputError(f"designs: {idle[0]} is not used by this study. Remove that column.")
    return study if all(ranges) else fixed
