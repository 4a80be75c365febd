"""Open a text file, a workbook or data in memory as a table."""

import re
from pathlib import Path

from hesjax.errors import InputError
from hesjax.inputs.files import decode, fingerprint, locate, read_bytes
from hesjax.inputs.formats.document import Document
from hesjax.inputs.formats.registry import read_document, read_json, read_xml
from hesjax.inputs.in_memory import InMemory
from hesjax.inputs.tabular.archives import unpacked
from hesjax.inputs.tabular.cells import WORKBOOK_SIGNATURES, text_cells, unquoted_rows, workbook_cells
from hesjax.inputs.tabular.layout import find_table
from hesjax.inputs.tabular.table import Table
from hesjax.schema.sources import Recorded


def open_table(source: Recorded, key: str, notes: list[str]) -> Table:
    """Read a source as a table, adding any assumptions to `notes`. `key` names in-memory data in messages."""
    if source.file is None:
        text = InMemory.of(source.values, key).text
        cells = text_cells(text, key, ".")
        cells = cells._replace(numbers=[number - 1 for number in cells.numbers])  # we added the header row
        table, content = Table.of(find_table(cells, key, ".", notes), source, notes), text.encode()
    else:
        content = read_bytes(path := locate(source.file))
        table = _file_table(content, path, source, notes)
    for name in ("rows", "time_column") if table.has_fixed_layout else ():
        if getattr(source, name):
            raise InputError(f"{table.sheet.place} is {table.format}, whose layout is fixed. Remove {name}.")
    table.sha256 = fingerprint(content)
    return table


def _file_table(content: bytes, path: Path, source: Recorded, notes: list[str]) -> Table:
    content, place = unpacked(content, path.name)
    if content.startswith(WORKBOOK_SIGNATURES):
        cells, sheet_name = workbook_cells(content, place, source.sheet)
        place = f"{place} (sheet {sheet_name})"
        text = "\n".join(",".join(row) for row in cells.rows[: None if cells.are_unsplit_lines else 100])
        if not cells.are_unsplit_lines:
            return read_document(Document(cells, text, place, source, notes))
    elif source.sheet is not None:
        raise InputError(f"{place} is not a workbook. Remove sheet.")
    else:
        text, encoding = decode(content, place, source.encoding)
        if not encoding.startswith("utf") and source.encoding is None:
            notes.append(f"{place} is not UTF-8, and is read as {encoding} (setting: encoding).")
    if re.match(r"\s*[{\[]\s*[\"{]", text):
        return read_json(text, place)
    if re.match(r"\s*<(\?xml|!|html|(\w+:)?feed)", text, re.IGNORECASE):
        return read_xml(text, place, notes)
    text = unquoted_rows(text)
    return read_document(Document(text_cells(text, place, source.decimal), text, place, source, notes))
