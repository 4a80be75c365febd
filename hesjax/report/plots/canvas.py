"""What all plots share: their base class, their look, and their rendering as files."""

from __future__ import annotations

import inspect
import io
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from textwrap import wrap
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from hesjax.errors import InputError, suggest
from hesjax.model.registry import is_size, kind_at
from hesjax.report.labels import axis_label
from hesjax.words import rounded

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

# The colours are those of Okabe and Ito, which colour-blind readers can tell apart.
ORANGE, SKY, GREEN, YELLOW = "#E69F00", "#56B4E9", "#009E73", "#F0E442"
BLUE, VERMILION, PURPLE, BLACK, GREY, PALE = "#0072B2", "#D55E00", "#CC79A7", "#000000", "#777777", "#D5D5D5"
SERIES_COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, BLACK, GREY)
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
WIDTH_INCHES, HEIGHT_INCHES, WIDE_INCHES = 5.6, 3.7, 10
OWN_FIGURE = "hesjax"  # the id of a figure that hesjax made, and so may resize
FIGURE: dict[str, Any] = {"figsize": (WIDTH_INCHES, HEIGHT_INCHES), "layout": "constrained", "gid": OWN_FIGURE}
# The files hold no dates, so that the same result gives the same files.
FILE_FORMATS: dict[str, dict[str, Any]] = {
    "svg": {"metadata": {"Date": None}, "dpi": 200},
    "pdf": {"metadata": {"CreationDate": None}, "dpi": 300},
    "png": {"dpi": 200, "pil_kwargs": {"compress_level": 3}},
}
FILE_SETTINGS = {"svg.hashsalt": "hesjax", "pdf.fonttype": 42}  # journals refuse Type 3 fonts
MOST_CHARTED_SIZES = 7

Galleries = dict[str, dict[str, Callable[..., Any]]]


class Plots:
    """A result's plots, as methods of `result.plot`.

    Each draws on the matplotlib axes `ax`, or on new ones, and returns them. `result.plot()` draws the first plot of
    the report.
    """

    _arguments: ClassVar[Mapping[str, str]] = {}  # what each argument of a subclass's plots means

    def __init__(self, result: Any) -> None:
        self._result = result

    def __init_subclass__(cls) -> None:
        """Complete each plot's docstring with its arguments and its return value, which the plots share."""
        meanings = {"ax": "The matplotlib axes to draw on. New ones by default.", **cls._arguments}
        for plot in (plot for name, plot in vars(cls).items() if not name.startswith("_")):
            _, *names = inspect.signature(plot).parameters
            arguments = "".join(f"    {name}: {meanings[name]}\n" for name in names)
            plot.__doc__ = f"{plot.__doc__}\n\nArgs:\n{arguments}\nReturns:\n    The axes."

    def __call__(self, ax: Axes | None = None, **choices: Any) -> Axes:
        """Draw the first plot of the report.

        Args:
            ax: The matplotlib axes to draw on. New ones by default.
            **choices: That plot's other arguments, such as the axes of a sweep to draw.

        Returns:
            The axes.
        """
        plots = [plot for gallery in self._galleries().values() for plot in gallery.values()]
        if not plots:
            raise InputError("This result has no plots. Finish its analysis first.")
        return plots[0](ax, **choices)

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if not name.startswith("_")]

    def __repr__(self) -> str:
        return f"<plots: {', '.join(dir(self))}>"

    def _galleries(self) -> Galleries:
        """The plots of this result's report, by the title of their section and by the name of their files."""
        return {}

    def _gallery(self, **is_wanted: Any) -> dict[str, Any]:
        """The plots of these names, without those whose value is false."""
        return {name: getattr(self, name) for name, wanted in is_wanted.items() if wanted}

    def _begin(self, ax: Axes | None) -> Axes:
        """The axes to draw on, with a label if the result rests on stand-in data."""
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(**FIGURE)[1]
        elif not hasattr(ax, "set_title"):
            raise InputError(
                f"A plot's first argument is the matplotlib axes, not {ax!r}. Name the others, as in column=."
            )
        if self._result.stand_in:
            ax.set_title("stand-in data", loc="right", fontsize=8, color=GREY, style="italic")
        return ax

    def _label(self, column: str) -> str:
        """The words and the unit of a metric or a key, for an axis."""
        return label_of(column, self._result.currency)


class Rendered(NamedTuple):
    """One plot as files."""

    name: str
    title: str
    width_inches: float
    files: dict[str, bytes]  # by format


def rendered(name: str, plot: Callable[[Axes], Any], forms: Sequence[str]) -> Rendered:
    """Draw a plot once, and save it in each format. It avoids pyplot, which leaves the user's figures alone."""
    import matplotlib.style
    from matplotlib.figure import Figure

    files = {}
    with matplotlib.style.context(["default", FILE_SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(**FIGURE)
        ax = plot(figure.subplots())
        for form in forms:
            figure.savefig(file := io.BytesIO(), format=form, **FILE_FORMATS[form])
            files[form] = file.getvalue()
            figure.set_layout_engine(None)  # keep the first layout, which takes longer than the drawing
    return Rendered(name, " ".join(ax.get_title("left").split()), figure.get_figwidth(), files)


def checked_column(column: str, table: pd.DataFrame) -> str:
    if column not in table:
        raise InputError(f"There is no column {column!r} to plot. {suggest(column, table.columns)}")
    return column


def charted_sizes(paths: list[str]) -> list[str]:
    """The searched keys that get a plot each in a report: the sizes, or else any keys but the strategy's."""
    others = [path for path in paths if not path.startswith("dispatch.")]
    return ([*filter(is_size, paths)] or others)[:MOST_CHARTED_SIZES]


def colour_of(path: str, otherwise: str = BLUE) -> str:
    """The colour of the component at this path, or of the one whose key or metric this is."""
    kind = kind_at(path) or kind_at(path.rpartition(".")[0])
    return kind.about.colour if kind else otherwise


def rgb(colour: Any) -> np.ndarray:
    from matplotlib.colors import to_rgb

    return np.array(to_rgb(colour))


def shades(colours: Sequence[str]) -> list[str]:
    """The same colours, except that one which comes several times is shaded from darker to lighter."""
    from matplotlib.colors import to_hex

    shaded = []
    for index, colour in enumerate(colours):
        count, turn, parts = colours.count(colour), colours[:index].count(colour), rgb(colour)
        lightening = 0.0 if count == 1 else turn / (count - 1) * min(0.6 + 0.1 * count, 1.2) - 0.4
        shaded.append(to_hex(tuple(parts + lightening * (1 - parts if lightening > 0 else parts))))
    return shaded


def series_style(index: int) -> dict[str, Any]:
    """The style of one of several lines. Dashes and markers tell the lines apart without their colours."""
    style = {"color": SERIES_COLOURS, "linestyle": DASHES, "marker": MARKERS}
    return {name: each[index % len(each)] for name, each in style.items()} | {"markersize": 4, "linewidth": 1.3}


def fill_style(colour: str, label: str) -> dict[str, Any]:
    """The style of a bar or an area. Colours that look alike when printed in grey are hatched."""
    return {
        "facecolor": colour,
        "edgecolor": HATCH_INKS.get(colour.upper(), "white"),
        "linewidth": 0,
        "hatch": HATCHES.get(colour.upper()),
        "hatch_linewidth": 0.5,
        "label": label,
    }


def literal(text: Any, most: int = 40) -> str:
    """Shorten a user's text, and keep matplotlib from typesetting it as a formula or hiding it from a legend."""
    text = " ".join("".join(letter if letter.isprintable() else " " for letter in str(text)).split())
    text = text if len(text) <= most else f"{text[: most // 2 - 2]}...{text[1 - most // 2 :]}"
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def wrapped(text: str, letters: int, lines: int = 2) -> str:
    """Like `literal`, but on a few lines of so many letters."""
    parts = wrap(" ".join(text.split()), letters) or [""]
    return "\n".join(literal(part, letters + 2) for part in [*parts[: lines - 1], " ".join(parts[lines - 1 :])] if part)


def label_of(column: str, currency: str) -> str:
    words, unit = axis_label(column, currency)
    return literal(words, 44) + (f" ({literal(unit)})" if unit else "")


def shortened(value: float, digits: int) -> str:
    for size, ending in (1e12, "tn"), (1e9, "bn"), (1e6, "M"), (1e3, "k"):
        if abs(rounded(value, digits)) >= size:
            return f"{value / size:.{digits}g}{ending}"
    return f"{value + 0:.{digits}g}"


def shorten_ticks(axis: Axis) -> None:
    """Write an axis's large numbers as 20k or 3M."""
    if axis.get_scale() == "linear" and np.abs(axis.get_view_interval()).max() >= 10_000:
        axis.set_major_formatter(lambda value, _: shortened(value, 6))


def resize(ax: Axes, width_inches: float, height_inches: float) -> None:
    """Resize the figure, unless the user made it."""
    figure: Any = ax.figure
    if figure.get_gid() == OWN_FIGURE:
        figure.set_size_inches(width_inches, height_inches)


def label_rows(ax: Axes, paths: Collection[str]) -> None:
    """Label a row for each key, the first on top."""
    resize(ax, WIDTH_INCHES, max(HEIGHT_INCHES, 1.5 + 0.25 * len(paths)))
    ax.set_yticks(range(len(paths)), [literal(axis_label(path)[0], 30) for path in paths], fontsize=9)
    ax.set_ylim(max(len(paths), 3) - 0.4, -0.6)


def cross_infeasible(ax: Axes, x: Any, y: Any, feasible: Any, size: float = 50) -> None:
    if not feasible.all():
        ax.scatter(x[~feasible], y[~feasible], size, VERMILION, marker="x", label="breaks a limit", zorder=3)


def finish(
    ax: Axes, title: str, x_label: str, y_label: str, legend_title: str | None = None, more_keys: Sequence[Any] = ()
) -> Axes:
    """Add the title, the labels, and a legend of all that was drawn with a label."""
    ax.set_title(title, loc="left", fontweight="bold", fontsize=11)
    ax.set(xlabel=x_label, ylabel=y_label, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    for axis in (axis for axis in (ax.xaxis, ax.yaxis) if axis.isDefault_majfmt):
        shorten_ticks(axis)
    if keys := [*more_keys, *ax.get_legend_handles_labels()[0]]:
        _legend_below(ax, keys, legend_title)
    return ax


def finish_diagram(ax: Axes, title: str, caption: str) -> Axes:
    """Like `finish`, for a drawing that has no scales."""
    finish(ax, title, caption, "").set(xticks=[], yticks=[])
    ax.xaxis.label.set_fontsize(8)
    ax.spines[:].set_visible(False)
    return ax


def _legend_below(ax: Axes, keys: Sequence[Any], title: str | None) -> None:
    """Use as many columns as fit. The figure grows with a long legend, so that the plot does not shrink."""
    from matplotlib.transforms import ScaledTranslation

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
