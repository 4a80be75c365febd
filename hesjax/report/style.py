"""One look for every plot. The colours are those of Okabe and Ito, which colour-blind readers can tell apart."""

from collections.abc import Collection, Sequence
from textwrap import wrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from hesjax.model.registry import kind_at
from hesjax.report.labels import axis_label
from hesjax.words import rounded

ORANGE, SKY, GREEN, YELLOW = "#E69F00", "#56B4E9", "#009E73", "#F0E442"
BLUE, VERMILION, PURPLE, BLACK, GREY, PALE = "#0072B2", "#D55E00", "#CC79A7", "#000000", "#777777", "#D5D5D5"
SERIES_COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, BLACK, GREY)
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
TYPE_COLOURS = (BLUE, YELLOW, GREEN, PALE, VERMILION, SKY, "#332288", ORANGE, GREY, PURPLE)  # dark and light in turn
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
MARKERS = ("o", "s", "^", "D", "v", "x", "P")
HATCHES = {
    SKY: "////",
    YELLOW: "////",
    GREEN: "\\\\\\\\",
    PURPLE: "....",
    VERMILION: "xxxx",
    BLUE: "----",
    "#AA4499": "||||",
}
HATCH_INKS = {YELLOW: GREY, VERMILION: BLACK}  # unmet load must stand out
FIGURE_INCHES, WIDE_INCHES = (5.6, 3.7), 10
OWN_FIGURE = "hesjax"


def colour_of(path: str, otherwise: str = BLUE) -> str:
    """The colour of the component at this path, or of the one whose key or metric this is."""
    kind = kind_at(path) or kind_at(path.rpartition(".")[0])
    return kind.about.colour if kind else otherwise


def shades(colours: Sequence[str]) -> list[str]:
    """The same colours, but where one comes several times, from darker to lighter."""
    shaded = []
    for index, colour in enumerate(colours):
        count, turn = colours.count(colour), colours[:index].count(colour)
        lightening = 0.0 if count == 1 else turn / (count - 1) * min(0.6 + 0.1 * count, 1.2) - 0.4
        red, green, blue = (part + lightening * (1 - part if lightening > 0 else part) for part in to_rgb(colour))
        shaded.append(to_hex((red, green, blue)))
    return shaded


def series_style(index: int) -> dict[str, Any]:
    """Dashes and markers tell the lines apart without their colours."""
    style = {"color": SERIES_COLOURS, "linestyle": DASHES, "marker": MARKERS}
    return {name: each[index % len(each)] for name, each in style.items()} | {"markersize": 4, "linewidth": 1.3}


def fill_style(colour: str, label: str) -> dict[str, Any]:
    """Some colours are alike in grey, so those are hatched."""
    hatch = HATCHES.get(colour.upper())
    return {
        "facecolor": colour,
        "edgecolor": HATCH_INKS.get(colour.upper(), "white"),
        "linewidth": 0,
        "hatch": hatch,
        "hatch_linewidth": 0.5,
        "label": label,
    }


def ink_on(colour: Any) -> str:
    return BLACK if np.dot(to_rgb(colour), (0.3, 0.59, 0.11)) > 0.5 else "white"


def resize(ax: Axes, width_inches: float, height_inches: float) -> None:
    """A figure that the user made keeps its size."""
    if isinstance(ax.figure, Figure) and ax.figure.get_gid() == OWN_FIGURE:
        ax.figure.set_size_inches(width_inches, height_inches)


def label_of(column: str, currency: str) -> str:
    words, unit = axis_label(column, currency)
    return literal(words, 44) + (f" ({literal(unit)})" if unit else "")


def keys_down(ax: Axes, paths: Collection[str]) -> None:
    """Label a row for each key, the first on top."""
    resize(ax, FIGURE_INCHES[0], max(FIGURE_INCHES[1], 1.5 + 0.25 * len(paths)))
    ax.set_yticks(range(len(paths)), [literal(axis_label(path)[0], 30) for path in paths], fontsize=9)
    ax.set_ylim(max(len(paths), 3) - 0.4, -0.6)


def cross_infeasible(ax: Axes, x: Any, y: Any, feasible: Any, size: float = 50) -> None:
    if not feasible.all():
        ax.scatter(x[~feasible], y[~feasible], size, VERMILION, marker="x", label="breaks a limit", zorder=3)


def shortened(value: float, digits: int) -> str:
    for size, ending in (1e12, "tn"), (1e9, "bn"), (1e6, "M"), (1e3, "k"):
        if abs(rounded(value, digits)) >= size:
            return f"{value / size:.{digits}g}{ending}"
    return f"{value + 0:.{digits}g}"


def wrapped(text: str, letters: int, lines: int = 2) -> str:
    """Like `literal`, on a few lines."""
    parts = wrap(" ".join(text.split()), letters) or [""]
    return "\n".join(literal(part, letters + 2) for part in [*parts[: lines - 1], " ".join(parts[lines - 1 :])] if part)


def with_prefixes(axis: Axis) -> None:
    """Write large numbers short."""
    if axis.get_scale() == "linear" and np.abs(axis.get_view_interval()).max() >= 10_000:
        axis.set_major_formatter(lambda value, _: shortened(value, 6))


def literal(text: Any, most: int = 40) -> str:
    """A user's text, which matplotlib must neither typeset as a formula nor hide from a legend."""
    text = " ".join("".join(letter if letter.isprintable() else " " for letter in str(text)).split())
    text = text if len(text) <= most else f"{text[: most // 2 - 2]}...{text[1 - most // 2 :]}"
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def finish(
    ax: Axes, title: str, x_label: str, y_label: str, legend_title: str | None = None, more_keys: Sequence[Any] = ()
) -> None:
    ax.set_title(title, loc="left", fontweight="bold", fontsize=11)
    ax.set(xlabel=x_label, ylabel=y_label, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    for axis in (axis for axis in (ax.xaxis, ax.yaxis) if axis.isDefault_majfmt):
        with_prefixes(axis)
    if keys := [*more_keys, *ax.get_legend_handles_labels()[0]]:
        _legend_below(ax, keys, legend_title)


def _legend_below(ax: Axes, keys: Sequence[Any], title: str | None) -> None:
    """The figure grows with a long legend, so that the plot does not shrink."""
    figure: Any = ax.get_figure(root=True)
    width_inches, height_inches = figure.get_size_inches()
    letters = 10.7 * width_inches if figure.get_gid() == OWN_FIGURE else 56
    lengths = np.array([len(key.get_label()) + 6 for key in keys])
    splits = [np.array_split(lengths, count) for count in range(min(5, len(keys)), 0, -1)]
    columns = len(next((split for split in splits if sum(map(max, split)) <= letters), splits[-1]))
    upright = [len(label.get_text()) for label in ax.get_xticklabels() if label.get_rotation()]
    lines = max((label.get_text().count("\n") for label in ax.get_xticklabels()), default=0)
    below_inches = 0.25 + 0.17 * len(ax.get_xlabel().splitlines()) + 0.14 * lines + 0.065 * max(upright, default=0)
    anchor = ax.transAxes + ScaledTranslation(0, -below_inches, figure.dpi_scale_trans)
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": anchor}
    text: dict[str, Any] = {"fontsize": 9, "title": title, "title_fontsize": 9}
    ax.legend(handles=keys, frameon=False, ncols=columns, columnspacing=1.2, handlelength=2.6, **place, **text)
    resize(ax, width_inches, height_inches + 0.19 * max(-(-len(keys) // columns) - 2, 0))
