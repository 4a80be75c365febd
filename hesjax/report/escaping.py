"""Tables as CSV, Markdown and LaTeX, in which a user's text stays text."""

import re

import pandas as pd

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
} | {character: f"\\{character}" for character in "&%$#_{}"}


def to_cell(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from taking text for a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(FORMULA_STARTS) else text


def from_cell(text: str) -> str:
    return text.removeprefix("'")


def csv_text(table: pd.DataFrame) -> str:
    safe = table.rename(columns=to_cell)
    for name in (name for name, kind in safe.dtypes.items() if kind.kind == "O"):
        safe[name] = [to_cell(cell) if isinstance(cell, str) else cell for cell in safe[name]]
    return safe.to_csv(index=False, lineterminator="\n")


def markdown_text(header: list[str], rows: list[list[str]], footnote: str = "") -> str:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*|<>\[\]&]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(text.split()))

    lines = [f"| {' | '.join(map(escaped, cells))} |" for cells in (header, *rows)]
    lines.insert(1, "|" + "---|" * len(header))
    return "\n".join([*lines, *(["", escaped(footnote)] if footnote else []), ""])


def latex_text(header: list[str], rows: list[list[str]], footnote: str = "") -> str:
    def escaped(text: str) -> str:
        return "".join(LATEX.get(character, character) for character in " ".join(text.split()))

    head, *body = (" & ".join(map(escaped, cells)) + r" \\" for cells in (header, *rows))
    lines = [rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}", r"\hline", head, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", *(["", escaped(footnote)] if footnote else []), ""])
