"""Tables for a paper, in which a user's text stays text.

The LaTeX needs no package, and fits the width and the height of an article's page.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from hesjax.report.blocks import TextTable

ESCAPES = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
} | {character: f"\\{character}" for character in "&%$#_{}"}
# What pdfLaTeX prints with its default fonts, beside ASCII.
LETTERS = "ßæÆøØłŁœŒ°±µ€£¥\u00d7\u2013\u2014\u2018\u2019\u201c\u201d"
ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"
LINE_EM = {"footnotesize": 40.5, "scriptsize": 43.2, "tiny": 50.6}  # an article's 345 pt, in each size of type
COLUMN_GAP_EM, LEAST_TEXT_EM, WIDEST_LETTER_EM = 0.7, 4.5, 1.2
MOST_LINES = 34  # in one tabular, which cannot break across pages


def markdown_text(tables: Sequence[TextTable]) -> str:
    def markdown(text: str, is_bold: bool = False) -> str:
        text = re.sub(r"([\\`*|<>\[\]&#]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(text.split()))
        return f"**{text}**" if is_bold else text

    parts = []
    for table in tables:
        rule = ["---" if at in table.left_columns else "--:" for at in range(len(table.header))]
        rows = [
            [markdown(text, (row, at) in table.bold) for at, text in enumerate(texts)]
            for row, texts in enumerate(table.rows)
        ]
        lines = [f"| {' | '.join(cells)} |" for cells in (map(markdown, table.header), rule, *rows)]
        parts += [markdown(table.title), "\n".join(lines), markdown(table.footnote)]
    return "\n\n".join(filter(None, parts)) + "\n"


def latex_text(tables: Sequence[TextTable]) -> str:
    return "\n".join(line for table in tables for line in _table(table)) + "\n"


def _character(character: str) -> str:
    """A character that pdfLaTeX lacks is printed as its code point there, and as itself by XeLaTeX and LuaLaTeX."""
    base, *marks = list(unicodedata.normalize("NFD", character))
    is_accented = ord(character) < 0x180 and base.isascii() and all(mark in ACCENTS for mark in marks)
    if character.isascii() or character in LETTERS or is_accented:
        return ESCAPES.get(character, character)
    return rf"{{\ifdefined\Umathchar {character}\else U+{ord(character):04X}\allowbreak\fi}}"


def _escaped(text: str, longest_word: int = 24) -> str:
    """Text as LaTeX. A longer word may break after its punctuation, or else after `longest_word` letters."""
    text = "".join(each if each.isprintable() else " " for each in unicodedata.normalize("NFC", text))
    words = []
    for word in text.split():
        parts = re.findall(rf"[^:=_/]{{0,{longest_word}}}[:=_/]|[^:=_/]{{1,{longest_word}}}", word)
        parts = parts if len(word) > longest_word else [word]
        words.append(r"\allowbreak{}".join("".join(map(_character, part)) for part in parts))
    return " ".join(words)


def _width_em(text: str) -> float:
    """The rough width of this text in bold type."""
    return sum(0.33 if each in ",.' il" else 0.58 if each.isdigit() or each.islower() else 1.0 for each in text)


def _table(table: TextTable) -> Iterator[str]:
    """Columns of text wrap, and share the width that the figures leave. A header's unit goes on a second line."""
    headers = [re.split(r" (?=\()", name) for name in table.header]
    columns = [[*header, *(row[at] for row in table.rows)] for at, header in enumerate(headers)]
    widths, texts = [max(map(_width_em, column)) for column in columns], table.left_columns
    used_em = sum(width for at, width in enumerate(widths) if at not in texts) + COLUMN_GAP_EM * (len(widths) - 1)
    least_em = used_em + sum(min(widths[at], LEAST_TEXT_EM) for at in texts)
    size = next((size for size, line_em in LINE_EM.items() if line_em >= least_em), "tiny")
    left_em = LINE_EM[size] - used_em
    for count, at in enumerate(sorted(texts, key=widths.__getitem__)):
        widths[at] = min(widths[at] + 0.5, left_em / (len(texts) - count))
        left_em -= widths[at]

    def cell(text: str, row: int, at: int) -> str:
        if at in texts:
            text = _escaped(
                text, max(int(widths[at] / WIDEST_LETTER_EM) - 1, 1) if _width_em(text) > widths[at] else len(text)
            )
        else:
            text = "--" if text == "-" else _escaped(text).replace("-", "$-$")
        text = rf"\textbf{{{text}}}" if (row, at) in table.bold else text
        return rf"\raggedright {text}" if at in texts else text

    layout = "".join(f"p{{{width:.1f}em}}" if at in texts else "r" for at, width in enumerate(widths))
    head = [
        [_escaped(header[line]) if line < len(header) else "" for header in headers]
        for line in range(max(map(len, headers)))
    ]
    for part, rows in enumerate(_parts(table, widths)):
        yield r"\par\noindent\begin{minipage}{\linewidth}\raggedright" + f"\\{size}"
        yield _escaped(table.title + " (continued)" * bool(part)) + r"\par\smallskip"
        yield rf"\setlength{{\tabcolsep}}{{{COLUMN_GAP_EM / 2}em}}\renewcommand{{\arraystretch}}{{1.15}}"
        yield rf"\begin{{tabular}}{{@{{}}{layout}@{{}}}}"
        yield from [r"\hline", *(" & ".join(line) + r" \\" for line in head), r"\hline"]
        for row in rows:
            yield " & ".join(cell(text, row, at) for at, text in enumerate(table.rows[row])) + r" \tabularnewline"
        yield from [r"\hline", r"\end{tabular}\par\smallskip", _escaped(table.footnote), r"\end{minipage}\par\bigskip"]


def _parts(table: TextTable, widths_em: Sequence[float]) -> list[list[int]]:
    """Split the rows into as many tabulars as it takes for each to fit a page."""
    parts: list[list[int]] = [[]]
    most = MOST_LINES - int(_width_em(table.title + table.footnote) / LINE_EM["footnotesize"])
    lines = 0
    for index, row in enumerate(table.rows):
        height = max(int(_width_em(row[at]) / widths_em[at]) + 1 for at in table.left_columns)
        if parts[-1] and lines + height > most:
            parts, lines = [*parts, []], 0
        parts[-1].append(index)
        lines += height
    return parts
