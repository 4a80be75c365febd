"""Draw a plot once, for the page and as files for a paper."""

import io
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

Drawing = Callable[[Any], Any]
# No dates, so that the same result gives the same files.
FORMATS: dict[str, dict[str, Any]] = {
    "svg": {"metadata": {"Date": None}, "dpi": 200},  # an image in which no script can run
    "pdf": {"metadata": {"CreationDate": None}, "dpi": 300},
    "png": {"dpi": 200, "pil_kwargs": {"compress_level": 3}},
}
SETTINGS = {"svg.hashsalt": "hesjax", "pdf.fonttype": 42}  # journals refuse Type 3 fonts


class Drawn(NamedTuple):
    name: str
    title: str
    width_inches: float
    files: dict[str, bytes]  # by format


def drawn(name: str, draw: Drawing, forms: Sequence[str]) -> Drawn:
    """Avoiding pyplot leaves the user's figures alone."""
    import matplotlib.style
    from matplotlib.figure import Figure

    from hesjax.report.style import FIGURE_INCHES, OWN_FIGURE

    files = {}
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(FIGURE_INCHES, layout="constrained", gid=OWN_FIGURE)
        ax = figure.subplots()
        draw(ax)
        for form in forms:
            figure.savefig(file := io.BytesIO(), format=form, **FORMATS[form])
            files[form] = file.getvalue()
            figure.set_layout_engine(None)  # laying out takes longer than drawing
    return Drawn(name, " ".join(ax.get_title("left").split()), figure.get_figwidth(), files)
