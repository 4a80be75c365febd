"""One look for every plot. The colours are those of Okabe and Ito, which colour-blind readers can tell apart."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.ticker import EngFormatter

from hesjax.model.registry import kind_at

ORANGE, SKY, GREEN, YELLOW = "#E69F00", "#56B4E9", "#009E73", "#F0E442"
BLUE, VERMILION, PURPLE, BLACK, GREY, PALE = "#0072B2", "#D55E00", "#CC79A7", "#000000", "#777777", "#D5D5D5"
SERIES_COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, BLACK, GREY)
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
FIGURE_INCHES = (5.6, 3.7)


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
    colour, dashes = index % len(SERIES_COLOURS), index // len(SERIES_COLOURS) % 3
    return {"color": SERIES_COLOURS[colour], "linestyle": ("-", "--", ":")[dashes]}


def literal(text: Any, most: int = 40) -> str:
    """A user's text, which matplotlib must neither typeset as a formula nor hide from a legend."""
    text = " ".join("".join(letter if letter.isprintable() else " " for letter in str(text)).split())
    text = text if len(text) <= most else f"{text[: most // 2 - 2]}...{text[1 - most // 2 :]}"
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def finish(ax: Axes, title: str, x_label: str, y_label: str, legend_title: str | None = None) -> None:
    ax.set_title(title, loc="left", fontweight="bold", fontsize=11)
    ax.set(xlabel=x_label, ylabel=y_label, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    for axis in ax.xaxis, ax.yaxis:
        low, high = axis.get_view_interval()
        if axis.get_scale() == "linear" and axis.isDefault_majfmt and max(abs(low), abs(high)) >= 10_000:
            axis.set_major_formatter(EngFormatter(sep=""))
    if labels := ax.get_legend_handles_labels()[1]:
        columns = max(min(4, 56 // (max(map(len, labels)) + 5)), 1)
        place: dict[str, Any] = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, -0.2 if x_label else -0.1),
            "ncols": columns,
        }
        ax.legend(frameon=False, fontsize=9, title=legend_title, title_fontsize=9, columnspacing=1.2, **place)
