"""The plots of a sweep. Panels stand side by side within one matplotlib axes, so that a user can pass any axes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from textwrap import fill
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.report.labels import axis_label
from hesjax.report.plots import canvas
from hesjax.report.plots.canvas import BLACK, BLUE, GREEN, GREY, ORANGE, PALE, finish, label_of, literal, wrapped
from hesjax.report.sweep_axes import View, effects, is_numeric, strongest_first, varied_axes, view_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Dark and light in turn, so that neighbours differ in grey too.
TYPE_COLOURS = (BLUE, canvas.YELLOW, GREEN, PALE, canvas.VERMILION, canvas.SKY, "#332288", ORANGE, GREY, canvas.PURPLE)
MOST_LINES, MOST_BARS = 6, 24
MOST_LABELLED_COLUMNS, MOST_LABELLED_ROWS = 24, 14  # in a map with more, a cell has no room for text
PANEL_GAP = 0.08  # as a share of a panel's width


class SweepPlots(canvas.Plots):
    """The plots of a `Sweep`.

    An axis is named by its path, or is "case". The axes with the strongest effect take the places that you leave open.
    A cross marks a cell that breaks a limit, and a ring marks a cell whose runs disagree.
    """

    _arguments: ClassVar = {
        "column": "A column of `cells`. The goal by default.",
        "x": "The axis along the bottom.",
        "y": "The axis up the side.",
        "lines": "The axis with a line for each value, of which up to six are shown.",
        "panels": "The axis with a panel for each value, of which up to four are shown.",
        "at": "Values by axis, for the axes that are not drawn. By default the value with the most feasible cells.",
    }

    def types(
        self,
        ax: Axes | None = None,
        *,
        x: str | None = None,
        y: str | None = None,
        panels: str | None = None,
        at: Mapping[str, Any] | None = None,
    ) -> Axes:
        """Map the system type that wins in each cell."""
        from matplotlib.patches import Patch

        if "" in (types := self._winning_types):
            raise InputError("The cells of this sweep name no system type. Run the sweep again, to add them.")
        ranked = strongest_first(self._effects(self._result.goal), "type_changes")
        view = view_of(self._result.cells, list(ranked.index), (x, y, panels), at)
        ax = self._begin(ax)
        cell_map = CellMap(ax, view, self._result.currency)
        found = view.cells["type"].where(view.cells["feasible"], "").to_numpy()
        colours = {name: TYPE_COLOURS[index % len(TYPE_COLOURS)] for index, name in enumerate(types)}
        cell_map.paint(np.array([canvas.rgb(colours.get(name, "white")) for name in found]))
        for cell in cell_map.cells_to_label(found):
            cell_map.write(cell, str(types.index(found[cell]) + 1), colours[found[cell]])
        labels = {name: f"{number}: {literal(name, 60)}" for number, name in enumerate(types, 1) if name in found}
        keys = [Patch(color=colours[name], label=label) for name, label in labels.items()]
        return cell_map.finish("Winning system type", keys)

    def heat_map(
        self,
        ax: Axes | None = None,
        column: str | None = None,
        *,
        x: str | None = None,
        y: str | None = None,
        panels: str | None = None,
        at: Mapping[str, Any] | None = None,
    ) -> Axes:
        """Map a metric or a variable over two axes."""
        column = self._checked(column)
        view = self._view(column, (x, y, panels), at)
        ax, (values, unit) = self._begin(ax), self._values_and_unit(view, column)
        cell_map, values = CellMap(ax, view, self._result.currency), np.where(view.cells["feasible"], values, np.nan)
        known = np.flatnonzero(np.isfinite(values)).tolist()
        least, most = (values[known].min(), values[known].max()) if len(known) else (0.0, 1.0)
        most = most if most > least else least + (abs(least) or 1)
        mesh = cell_map.paint(values, cmap="cividis", vmin=least, vmax=most)
        canvas.shorten_ticks(ax.figure.colorbar(mesh, ax=ax, label=unit, pad=0.02).ax.yaxis)
        for cell in known if cell_map.has_room and cell_map.panels * cell_map.columns <= 18 else ():
            cell_map.write(cell, canvas.shortened(values[cell], 3), mesh.to_rgba(values[cell]))
        return cell_map.finish(_title(column))

    def scenarios(
        self,
        ax: Axes | None = None,
        column: str | None = None,
        *,
        x: str | None = None,
        lines: str | None = None,
        panels: str | None = None,
        at: Mapping[str, Any] | None = None,
    ) -> Axes:
        """Plot a metric or a variable as lines along one axis."""
        column = self._checked(column)
        view = self._view(column, (x, lines, panels), at)
        view = view.thinned(view.y, MOST_LINES)
        ax, (values, unit) = self._begin(ax), self._values_and_unit(view, column)
        if not (is_numeric(view.cells[view.x]) or view.y or view.held) and len(values) <= MOST_BARS:
            _draw_bars(ax, view, values, canvas.colour_of(column))  # there is only one axis, and it has names
            return finish(ax, _title(column), unit or "value", self._label(view.x))
        x_label = _draw_lines(ax, view, values, self._result.currency)
        return finish(ax, _title(column), x_label, unit or "value", view.y and self._label(view.y))

    def effects(self, ax: Axes | None = None, column: str | None = None) -> Axes:
        """Rank the axes by their effect on a metric or a variable, beside how often each changes the winning type."""
        column = self._checked(column)
        ax, shares = self._begin(ax), self._effects(column)
        labels = {"effect": f"variance of: {_title(column)}", "type_changes": "changes the type"}
        labels |= {"feasibility_changes": "decides feasibility"} if shares["feasibility_changes"].any() else {}
        for turn, (name, label) in enumerate(labels.items()):
            rows = np.arange(len(shares)) + 0.27 * (turn - 1)
            ax.barh(rows, 100 * shares[name], 0.27, **canvas.fill_style((GREY, ORANGE, GREEN)[turn], label))
        ax.set_xlim(0, 100)
        canvas.label_rows(ax, shares.index)
        return finish(ax, "Effect of each axis", "share (%)", "")

    def _galleries(self) -> canvas.Galleries:
        result, axes = self._result, varied_axes(self._result.cells, self._result.axes)
        columns = [result.goal, "renewable_fraction", *canvas.charted_sizes(result.variables)]
        columns = [name for name in columns if name == result.goal or result.cells[name].round(9).nunique() > 1]
        view = self._view(result.goal, (None,) * 3, None)  # the same in every map, so that they can be compared
        plot = partial(self.heat_map, x=view.x, y=view.y, panels=view.panels) if len(axes) > 1 else self.scenarios
        plots: dict[str, Any] = {column: partial(plot, column=column) for column in columns}
        return {
            "What wins where": self._gallery(types=all(self._winning_types), effects=len(axes) > 3),
            "Results": self._gallery(scenarios=len(axes) > 1) | plots,
        }

    @property
    def _winning_types(self) -> list[str]:
        """The types of the whole sweep, the most frequent first, so that each has one colour in every map."""
        cells = self._result.cells
        return cells.loc[cells["feasible"], "type"].value_counts().index.tolist()

    def _checked(self, column: str | None) -> str:
        return canvas.checked_column(column or self._result.goal, self._result.cells.select_dtypes(["number", "bool"]))

    def _effects(self, column: str) -> pd.DataFrame:
        return effects(self._result.cells, varied_axes(self._result.cells, self._result.axes), column)

    def _view(self, column: str, roles: tuple[str | None, ...], at: Mapping[str, Any] | None) -> View:
        return view_of(self._result.cells, list(self._effects(column).index), roles, at)

    def _values_and_unit(self, view: View, column: str) -> tuple[np.ndarray, str]:
        values, unit = view.cells[column].to_numpy(float).round(9), axis_label(column, self._result.currency)[1]
        return (100 * values, "%") if unit == "fraction" else (values, literal(unit))


class CellMap:
    """The cells of a view as rectangles. `x` and `y` are each cell's centre."""

    def __init__(self, ax: Axes, view: View, currency: str) -> None:
        self.ax, self.view = ax, view
        self.columns, self.rows, self.panels = (len(view.levels(axis)) for axis in (view.x, view.y, view.panels))
        self.x, self.x_label = _lay_out(ax, view, (np.arange(self.columns) + 0.5) / self.columns, currency)
        self.y, self.y_label = view.places(view.y), label_of(view.y, currency).replace(" (", "\n(") if view.y else ""
        most_columns = MOST_LABELLED_COLUMNS / (1 if view.panels else 2)  # a map without panels is half as wide
        self.has_room = self.columns * self.panels <= most_columns and self.rows <= MOST_LABELLED_ROWS
        shown = _spaced(np.arange(self.rows), self.rows / MOST_LABELLED_ROWS) if view.y else []
        ax.set_yticks(shown, [wrapped(view.texts(view.y)[at], 22) for at in shown], fontsize=8)
        ax.set_ylim(-0.5, self.rows - 0.5)
        ax.spines[:].set_visible(False)

    def paint(self, values: np.ndarray, **style: Any) -> Any:
        """Fill the cells, given a number or an RGB colour for each. Return a mesh, which a colour bar needs."""
        view, table = self.view, np.full((self.panels, self.rows, self.columns, *values.shape[1:]), np.nan)
        table[view.places(view.panels), self.y, view.places(view.x)] = values
        style |= {"edgecolors": "white", "linewidth": 0.5} if self.has_room else {"rasterized": True}
        for panel, its in enumerate(table):
            edges = panel * (1 + PANEL_GAP) + np.linspace(0, 1, self.columns + 1), np.arange(self.rows + 1) - 0.5
            mesh = self.ax.pcolormesh(*edges, its, **style)
        return mesh

    def cells_to_label(self, names: np.ndarray) -> list[int]:
        """Every cell that has a name. Without room for that, the most central cell of each name in each panel."""
        named = np.flatnonzero(names != "")
        if self.has_room:
            return named.tolist()
        centres = pd.DataFrame({"x": self.x, "y": self.y / self.rows}).iloc[named]
        groups = [names[named], self.view.places(self.view.panels)[named]]
        distances = (centres - centres.groupby(groups).transform("mean")).pow(2).sum(axis=1)
        return distances.groupby(groups).idxmin().tolist()

    def write(self, cell: int, text: str, background: Any) -> None:
        ink = BLACK if np.dot(canvas.rgb(background), (0.3, 0.59, 0.11)) > 0.5 else "white"  # by its brightness
        self.ax.text(self.x[cell], self.y[cell], text, color=ink, ha="center", va="center", fontsize=7, in_layout=False)

    def finish(self, title: str, keys: Sequence[Any] = ()) -> Axes:
        count = self.panels * self.rows * self.columns
        size, corner = (30, 0.32) if self.has_room else (np.clip(4000 / count, 2, 30), 0)
        _mark_doubtful(self.ax, self.x, self.y, self.view.cells, size, (corner / self.columns, corner))
        return finish(self.ax, title, self.x_label, self.y_label, more_keys=keys)


def _draw_bars(ax: Axes, view: View, values: np.ndarray, colour: str) -> None:
    rows = np.arange(len(values))
    ax.barh(rows, np.where(np.isfinite(values), values, np.nan), color=np.where(view.cells["feasible"], colour, PALE))
    ax.set_yticks(rows, [wrapped(view.texts(view.x)[at], 32) for at in view.places(view.x)], fontsize=8)
    ax.invert_yaxis()
    _mark_doubtful(ax, values, rows, view.cells)


def _draw_lines(ax: Axes, view: View, values: np.ndarray, currency: str) -> str:
    """Draw a line for each level of y, and return the label of x. Along an axis of names the points are not joined."""
    levels, is_joined = view.levels(view.x), is_numeric(view.cells[view.x])
    places = np.array(levels if is_joined else range(len(levels)), float)
    x, x_label = _lay_out(ax, view, 0.08 + 0.84 * (places - places[0]) / (np.ptp(places) or 1), currency)
    table = pd.DataFrame({"x": x, "y": values, "line": view.places(view.y), "panel": view.places(view.panels)})
    for (line, panel), its in table.sort_values("x").groupby(["line", "panel"]):
        style: dict[str, Any] = canvas.series_style(line) | ({} if is_joined else {"linestyle": "none"})
        label = literal(view.texts(view.y)[line]) if view.y and panel == 0 else None
        ax.plot(its["x"], its["y"], label=label, markevery=max(len(its) // 12, 1) if is_joined else 1, **style)
    for panel in range(1, len(view.levels(view.panels))):
        ax.axvline(panel * (1 + PANEL_GAP) - PANEL_GAP / 2, color=PALE, linewidth=1)
    _mark_doubtful(ax, x, values, view.cells)
    return x_label


def _lay_out(ax: Axes, view: View, places: np.ndarray, currency: str) -> tuple[np.ndarray, str]:
    """Mark the levels of x at these places in each panel, which is 1 wide. Return each cell's x, and the label of x."""
    panels = view.texts(view.panels)
    texts, lefts = [literal(text, 28) for text in view.texts(view.x)], np.arange(len(panels)) * (1 + PANEL_GAP)
    letters = (85 if len(panels) > 1 else 45) / len(panels)  # that fit under a panel
    height_inches, letters_per_level = 3.9, int(1.15 * letters / len(texts)) - 1
    if is_numeric(view.cells[view.x]):
        shown = _spaced(places, (max(map(len, texts)) + 1.5) / letters)
    elif letters_per_level >= 7:
        shown, texts = list(range(len(texts))), [wrapped(text, letters_per_level, 4) for text in view.texts(view.x)]
        height_inches += 0.14 * max(text.count("\n") for text in texts)
    else:
        shown = _spaced(places, 3 / letters)
        ax.tick_params(axis="x", labelrotation=90)
        height_inches += 0.07 * max(map(len, texts))
    ax.set_xticks((lefts[:, None] + places[shown]).ravel(), [texts[at] for at in shown] * len(panels), fontsize=8)
    ax.set_xlim(0, lefts[-1] + 1)
    canvas.resize(ax, canvas.WIDE_INCHES if view.panels else canvas.WIDTH_INCHES, height_inches)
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
    """The indices of the places that can have a tick, if ticks must be this far apart."""
    shown = [0]
    for index, place in enumerate(places):
        shown += [index] * bool(place - places[shown[-1]] >= least_gap)
    return shown


def _mark_doubtful(
    ax: Axes, x: np.ndarray, y: np.ndarray, cells: pd.DataFrame, size: float = 50, shift: tuple[float, float] = (0, 0)
) -> None:
    """Mark the cells that are infeasible, unsure or failed. `shift` moves the rings clear of a cell's text."""
    failed, unsure = cells["error"].ne("").to_numpy(), cells["unsure"].eq(True).to_numpy()
    canvas.cross_infeasible(ax, x, y, cells["feasible"].to_numpy() | failed, size)
    if unsure.any():
        scale, inside = (0.6, "white") if any(shift) else (1.6, "none")
        ring: dict[str, Any] = {"facecolors": inside, "edgecolors": BLACK, "zorder": 3, "label": "runs disagree"}
        ax.scatter(x[unsure] + shift[0], y[unsure] + shift[1], size * scale, **ring)
    if (failed & np.isfinite(y)).any():
        ax.scatter(x[failed], y[failed], size, BLACK, marker="_", label="failed", zorder=3)


def _title(column: str) -> str:
    return literal(axis_label(column)[0], 44)
