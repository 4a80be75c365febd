"""Rank a sweep's axes by their effect, and cut its cells down to those that one plot can show."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hesjax.errors import InputError, suggest
from hesjax.report.escaping import without_folders
from hesjax.report.words import number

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


def level_text(value: Any, digits: int = 4) -> str:
    return without_folders(number(value, digits))


def winners(cells: pd.DataFrame) -> pd.Series:
    return cells[TYPE].where(cells["feasible"], NO_DESIGN)


def effects(cells: pd.DataFrame, axes: Sequence[str], column: str) -> pd.DataFrame:
    """By axis, strongest first: its `effect`, and its share of `type_changes`.

    The effect is the share of the column's variance over the feasible cells that remains with all other axes held.
    A change of type is a line of cells along the axis that has more than one feasible winner.
    """
    values = cells[column].astype(float).where(cells["feasible"]).replace([np.inf, -np.inf], np.nan)
    is_flat = not values.max() - values.min() > 1e-9 * values.abs().max()
    rows = {}
    for axis in axes:
        others = [cells[other] for other in axes if other != axis] or [pd.Series(0, cells.index)]
        left = (values - values.groupby(others, dropna=False).transform("mean")).var()
        rows[axis] = {"effect": 0.0 if is_flat else left / values.var(), "type_changes": np.nan}
        if TYPE in cells:
            kinds = cells[TYPE].where(cells["feasible"]).groupby(others, dropna=False).nunique()
            rows[axis]["type_changes"] = (kinds[kinds > 0] > 1).mean()
    return pd.DataFrame.from_dict(rows, orient="index").sort_values("effect", ascending=False, kind="stable")


class View(NamedTuple):
    """Cells that differ in up to three axes. A role that no axis has is None."""

    cells: pd.DataFrame
    x: str
    y: str | None
    panels: str | None
    held: dict[str, Any]  # the other axes' values

    def places(self, axis: str | None) -> np.ndarray:
        """Each cell's place among the axis's levels."""
        return pd.Index(self.levels(axis)).get_indexer(self.cells[axis]) if axis else np.zeros(len(self.cells), int)

    def levels(self, axis: str | None) -> list[Any]:
        return levels(self.cells[axis]) if axis else [None]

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
        known = levels(cells[axis])
        held[axis] = at.get(axis, known[(len(known) - 1) // 2] if is_numeric(cells[axis]) else known[0])
        is_number = is_numeric(cells[axis]) and isinstance(held[axis], int | float)
        is_held = np.isclose(cells[axis], held[axis], rtol=1e-9, atol=0) if is_number else cells[axis] == held[axis]
        if not is_held.any():
            raise InputError(f"No cell has {axis} = {held[axis]!r}. {suggest('', map(repr, known))}")
        cells = cells[is_held]
    return View(cells, x, y, panels, held).thinned(panels, MOST_PANELS)
