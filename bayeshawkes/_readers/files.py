"""From a file, however it was packed, to the reader of its format. The file's name is not used."""

import bz2
import gzip
import io
import lzma
import os
import re
import traceback
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from bayeshawkes._readers import documents, frames, grid, text, workbooks
from bayeshawkes._readers.grid import Grid, check_bytes

#: The first bytes of each kind of compressed file, and the module that opens it.
_PACKED: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
#: A file may be compressed or zipped this many times over. That covers a gzip inside a zip with one
#: to spare, and stops an archive that contains itself.
_MOST_WRAPPINGS = 3
#: The first bytes of each binary format that is read, with its name and its reader.
_BINARY = {
    b"PAR1": ("Parquet", frames.parquet),
    b"ARROW1": ("Feather", frames.feather),
    b"\xff\xff\xff\xff": ("Arrow", frames.feather),
    b"\x93NUMPY": ("NumPy", frames.npy),
}
#: The first bytes of formats that are not read, so that the error can name them.
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old (xls) or locked Excel file",
    rb"MATLAB \d": "a MATLAB file",
    rb"\x89HDF": "an HDF5 file (as NetCDF and NWB files and saved fits are)",
    rb"CDF[\x01\x02\x05]": "a NetCDF file",
    rb"RD[ABX][23]\n|X\n\0\0\0": "an R data file (RData or RDS)",
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code if opened",
    rb"SQLite format": "an SQLite database",
    rb".{8}DUCK[\0-\x7f]\0": "a DuckDB database",
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0": "a Stata file",
    rb"\$FL[23]@": "an SPSS file",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*": "a SAS file",
    rb"FEA1": "a Feather file of version 1",
    rb"Obj\x01": "an Avro file",
    rb"ORC[\0-\x1f]{2}": "an ORC file",
    rb"\0\0\x27\x0a": "a shapefile",
    rb"%PDF-": "a PDF file",
    rb"\{\\rtf": "an RTF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image (PNG, JPEG or GIF)",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard (zst) file",
    rb".{257}ustar[\0 ]": "a tar archive",
    rb"(?:[^\n]*\n){2,4}CENTROID:": "an NDK file of moment tensors",
    rb"[^\n]*\nevent name:[^\n]*\ntime shift:": "a CMTSOLUTION file of moment tensors",
    rb"(?i:\W{0,9}<(?:!doctype html|html|table))": "an HTML page",
}
#: Formats that are zip archives and are not read, by a file that each of them holds.
_FOREIGN_ZIPS = {
    "content.xml": "an OpenDocument (ods) file",
    "xl/workbook.bin": "a binary (xlsb) Excel file",
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "an Apple Numbers file",
}
#: The members of an archive that hold no data.
_NO_DATA = r"(?i)(?:^|/)(?:__MACOSX/|\.(?!\.?/)|readme|licen[cs]e|checksum)|\.(?:md|pdf|html?)$|/$"


def read_grid(
    source: Any, notes: list[str], sep: str | None, encoding: str | None, sheet: str | None
) -> Grid:
    """Return the cells of a path, an open file, or a data frame."""
    if not (isinstance(source, str | os.PathLike) or hasattr(source, "read")):
        return frames.from_memory(source)
    raw = _unpacked(_read(source), sheet, notes)
    if isinstance(raw, Grid):
        return raw
    if raw.startswith(b"PK\x03\x04"):
        with _reading("xlsx"):
            return workbooks.read(raw, sheet, notes)
    for mark, (name, read) in _BINARY.items():
        if raw.startswith(mark):
            notes.append(f"{name} format")
            with _reading(name):
                return read(raw)
    for pattern, name in _FOREIGN.items():
        if re.match(pattern, raw[:300], re.S):
            raise documents.not_read(name)
    raw = text.as_utf8(raw, encoding, notes)
    if sep is None and (found := documents.read(raw, notes)):
        return found
    return text.read(raw, sep, notes)


def name_of(source: Any) -> str:
    """Name a source in a report."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return Path(name).name if isinstance(name, str | os.PathLike) else type(source).__name__


def _read(source: Any) -> bytes:
    if hasattr(source, "read"):
        raw = source.read(grid.MAX_BYTES + 1)
        check_bytes(len(raw))
        return raw.encode() if isinstance(raw, str) else raw
    if re.match(r"(?i)[a-z][a-z0-9]+://", str(source)):
        raise ValueError(f"{source} is an address, and nothing is fetched; download it first.")
    with Path(source).expanduser().open("rb") as file:
        check_bytes(os.fstat(file.fileno()).st_size)
        return _read(file)


def _unpacked(raw: bytes, member: str | None, notes: list[str]) -> bytes | Grid:
    """Return the file inside any packing, or the table that the arrays of an npz file make."""
    for _ in range(_MOST_WRAPPINGS + 1):
        if codec := next((c for mark, c in _PACKED.items() if re.match(mark, raw)), None):
            with _reading(codec.__name__), codec.open(io.BytesIO(raw)) as file:
                raw = _read(file)
        elif raw.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with _reading("zip or xlsx"), zipfile.ZipFile(io.BytesIO(raw)) as archive:
                names = archive.namelist()
                arrays = member is None and names[1:] and all(n.endswith(".npy") for n in names)
                if arrays or "xl/workbook.xml" in names:
                    # The zip module never yields more of a member than it declares.
                    check_bytes(sum(entry.file_size for entry in archive.infolist()))
                if "xl/workbook.xml" in names:
                    return raw
                if arrays and (table := frames.npz(archive, notes)):
                    return table
                entry = archive.getinfo(_member(names, member))
                check_bytes(entry.file_size)
                notes.append(f"{entry.filename!r} from the archive")
                with archive.open(entry) as file:
                    raw = file.read(entry.file_size)
        else:
            return raw
    raise ValueError(f"The file is packed more than {_MOST_WRAPPINGS} times over; unpack it.")


def _member(names: list[str], wanted: str | None) -> str:
    if foreign := [kind for name, kind in _FOREIGN_ZIPS.items() if name in names]:
        raise documents.not_read(foreign[0])
    data = [name for name in names if not re.search(_NO_DATA, name)]
    paths = {name: PurePosixPath(name) for name in names}
    chosen = [n for n, path in paths.items() if wanted in (n, str(path))]
    chosen = chosen or [n for n, path in paths.items() if wanted in (path.name, path.stem)]
    if len(chosen) == 1 or (len(data) == 1 and (wanted is None or data[0].endswith(".xlsx"))):
        return (chosen or data)[0]
    if not data:
        raise ValueError("The archive holds no file of data.")
    raise ValueError(f"The archive holds {data[:20]}; choose one with sheet=.")


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """Turn any error of a library that reads a damaged file into a ValueError. Ours are kept."""
    try:
        yield
    except Exception as error:
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        if type(error) is ValueError and frame.f_globals["__name__"].startswith("bayeshawkes"):
            raise
        raise ValueError(f"The file is no readable {name} file: {str(error)[:200]}") from error
