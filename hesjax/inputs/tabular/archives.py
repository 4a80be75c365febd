"""Unpack a compressed file, within the limits on size, and refuse the formats that are not read."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable
from typing import IO

from hesjax.errors import InputError
from hesjax.inputs.files import MAX_BYTES, MAX_ROWS

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
CHUNK_BYTES = 2**20

_UNPACK = "Unpack it, and name the file inside."
_BY_XARRAY = 'Convert one site to CSV, as in xarray.open_dataset(FILE).to_dataframe().to_csv("site.csv").'
UNREAD = {  # by the bytes that such a file begins with: its format, and how to convert it
    (b"CDF\x01", b"CDF\x02", b"CDF\x05"): ("NetCDF", _BY_XARRAY),
    (b"\x89HDF",): ("NetCDF or HDF5", _BY_XARRAY),
    (b"GRIB",): ("GRIB", f"{_BY_XARRAY} That needs cfgrib."),
    (b"PAR1",): ("Parquet", 'Convert it, as in pandas.read_parquet(FILE).to_csv("data.csv").'),
    (b"ARROW1",): ("Feather", 'Convert it, as in pandas.read_feather(FILE).to_csv("data.csv").'),
    (b"MATLAB ",): ("a MATLAB file", 'Save the series with writematrix(series, "data.csv").'),
    (b"\x93NUMPY",): ("a NumPy array", 'Convert it, as in numpy.savetxt("data.csv", numpy.load(FILE)).'),
    (b"SQLite format",): ("an SQLite database", "Export the table as CSV; from a HOMER project, its time series."),
    (b"%PDF",): ("a PDF document", "Ask for the data as CSV, or type the monthly totals into the study."),
    (b"7z\xbc\xaf",): ("a 7z archive", _UNPACK),
    (b"Rar!",): ("a RAR archive", _UNPACK),
    (b"\xfd7zXZ",): ("an xz archive", _UNPACK),
    (b"\x28\xb5\x2f\xfd",): ("a Zstandard archive", _UNPACK),
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): ("a bzip2 archive", _UNPACK),
    (GZIP,): ("an archive within an archive", _UNPACK),
}


def unpacked(content: bytes, place: str) -> tuple[bytes, str]:
    """What a `.gz` or a one-file `.zip` holds, and its name for messages. Any other content stays as it is."""
    try:
        if content.startswith(GZIP):
            packed = content
            content = _within_limits(lambda: gzip.GzipFile(fileobj=io.BytesIO(packed)), place)
        elif content.startswith(ZIP) and zipfile.is_zipfile(io.BytesIO(content)):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if not WORKBOOK_PARTS & set(archive.namelist()):
                    member = _only_file(archive, place)
                    place = f"{place} ({member.filename})"
                    content = _within_limits(lambda: archive.open(member), place)
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError) as error:
        raise InputError(f"{place} cannot be unpacked ({error}). Download it again.") from error
    for beginnings, (name, cure) in UNREAD.items():
        if content.startswith(beginnings):
            raise InputError(f"{place} is {name}, which is not read. {cure}")
    if content[257:262] == b"ustar":
        raise InputError(f"{place} is a tar archive, which is not read. {_UNPACK}")
    return content, place


def _only_file(archive: zipfile.ZipFile, place: str) -> zipfile.ZipInfo:
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not member.filename.rpartition("/")[2].startswith(".")  # as macOS adds them
    ]
    if len(members) != 1:
        names = ", ".join(member.filename for member in members[:5]) + ", ..." * (len(members) > 5)
        raise InputError(f"{place} holds {len(members)} files ({names}). Unpack it, and name the one to read.")
    (member,) = members
    # Python unpacks the other methods without a bound on the memory that one chunk takes.
    if member.flag_bits & 1 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{place} has a password, or an unusual compression. {_UNPACK}")
    return member


def _within_limits(opened: Callable[[], IO[bytes] | gzip.GzipFile], place: str) -> bytes:
    """Measure first and keep nothing, so that a small file cannot fill the memory."""
    size, lines = 0, 0
    with opened() as stream:
        is_table = not stream.read(100).lstrip(b"\xef\xbb\xbf \r\n").startswith((b"<", b"{", ZIP))
        while chunk := stream.read(CHUNK_BYTES):
            size, lines = size + len(chunk), lines + is_table * max(chunk.count(b"\n"), chunk.count(b"\r"))
            if size > MAX_BYTES or lines > MAX_ROWS:
                limit = f"{MAX_BYTES / 1e6:,.0f} MB" if size > MAX_BYTES else f"{MAX_ROWS:,} rows"
                raise InputError(f"{place} unpacks to over the limit of {limit}. Keep only the part that you need.")
    with opened() as stream:
        return stream.read()
