"""Read a study's tariff, whichever way it is stated."""

from pathlib import Path

from hesjax.errors import beginning_with
from hesjax.inputs.files import decode, fingerprint, read_bytes
from hesjax.inputs.log import InputLog
from hesjax.inputs.tabular.archives import unpacked
from hesjax.inputs.tariffs.record import record_in
from hesjax.inputs.tariffs.terms import Terms
from hesjax.inputs.tariffs.typed import typed_terms
from hesjax.inputs.tariffs.urdb import urdb_terms
from hesjax.schema.tariff import Tariff


def read_tariff(source: Tariff, key: str, origin: str, log: InputLog) -> Terms:
    """`origin` is the study file that states it."""
    log.label(source)
    if source.file is None:
        with beginning_with(origin):
            return typed_terms(source, key)
    path = Path(source.file)
    content = read_bytes(path)
    text, log.hashes[source.file] = decode(*unpacked(content, source.file))[0], fingerprint(content)
    with beginning_with(f"{key}: {path}"):
        terms = urdb_terms(record_in(text, source.label), path.name)
    if terms.unbilled:
        log.note(f"Warning: these parts of {path.name} are not billed: {'; '.join(terms.unbilled)}.")
    log.note(*terms.notes)
    return terms
