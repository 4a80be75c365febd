"""The HTML report, which is one file that fetches nothing.

Plots are embedded as images, in which no script can run. Only a page with a sortable table has a script.
"""

import base64
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from hashlib import sha256
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from hesjax.notes import is_warning
from hesjax.report.assumptions import assumptions_tables
from hesjax.report.blocks import MOST_ROWS, Block, Heading, Paragraph, TextTable, without_folders
from hesjax.report.plots.canvas import Rendered


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hesjax.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: without_folders(value) if type(value) is str else value,
    )
    environment.globals["MOST_ROWS"] = MOST_ROWS
    environment.tests["warning"] = is_warning
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["base64"] = lambda data: Markup(base64.b64encode(data).decode())
    return environment


def page(blocks: Sequence[Block], figures: Mapping[str, Sequence[Rendered]], **facts: Any) -> str:
    """The whole report, with any alarms at its top. `figures` are by the title of their section."""
    sections: dict[str, list[Block]] = defaultdict(list)
    title, alarms = "", list[Block]()
    for block in blocks:
        if isinstance(block, Heading):
            title = block.text
            sections[title] += []
        else:
            (alarms if isinstance(block, Paragraph) and block.is_alarm else sections[title]).append(block)
    is_searchable = any(isinstance(block, TextTable) and block.is_searchable for block in blocks)
    script = files("hesjax.report").joinpath("templates/table.js").read_text("utf-8") if is_searchable else ""
    studies = {file: text for file, text in facts["study_files"].items() if file.endswith(".toml")}
    return (
        _templates()
        .get_template("page.html")
        .render(
            alarms=alarms,
            sections={title: (sections.get(title, []), figures.get(title, [])) for title in [*sections, *figures]},
            script=Markup(script),
            script_sha256=sha256(script.encode()).digest(),
            assumptions=list(assumptions_tables(facts.pop("assumptions"))),
            studies=studies,
            **facts,
        )
    )


def fragment(blocks: Sequence[Block], **facts: Any) -> str:
    """The summary without the plots, as HTML for a notebook."""
    return _templates().get_template("notebook.html").render(blocks=blocks, **facts)
