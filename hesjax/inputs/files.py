"""Find input files, check their size, hash them and decode their text."""

import codecs
import hashlib
import re
from importlib.util import find_spec
from pathlib import Path

from charset_normalizer import from_bytes

from hesjax.errors import InputError

MAX_BYTES = 200_000_000
MAX_ROWS = 3_000_000
PVLIB_PREFIX = "pvlib:"  # names a sample file that pvlib installs
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def locate(file: str) -> Path:
    if not file.startswith(PVLIB_PREFIX):
        return Path(file)
    pvlib = find_spec("pvlib")
    assert pvlib and pvlib.origin
    return Path(pvlib.origin).parent / "data" / file.removeprefix(PVLIB_PREFIX)


def version_of(file: str) -> tuple[int, ...] | None:
    """A cheap cache key that changes whenever the file does; None if the file cannot be found."""
    try:
        status = locate(file).stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


def read_bytes(path: Path, max_bytes: int = MAX_BYTES) -> bytes:
    try:
        if not path.is_file():
            problem = "is a folder or a device, not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {problem}. Check the path; in a study it is relative to the study file.")
        if (size := path.stat().st_size) > max_bytes:
            raise InputError(
                f"{path} has {size / 1e6:,.0f} MB, over the limit of {max_bytes / 1e6:,.0f} MB. "
                "Keep only the part that you need."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check its permissions, or close the program that has it open."
        ) from error


def fingerprint(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def decode(content: bytes, place: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, with every line ended by a newline alone, and the encoding that was used."""
    encoding = encoding or _detect_encoding(content)
    try:
        text = content.decode(encoding)
    except (LookupError, UnicodeError) as error:
        raise InputError(f"{place} cannot be read as {encoding} text. Save it as UTF-8, or set encoding.") from error
    if "\0" in text:
        raise InputError(f"{place} is not text, or is damaged. Save it as CSV, in UTF-8.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), encoding


def _detect_encoding(content: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    if head.count(0) > len(head) / 4:
        return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        content.decode("utf-8")
        return "utf-8"
    except UnicodeDecodeError:
        pass
    # Detection is unreliable on a few isolated accents, and such files are nearly always Western European.
    if re.search(rb"[\x80-\xff]{4}", content):
        sample = b"\n".join(line for line in content[:1_000_000].splitlines() if not line.isascii())
        if guess := from_bytes(sample).best():
            return guess.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"
