"""Plots of a sweep. Panels stand side by side in one pair of matplotlib axes, so that they can be drawn on any."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from hesjax.report.labels import axis_label
from hesjax.report.style import (
    BLACK,
    GREEN,
    GREY,
    ORANGE,
    PALE,
    TYPE_COLOURS,
    WIDE_INCHES,
    colour_of,
    cross_infeasible,
    fill_style,
    finish,
    ink_on,
    keys_down,
    label_of,
    literal,
    resize,
    series_style,
    shortened,
    with_prefixes,
    wrapped,
)
from hesjax.report.sweep_axes import NO_DESIGN, View, is_numeric, winners

MOST_LINES, MOST_BARS = 6, 24
MOST_LABELLED = (24, 14)  # columns and rows of cells that each have room for some text
GAP = 0.08  # between panels, as a share of one


def _title(column: str) -> str:
    return literal(axis_label(column)[0], 44)


def _lay_out(ax: Axes, view: View, places: np.ndarray, currency: str) -> tuple[np.ndarray, str]:
    """Mark the levels of x at these places in each panel, which is 1 wide. Gives each cell's x, and the label."""
    panels = view.texts(view.panels)
    texts, lefts = [literal(text, 28) for text in view.texts(view.x)], np.arange(len(panels)) * (1 + GAP)
    letters = (85 if len(panels) > 1 else 45) / len(panels)  # that fit under a panel
    height_inches, each = 3.9, int(1.15 * letters / len(texts)) - 1
    if is_numeric(view.cells[view.x]):
        shown = _spaced(places, (max(map(len, texts)) + 1.5) / letters)
    elif each >= 7:
        shown, texts = list(range(len(texts))), [wrapped(text, each, 4) for text in view.texts(view.x)]
        height_inches += 0.14 * max(text.count("\n") for text in texts)
    else:
        shown = _spaced(places, 3 / letters)
        ax.tick_params(axis="x", labelrotation=90)
        height_inches += 0.07 * max(map(len, texts))
    ax.set_xticks((lefts[:, None] + places[shown]).ravel(), [texts[at] for at in shown] * len(panels), fontsize=8)
    ax.set_xlim(0, lefts[-1] + 1)
    resize(ax, WIDE_INCHES if view.panels else 5.6, height_inches)
    if view.panels:
        top = ax.secondary_xaxis("top")
        top.set_xticks(lefts + 0.5, [wrapped(text, int(letters)) for text in panels], fontsize=9)
        top.set_xlabel(label_of(view.panels, currency), fontsize=9)
        top.tick_params(length=0)
        top.spines[:].set_visible(False)
    held = "; ".join(f"{_title(axis)} {literal(value, 48)}" for axis, value in view.held.items())
    label = label_of(view.x, currency) + f"\n{fill(f'Held: {held}', int(letters * len(panels) * 1.2))}" * bool(held)
    return lefts[view.places(view.panels)] + places[view.places(view.x)], label


def _spaced(places: np.ndarray, least_gap: float) -> list[int]:
    shown = [0]
    for index, place in enumerate(places):
        shown += [index] * bool(place - places[shown[-1]] >= least_gap)
    return shown


class CellMap:
    """The cells of a view as rectangles."""

    def __init__(self, ax: Axes, view: View, currency: str) -> None:
        self.ax, self.view = ax, view
        columns, rows, panels = (len(view.levels(axis)) for axis in (view.x, view.y, view.panels))
        self.x, self.x_label = _lay_out(ax, view, (np.arange(columns) + 0.5) / columns, currency)
        self.y, self.width, self.shape = view.places(view.y), 1 / columns, (panels, rows, columns)
        self.has_room = columns * panels <= MOST_LABELLED[0] / (1 if view.panels else 2) and rows <= MOST_LABELLED[1]
        self.y_label = label_of(view.y, currency).replace(" (", "\n(") if view.y else ""
        shown = _spaced(np.arange(rows), rows / MOST_LABELLED[1]) if view.y else []
        ax.set_yticks(shown, [wrapped(view.texts(view.y)[at], 22) for at in shown], fontsize=8)
        ax.set_ylim(-0.5, rows - 0.5)
        ax.spines[:].set_visible(False)

    def paint(self, values: np.ndarray, **style: Any) -> Any:
        """`values` has a number or a colour for each cell."""
        view, table = self.view, np.full((*self.shape, *values.shape[1:]), np.nan)
        table[view.places(view.panels), self.y, view.places(view.x)] = values
        for panel, its in enumerate(table):
            edges = panel * (1 + GAP) + np.linspace(0, 1, self.shape[2] + 1), np.arange(self.shape[1] + 1) - 0.5
            lines: dict[str, Any] = {"edgecolors": "white", "linewidth": 0.5} if self.has_room else {"rasterized": True}
            mesh = self.ax.pcolormesh(*edges, its, **lines, **style)
        return mesh

    def write(self, cells: Sequence[int], texts: Sequence[str], colours: Sequence[Any]) -> None:
        for cell, text, colour in zip(cells, texts, colours, strict=True):
            style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 7, "in_layout": False}
            self.ax.text(self.x[cell], self.y[cell], text, color=ink_on(colour), **style)

    def mark(self) -> None:
        size, corner = (30, 0.32) if self.has_room else (max(4000 / np.prod(self.shape), 2), 0)
        _mark_doubtful(self.ax, self.x, self.y, self.view.cells, min(size, 30), (corner * self.width, corner))


def _mark_doubtful(
    ax: Axes, x: np.ndarray, y: np.ndarray, cells: pd.DataFrame, size: float = 50, shift: tuple[float, float] = (0, 0)
) -> None:
    failed, unsure = (cells["error"] != "").to_numpy(), np.asarray(cells.get("unsure", np.zeros(len(cells), bool)))
    cross_infeasible(ax, x, y, cells["feasible"].to_numpy() | failed, size)
    if unsure.any():
        ring: dict[str, Any] = {"facecolors": "white" if any(shift) else "none", "edgecolors": BLACK, "zorder": 3}
        ax.scatter(
            x[unsure] + shift[0],
            y[unsure] + shift[1],
            size * (0.6 if any(shift) else 1.6),
            **ring,
            label="runs disagree",
        )
    if (failed & np.isfinite(y)).any():
        ax.scatter(x[failed], y[failed], size, BLACK, marker="_", label="failed", zorder=3)


def type_map(ax: Axes, view: View, types: Sequence[str], currency: str) -> None:
    """`types` are those of the whole sweep, so that each has one colour and one number in every map."""
    grid, found = CellMap(ax, view, currency), winners(view.cells).to_numpy()
    colours = {name: to_rgb(TYPE_COLOURS[index % len(TYPE_COLOURS)]) for index, name in enumerate(types)}
    grid.paint(np.array([colours.get(name, (1.0, 1.0, 1.0)) for name in found]))
    labelled = np.flatnonzero(found != NO_DESIGN).tolist()
    if not grid.has_room:  # one cell of each type in each panel, nearest their middle
        table = pd.DataFrame({"x": grid.x, "y": grid.y / grid.shape[1]}).iloc[labelled]
        groups = [found[labelled], view.places(view.panels)[labelled]]
        labelled = (
            (table - table.groupby(groups).transform("mean")).pow(2).sum(axis=1).groupby(groups).idxmin().tolist()
        )
    grid.write(labelled, [str(types.index(name) + 1) for name in found[labelled]], [*map(colours.get, found[labelled])])
    grid.mark()
    keys = [
        Patch(color=colours[name], label=f"{index}: {literal(name, 60)}")
        for index, name in enumerate(types, 1)
        if name in found
    ]
    finish(ax, "Winning system type", grid.x_label, grid.y_label, more_keys=keys)


def heat_map(ax: Axes, view: View, column: str, currency: str) -> None:
    grid, cells = CellMap(ax, view, currency), view.cells
    values, unit = _values(cells, column, currency)
    values = np.where(cells["feasible"], values, np.nan)
    known = np.flatnonzero(np.isfinite(values))
    least, most = (values[known].min(), values[known].max()) if len(known) else (0.0, 1.0)
    mesh = grid.paint(values, cmap="cividis", vmin=least, vmax=most if most > least else least + (abs(least) or 1))
    with_prefixes(ax.figure.colorbar(mesh, ax=ax, label=unit, pad=0.02).ax.yaxis)
    if grid.has_room and grid.shape[0] * grid.shape[2] <= 18:
        grid.write(known.tolist(), [shortened(value, 3) for value in values[known]], mesh.to_rgba(values[known]))
    grid.mark()
    finish(ax, _title(column), grid.x_label, grid.y_label)


def _values(cells: pd.DataFrame, column: str, currency: str) -> tuple[np.ndarray, str]:
    """And their unit."""
    values, unit = cells[column].to_numpy(float).round(9), axis_label(column, currency)[1]
    return (100 * values, "%") if unit == "fraction" else (values, literal(unit))


def lines(ax: Axes, view: View, column: str, currency: str) -> None:
    """Over names and not numbers, the points are not joined; with no other axis they are bars."""
    view = view.thinned(view.y, MOST_LINES)
    cells, values, is_joined = view.cells, view.levels(view.x), is_numeric(view.cells[view.x])
    y, unit = _values(cells, column, currency)
    unit = unit or "value"
    if not is_joined and not view.y and not view.held and len(cells) <= MOST_BARS:
        rows = np.arange(len(cells))
        ax.barh(rows, np.where(np.isfinite(y), y, np.nan), color=np.where(cells["feasible"], colour_of(column), PALE))
        ax.set_yticks(rows, [wrapped(view.texts(view.x)[at], 32) for at in view.places(view.x)], fontsize=8)
        ax.invert_yaxis()
        _mark_doubtful(ax, y, rows, cells)
        finish(ax, _title(column), unit, label_of(view.x, currency))
        return
    places = np.array(values if is_joined else range(len(values)), float)
    x, x_label = _lay_out(ax, view, 0.08 + 0.84 * (places - places[0]) / (np.ptp(places) or 1), currency)
    table = pd.DataFrame({"x": x, "y": y, "line": view.places(view.y), "panel": view.places(view.panels)})
    for (line, panel), its in table.sort_values("x").groupby(["line", "panel"]):
        style: dict[str, Any] = series_style(line) | ({} if is_joined else {"linestyle": "none"})
        label = literal(view.texts(view.y)[line]) if view.y and panel == 0 else None
        ax.plot(its["x"], its["y"], label=label, markevery=max(len(its) // 12, 1) if is_joined else 1, **style)
    for panel in range(1, len(view.levels(view.panels))):
        ax.axvline(panel * (1 + GAP) - GAP / 2, color=PALE, linewidth=1)
    _mark_doubtful(ax, x, y, cells)
    finish(ax, _title(column), x_label, unit, label_of(view.y, currency) if view.y else None)


def effect_bars(ax: Axes, effects: pd.DataFrame, column: str) -> None:
    rows = np.arange(len(effects))
    labels = {"effect": f"variance of: {_title(column)}", "type_changes": "changes the type"}
    labels |= {"feasibility_changes": "decides feasibility"} if effects["feasibility_changes"].any() else {}
    for turn, (name, label) in enumerate(labels.items()):
        ax.barh(rows + 0.27 * (turn - 1), 100 * effects[name], 0.27, **fill_style((GREY, ORANGE, GREEN)[turn], label))
    ax.set_xlim(0, 100)
    keys_down(ax, effects.index)
    finish(ax, "Effect of each axis", "share (%)", "")
