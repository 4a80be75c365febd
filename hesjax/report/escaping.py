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
    "\n": " ",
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


def markdown_text(header: list[str], rows: list[list[str]]) -> str:
    def line(cells: list[str]) -> str:
        escaped = (re.sub(r"([\\`*|<>\[\]&]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(cell.split())) for cell in cells)
        return f"| {' | '.join(escaped)} |\n"

    return line(header) + "|" + "---|" * len(header) + "\n" + "".join(map(line, rows))


def latex_text(header: list[str], rows: list[list[str]]) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join("".join(LATEX.get(character, character) for character in cell) for cell in cells) + " \\\\\n"

    top = f"\\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}\n\\hline\n{line(header)}\\hline\n"
    return top + "".join(map(line, rows)) + "\\hline\n\\end{tabular}\n"
