"""Compressed files, and files that must be refused before they are read."""

import gzip
import tracemalloc
import zipfile

import pandas as pd
import pytest

from hesjax.inputs.files import MAX_BYTES, MAX_ROWS
from tests.inputs.helpers import KW, assert_reads, refusal, saved, series, stamped
from tests.support import command


def packed(folder, kind, chunks, method=zipfile.ZIP_DEFLATED):
    path = folder / f"data.{kind}"
    if kind == "gz":
        with gzip.open(path, "wb", compresslevel=1) as stream:
            stream.writelines(chunks)
        return path
    with zipfile.ZipFile(path, "w", method, compresslevel=1) as archive:
        archive.writestr("__MACOSX/._data.csv", "resource fork")
        with archive.open("download/data.csv", "w") as stream:
            stream.writelines(chunks)
    return path


def refusal_in_little_memory(path):
    tracemalloc.start()
    try:
        return refusal(series, path), tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", ["gz", "zip"])
def test_any_format_inside(tmp_path, kind):
    assert_reads(packed(tmp_path, kind, [saved(tmp_path, stamped(), "utf-16").read_bytes()]))
    pd.DataFrame({"kW": KW[:24]}).to_excel(tmp_path / "day.xlsx", index=False)
    facts = command("inspect", packed(tmp_path, kind, [(tmp_path / "day.xlsx").read_bytes()]), "--json").json
    assert facts["energy_kwh"] == pytest.approx(365 * KW[:24].sum())


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["gz", "zip"])
@pytest.mark.parametrize(
    ("chunk", "count", "words"),
    [(b"0" * 10**6, MAX_BYTES // 10**6 + 1, "200 MB"), (b"1\n" * 10**6, MAX_ROWS // 10**6 + 30, "3,000,000 rows")],
    ids=["bytes", "rows"],
)
def test_the_limits_hold_for_what_an_archive_unpacks_to(tmp_path, kind, chunk, count, words):
    message, is_small = refusal_in_little_memory(packed(tmp_path, kind, [chunk] * count))
    assert f"unpacks to over the limit of {words}" in message and is_small


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_entities_are_not_expanded(tmp_path, encoding):
    entities = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(9))
    rows = ['<?xml version="1.0"?>', f'<!DOCTYPE feed [<!ENTITY e0 "1">{entities}]>', "<feed><IntervalReading>&e9;"]
    message, is_small = refusal_in_little_memory(saved(tmp_path, rows, encoding))
    assert "has a DOCTYPE" in message and is_small


def test_archives_that_cannot_serve(tmp_path):
    whole = packed(tmp_path, "gz", ["\n".join(stamped()).encode()]).read_bytes()
    (tmp_path / "cut.gz").write_bytes(whole[:5000])
    assert "cannot be unpacked" in refusal(series, tmp_path / "cut.gz")
    assert "archive within an archive" in refusal(series, packed(tmp_path, "zip", [whole]))
    assert "unusual compression" in refusal(series, packed(tmp_path, "zip", [b"1"], zipfile.ZIP_BZIP2))
    with zipfile.ZipFile(packed(tmp_path, "zip", [b"1"]), "a") as archive:
        archive.writestr("gas.csv", "2")
    assert "holds 2 files (download/data.csv, gas.csv)" in refusal(series, tmp_path / "data.zip")


@pytest.mark.parametrize(
    ("start", "words"),
    [
        (b"CDF\x01", "NetCDF, which is not read. Convert one site to CSV, as in xarray"),
        (b"\x89HDF\r\n\x1a\n", "NetCDF or HDF5"),
        (b"PAR1", "Parquet, which is not read. Convert it, as in pandas.read_parquet"),
        (b"GRIB", "GRIB"),
        (b"a" * 257 + b"ustar", "a tar archive"),
        (b'<?xml version="1.0"?><Publication_MarketDocument>', "XML, but not Green Button"),
    ],
    ids=lambda value: value[:6] if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_refused_by_name(tmp_path, start, words):
    (tmp_path / "data.bin").write_bytes(start + (b"" if b"xml" in start else b"{\0\1\2" * 99))
    for path in tmp_path / "data.bin", packed(tmp_path, "gz", [(tmp_path / "data.bin").read_bytes()]):
        ran = command("inspect", path)
        assert ran.status != 0 and f"{path.name} is {words}" in " ".join(ran.err.split())
