"""Open a text file, a workbook or data in memory as a table."""

import re

from hesjax.errors import InputError
from hesjax.inputs.tabular.cells import WORKBOOK_SIGNATURES, text_cells, workbook_cells
from hesjax.inputs.tabular.files import decode, fingerprint, locate, read_bytes
from hesjax.inputs.tabular.memory import InMemory
from hesjax.inputs.tabular.sheet import find_table
from hesjax.inputs.tabular.table import Table
from hesjax.inputs.time.stamps import find_stamps
from hesjax.inputs.weather.formats.document import Document
from hesjax.inputs.weather.formats.registry import read_document, read_json
from hesjax.schema.sources import Recorded


def open_table(source: Recorded, key: str, notes: list[str]) -> Table:
    """Read a source as a table, adding any assumptions to `notes`. `key` names in-memory data in messages."""
    if source.file is None:
        text = InMemory.of(source.values, key).text
        cells = text_cells(text, key, ".")
        cells = cells._replace(numbers=[number - 1 for number in cells.numbers])  # we added the header row
        sheet = find_table(cells, key, ".", notes)
        return Table(sheet, find_stamps(sheet, source.date_order), sha256=fingerprint(text.encode()))
    path = locate(source.file)
    place, content = path.name, read_bytes(path)
    if content.startswith(WORKBOOK_SIGNATURES):
        cells, sheet_name = workbook_cells(content, place, source.sheet)
        head = "\n".join(",".join(row) for row in cells.rows[:100])
        table = read_document(Document(cells, head, f"{place} (sheet {sheet_name})", source), notes)
    elif source.sheet is not None:
        raise InputError(f"{place} is not a workbook. Remove sheet.")
    else:
        text, encoding = decode(content, place, source.encoding)
        if not encoding.startswith("utf") and source.encoding is None:
            notes.append(f"{place} is not UTF-8, and is read as {encoding} (setting: encoding).")
        if re.match(r"\s*[{\[]\s*[\"{]", text):
            table = read_json(text, place)
        else:
            cells = text_cells(text, place, source.decimal)
            table = read_document(Document(cells, text[:20_000], place, source), notes)
    table.sha256 = fingerprint(content)
    return table
