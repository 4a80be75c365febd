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

TYPE, NO_DESIGN = "type", "no feasible design"
MOST_PANELS = 4


def varied_axes(cells: pd.DataFrame, axes: Sequence[str]) -> list[str]:
    """The cases are one axis, whatever each of them sets."""
    varied = [axis for axis in axes if cells[axis].nunique(dropna=False) > 1]
    if "case" in varied:
        by_case = cells.groupby("case")
        varied = [axis for axis in varied if axis == "case" or by_case[axis].nunique(dropna=False).max() > 1]
    return varied or list(axes[:1])


def is_numeric(values: pd.Series) -> bool:
    return values.dtype.kind in "if"


def levels(values: pd.Series) -> list[Any]:
    """Numbers rise, and all else keeps the study's order."""
    return sorted(values.unique().tolist()) if is_numeric(values) else values.unique().tolist()


def level_texts(values: pd.Series, digits: int = 4) -> dict[Any, str]:
    """By level. Files keep only as many of their folders as tell them apart."""
    texts = {value: number(value, digits) for value in values.unique().tolist()}
    short = {value: without_folders(text) for value, text in texts.items()}
    if len(set(short.values())) == len(short):
        return short
    parts = {value: re.split(r"[\\/]", text) for value, text in texts.items() if text != short[value]}
    shared = sum(1 for _ in takewhile(lambda names: len(set(names)) == 1, zip(*parts.values(), strict=False)))
    return texts | {value: "/".join(own[min(shared, len(own) - 1) :]) for value, own in parts.items()}


def winners(cells: pd.DataFrame) -> pd.Series:
    return cells[TYPE].where(cells["feasible"], NO_DESIGN)


def effects(cells: pd.DataFrame, axes: Sequence[str], column: str) -> pd.DataFrame:
    """By axis, strongest first: its `effect`, and its shares of `type_changes` and of `feasibility_changes`.

    The effect is the share of the column's variance over the feasible cells that remains with all other axes held.
    A change is a line of cells along the axis that has two feasible winners, or both feasible and infeasible cells.
    """
    values = cells[column].astype(float).where(cells["feasible"]).replace([np.inf, -np.inf], np.nan)
    variance = values.var() if values.max() - values.min() > 1e-9 * values.abs().max() else np.nan
    types = cells[TYPE].where(cells["feasible"]) if TYPE in cells else values * np.nan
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
    """An axis that decides whether any design will do is strong too."""
    return table.iloc[np.argsort(-table[[measure, "feasibility_changes"]].max(axis=1), kind="stable")]


class View(NamedTuple):
    """Cells that differ in up to three axes. A role that no axis has is None."""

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
        """With evenly spread values of this axis."""
        kept = np.linspace(0, len(self.levels(axis)) - 1, most).round()
        return self._replace(cells=self.cells[np.isin(self.places(axis), kept)])


def view_of(
    cells: pd.DataFrame, ranked: Sequence[str], roles: Sequence[str | None], at: Mapping[str, Any] | None
) -> View:
    """`roles` are the axes asked for as x, y and panels. The strongest of the `ranked` ones fill the other roles."""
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
    """Which cells have this value. By default the one with the most feasible cells; of such, the middle or first."""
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
