"""The single-line diagram of a design."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from hesjax.report.style import BLACK, WIDE_INCHES, colour_of, finish, literal, resize
from hesjax.words import number

ARROWS = {"source": "-|>", "demand": "<|-", "store": "<|-|>"}  # from a box to its bus
LINK_SLOTS = 1.5  # the gap between the buses, in widths of a box


def single_line(ax: Axes, equipment: pd.DataFrame, peak_load_kw: float) -> None:
    """Sources stand above their bus, and stores and demands below it."""
    units = equipment.reset_index().to_dict("records")
    load = {"component": "load", "name": "Load", "size": f"peak {number(peak_load_kw, 3)} kW"}
    units.append(load | {"role": "demand", "bus": "ac"})
    link = next((unit for unit in units if unit["role"] == "link"), None)
    buses = {bus: [unit for unit in units if unit["bus"] == bus and unit is not link] for bus in ("dc", "ac")}
    buses = {bus: own for bus, own in buses.items() if own or link}
    rows = {
        bus: ([each for each in own if each["role"] == "source"], [each for each in own if each["role"] != "source"])
        for bus, own in buses.items()
    }
    widths = {bus: max(*map(len, both), 1) for bus, both in rows.items()}
    total = sum(widths.values()) + LINK_SLOTS * (len(buses) - 1)
    resize(ax, 5.6 if total <= 5.5 else WIDE_INCHES, 3)
    font_size, left = min(9, 75 / total), 0.0
    for bus, width in widths.items():
        ax.plot([left, left + width], [0, 0], color=BLACK, linewidth=3, solid_capstyle="butt")
        name = bus.upper() if len(buses) > 1 else "Bus"
        ax.annotate(name, (left, 0), (0, 4), textcoords="offset points", fontsize=font_size - 1, fontweight="bold")
        for y, row in zip((1, -1), rows[bus], strict=True):
            places = left + (np.arange(len(row)) + 0.5) * width / max(len(row), 1)
            for index, (x, unit) in enumerate(zip(places, row, strict=True)):
                if index and not unit["role"]:  # a tank, beside what fills it
                    ax.plot([places[index - 1], x], [y, y], ":", color=BLACK, linewidth=1)
                _box(ax, unit, (x, y), [(x, 0)], ARROWS.get(unit["role"]), font_size)
        left += width + LINK_SLOTS
    if link:
        ends = [(widths["dc"], 0), (widths["dc"] + LINK_SLOTS, 0)]
        _box(ax, link, (widths["dc"] + LINK_SLOTS / 2, 0), ends, ARROWS["store"], font_size)
    margin = max(4 - total, 0.2) / 2
    ax.set(xlim=(-margin, total + margin), ylim=(-1.4, 1.4), xticks=[], yticks=[])
    finish(ax, "Single-line diagram", "Arrows show which way power can flow.", "")
    ax.xaxis.label.set_fontsize(8)
    ax.spines[:].set_visible(False)


def _box(
    ax: Axes, unit: Any, centre: tuple[float, float], ends: list[Any], arrow: str | None, font_size: float
) -> None:
    colour = colour_of(unit["component"])
    frame = {"boxstyle": "round,pad=0.4", "facecolor": 0.8 + 0.2 * np.array(to_rgb(colour)), "edgecolor": colour}
    text = f"{literal(unit['name'], 18)}\n{unit['size']}"
    box = ax.text(*centre, text, ha="center", va="center", fontsize=font_size, bbox=frame).get_bbox_patch()
    for end in ends if arrow else ():
        ax.annotate("", end, centre, arrowprops={"arrowstyle": arrow, "color": BLACK, "patchA": box, "shrinkB": 1})
