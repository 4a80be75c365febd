"""Rank a sweep's axes by their effect, and cut its cells down to those that one plot can show."""

import re
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hesjax.errors import InputError, suggest
from hesjax.report.blocks import without_folders
from hesjax.words import number

MOST_PANELS = 4


def varied_axes(cells: pd.DataFrame, axes: Sequence[str]) -> list[str]:
    """The axes along which the cells differ. The cases count as one axis, whatever keys each of them sets."""
    varied = [axis for axis in axes if cells[axis].nunique(dropna=False) > 1]
    if "case" in varied:
        by_case = cells.groupby("case")
        varied = [axis for axis in varied if axis == "case" or by_case[axis].nunique(dropna=False).max() > 1]
    return varied or list(axes[:1])


def is_numeric(values: pd.Series) -> bool:
    return values.dtype.kind in "if"


def levels(values: pd.Series) -> list[Any]:
    """The distinct values of an axis: numbers in rising order, and others in the study's order."""
    return sorted(values.unique().tolist()) if is_numeric(values) else values.unique().tolist()


def level_texts(values: pd.Series, digits: int = 4) -> dict[Any, str]:
    """The text of each level. The path of a file keeps only the folders that tell it from the other levels."""
    texts = {value: number(value, digits) for value in values.unique().tolist()}
    short = {value: without_folders(text) for value, text in texts.items()}
    if len(set(short.values())) == len(short):
        return short
    parts = {value: re.split(r"[\\/]", text) for value, text in texts.items() if text != short[value]}
    shared = sum(1 for _ in takewhile(lambda names: len(set(names)) == 1, zip(*parts.values(), strict=False)))
    return texts | {value: "/".join(own[min(shared, len(own) - 1) :]) for value, own in parts.items()}


def effects(cells: pd.DataFrame, axes: Sequence[str], column: str) -> pd.DataFrame:
    """A row for each axis, the strongest first, with its `effect`, `type_changes` and `feasibility_changes`.

    The effect is the share of the column's variance, over the feasible cells, that remains with all other axes held.
    The other two are shares of the lines of cells along the axis: those in which more than one type wins, and those
    that have both feasible and infeasible cells.
    """
    values = cells[column].astype(float).where(cells["feasible"]).replace([np.inf, -np.inf], np.nan)
    variance = values.var() if values.max() - values.min() > 1e-9 * values.abs().max() else np.nan
    types = cells["type"].where(cells["feasible"] & cells["type"].ne(""))
    feasible, rows = cells["feasible"].where(cells["error"] == ""), {}
    for axis in axes:
        others = [cells[other] for other in axes if other != axis] or [pd.Series(0, cells.index)]
        kinds = types.groupby(others, dropna=False).nunique()
        rows[axis] = {
            "effect": (values - values.groupby(others, dropna=False).transform("mean")).var() / variance,
            "type_changes": (kinds[kinds > 0] > 1).mean(),
            "feasibility_changes": (feasible.groupby(others, dropna=False).nunique() > 1).mean(),
        }
    return strongest_first(pd.DataFrame.from_dict(rows, orient="index"), "effect")


def strongest_first(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Sort the axes by this measure, or by how often they decide feasibility if that is greater."""
    return table.iloc[np.argsort(-table[[measure, "feasibility_changes"]].max(axis=1), kind="stable")]


class View(NamedTuple):
    """The cells of one plot, which differ in up to three axes. `y` and `panels` are None if no axis is left."""

    cells: pd.DataFrame
    x: str
    y: str | None
    panels: str | None
    held: dict[str, str]  # the other axes' values, as text

    def places(self, axis: str | None) -> np.ndarray:
        """Each cell's place among the axis's levels."""
        return pd.Index(self.levels(axis)).get_indexer(self.cells[axis]) if axis else np.zeros(len(self.cells), int)

    def levels(self, axis: str | None) -> list[Any]:
        return levels(self.cells[axis]) if axis else [None]

    def texts(self, axis: str | None) -> list[str]:
        return [*map(level_texts(self.cells[axis]).__getitem__, self.levels(axis))] if axis else [""]

    def thinned(self, axis: str | None, most: int) -> "View":
        """The same view, with at most so many levels of this axis, evenly spread."""
        kept = np.linspace(0, len(self.levels(axis)) - 1, most).round()
        return self._replace(cells=self.cells[np.isin(self.places(axis), kept)])


def view_of(
    cells: pd.DataFrame, ranked: Sequence[str], roles: Sequence[str | None], at: Mapping[str, Any] | None
) -> View:
    """Choose the axes to draw, and hold each of the others at one value.

    `roles` are the axes that the user asked for as x, y and panels, and `at` the values that the user asked to hold.
    The first of the `ranked` axes fill the roles that are None.
    """
    at, named = dict(at or {}), [axis for axis in roles if axis is not None]
    for axis in (*named, *at):
        if axis not in ranked:
            raise InputError(f"{axis!r} is not an axis along which this sweep varies. {suggest(str(axis), ranked)}")
    if len({*named, *at}) < len(named) + len(at):
        raise InputError("An axis can be drawn or held only once. Give each another role.")
    spare = [axis for axis in ranked if axis not in (*named, *at)][: 3 - len(named)]
    spare.sort(key=lambda axis: (not is_numeric(cells[axis]), -cells[axis].nunique()))
    x, y, panels = (axis or (spare.pop(0) if spare else None) for axis in roles)
    if x is None:
        raise InputError("No axis is left to draw along. Name one as x, or hold fewer.")
    held = {}
    for axis in (axis for axis in ranked if axis not in (x, y, panels)):
        is_held = _holding(cells, axis, at.get(axis))
        held[axis], cells = level_texts(cells[axis])[cells.loc[is_held, axis].tolist()[0]], cells[is_held]
    return View(cells, x, y, panels, held).thinned(panels, MOST_PANELS)


def _holding(cells: pd.DataFrame, axis: str, value: Any) -> Any:
    """Which cells have this value of the axis. For None, take the value that has the most feasible cells.

    If several values tie for that, take the middle one of numbers, and the first one of names.
    """
    column, known = cells[axis], levels(cells[axis])
    if value is None:
        feasible = cells["feasible"].groupby(column).sum()
        best = [level for level in known if feasible[level] == feasible.max()]
        value = best[(len(best) - 1) // 2 if is_numeric(column) else 0]
    is_number = is_numeric(column) and isinstance(value, int | float)
    is_held = np.isclose(column, value, rtol=1e-9, atol=0) if is_number else column == value
    if not is_held.any():
        raise InputError(f"No cell has {axis} = {value!r}. {suggest('', map(repr, known))}")
    return is_held
