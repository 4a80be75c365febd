"""The HTML report: one file, with no script and nothing to fetch."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import jinja2

from hesjax.report.blocks import Block, Bullets, Paragraph

Drawing = Callable[[Any], Any]


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hesjax.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["paragraph"] = lambda block: isinstance(block, Paragraph)
    environment.tests["bullets"] = lambda block: isinstance(block, Bullets)
    return environment


def _figure(draw: Drawing) -> dict[str, str]:
    """Draw a plot as an SVG image, in which no script can run. Avoiding pyplot leaves the user's figures alone."""
    import matplotlib.style
    from matplotlib.figure import Figure

    from hesjax.report.style import FIGURE_INCHES

    svg = io.BytesIO()
    with matplotlib.style.context(["default", {"svg.hashsalt": "hesjax"}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(FIGURE_INCHES, layout="constrained")
        ax = figure.subplots()
        draw(ax)
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return {"title": ax.get_title("left"), "svg": base64.b64encode(svg.getvalue()).decode()}


def page(blocks: Sequence[Block], galleries: dict[str, list[Drawing]], **facts: Any) -> str:
    figures = {title: [_figure(draw) for draw in drawings] for title, drawings in galleries.items() if drawings}
    return _templates().get_template("page.html").render(blocks=blocks, galleries=figures, **facts)


def fragment(blocks: Sequence[Block], **facts: Any) -> str:
    """The summary without the plots, as HTML for a notebook."""
    return _templates().get_template("notebook.html").render(blocks=blocks, **facts)
