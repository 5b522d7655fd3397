"""Tables whose columns have names and types: data frames, Parquet, Feather and NumPy files."""

import io
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayeshawkes._readers.grid import (
    LIKE_THOUSANDS,
    Grid,
    cells_of,
    check_bytes,
    check_shape,
    spelled,
)
from bayeshawkes._records.foreign import without_unit

#: An array with more columns than this, and than it has rows, is transposed, since few tables have
#: so many fields.
_MOST_FIELDS = 30


def from_memory(source: Any) -> Grid:
    """Return the cells of a pandas, Polars or Arrow table, a mapping of columns, or an array."""
    columns = source.items() if isinstance(source, pd.DataFrame | Mapping) else [("", source)]
    if any(without_unit(values) is not values for _, values in columns):
        raise TypeError(
            "The values have a unit, which a table would lose; pass them to Events, which keeps "
            "it, and the window of a spike train."
        )
    if hasattr(source, "to_pandas"):
        source = source.to_pandas()
    elif isinstance(source, np.ndarray):
        return _from_array(source)
    if not isinstance(source, pd.DataFrame | pd.Series | Mapping):
        raise TypeError(
            f"path must be a file or a data frame, got {type(source).__name__}; for plain values, "
            "use Events or Counts, and for a lazy frame, its collect()."
        )
    return from_frame(pd.DataFrame(source))


def from_frame(frame: pd.DataFrame) -> Grid:
    """Spell out a frame, so that its columns are chosen and checked as those of a text file are."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    check_shape(*frame.shape)
    numbered = list(frame.columns) == list(range(frame.shape[1]))
    names = ["" if numbered else _heading(name) for name in frame.columns]
    zones, units, columns = {}, {}, []
    for name, (_, values) in zip(names, frame.items(), strict=True):
        column = _as_arrow(values)
        if pa.types.is_timestamp(column.type) and column.type.tz:
            zones[name] = column.type.tz
            column = column.cast(pa.timestamp(column.type.unit)).cast(pa.string())
            column = pc.binary_join_element_wise(column, "Z", "")
        elif pa.types.is_duration(column.type):
            units[name] = "second"
            column = pa.array(column.to_pandas().dt.total_seconds())
        columns.append(_as_text(column))
    return Grid(cells_of(columns).rename_axis("Row"), names=names, zones=zones, units=units)


def has_irregular_index(source: Any) -> bool:
    """Tell whether an index of integers, which is left out as it has no name, skips or turns."""
    if not isinstance(source, pd.Series | pd.DataFrame) or any(source.index.names):
        return False
    return source.index.dtype.kind in "iu" and bool((np.diff(source.index) != 1).any())


def parquet(raw: bytes) -> Grid:
    """Return the cells of a Parquet file."""
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pa.BufferReader(raw))
    about = file.metadata
    check_shape(about.num_rows, about.num_columns)
    check_bytes(sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
    return _from_batches(file.iter_batches(4096), file.schema_arrow)


def feather(raw: bytes) -> Grid:
    """Return the cells of a Feather file, or of an Arrow stream."""
    if not raw.startswith(b"ARROW1"):
        stream = pa.ipc.open_stream(raw)
        return _from_batches(stream, stream.schema)
    file = pa.ipc.open_file(raw)
    return _from_batches(map(file.get_batch, range(file.num_record_batches)), file.schema)


def npy(raw: bytes) -> Grid:
    """Return the cells of a NumPy file."""
    return _from_array(_loaded(raw))


def npz(archive: ZipFile, notes: list[str]) -> Grid | None:
    """Return named NumPy arrays as the columns of a table, if they make one."""
    members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
    arrays = {name: np.atleast_1d(_loaded(raw).squeeze()) for name, raw in members.items()}
    size = max(array.size for array in arrays.values())
    columns = {name: array for name, array in arrays.items() if array.shape == (size,)}
    # A number or two, such as a window, only describe the table.
    others = [name for name in arrays if name not in columns]
    if not columns or any(arrays[name].size > 2 for name in others):
        return None
    if others:
        notes.append(f"not read, as they are no columns of the table: the arrays {others[:20]}")
    notes.append("NumPy arrays as columns")
    return from_frame(pd.DataFrame(columns))


def _loaded(raw: bytes) -> np.ndarray:
    """Load the array in a NumPy file, after checking its size. Objects are never unpickled."""
    file, form = io.BytesIO(raw), np.lib.format
    first = form.read_magic(file) == (1, 0)
    shape, _, dtype = (form.read_array_header_1_0 if first else form.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise ValueError(
            "The NumPy file holds pickled objects, which could run code if opened; if you trust "
            "it, load it yourself, and pass the arrays to Events."
        )
    check_bytes(math.prod(shape) * max(dtype.itemsize, 1))
    return np.load(io.BytesIO(raw), allow_pickle=False).astype(dtype.newbyteorder("="), copy=False)


def _from_array(array: np.ndarray) -> Grid:
    array = np.atleast_1d(array.squeeze())
    if array.ndim > 2:
        raise ValueError(f"The array must be a column or a table, got shape {array.shape}.")
    if array.ndim == 2 and array.shape[1] > max(len(array), _MOST_FIELDS):
        array = array.T
    check_shape(len(array), math.prod(array.shape[1:]))
    return from_frame(pd.DataFrame(array.astype(array.dtype.newbyteorder("="), copy=False)))


def _from_batches(batches: Iterable[Any], schema: Any) -> Grid:
    kept, size, rows = [], 0, 0
    for batch in batches:
        batch.validate(full=True)
        check_shape(rows := rows + batch.num_rows, batch.num_columns)
        check_bytes(size := size + sum(map(_unpacked_size, batch.columns)))
        kept.append(batch)
    return from_frame(pa.Table.from_batches(kept, schema).flatten().to_pandas())


def _unpacked_size(column: Any) -> int:
    """Return the bytes that a column takes, with any dictionary of text written out in full."""
    kind = column.type
    if pa.types.is_dictionary(kind) and kind.value_type in (pa.string(), pa.large_string()):
        return pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0
    try:
        return column.nbytes
    except pa.ArrowTypeError:
        # Arrow 17 cannot measure views of text, which Polars writes. Their buffers bound that size.
        return column.get_total_buffer_size()


def _heading(name: Any) -> str:
    return " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name).strip()


def _as_arrow(values: pd.Series) -> Any:
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = pd.Series(values.to_numpy())
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.start_time
    try:
        column = pa.array(values)
        if not (pa.types.is_nested(column.type) or "binary" in str(column.type)):
            column[:1].cast(pa.string())
            return column
    except (pa.ArrowException, OverflowError, TypeError, UnicodeError):
        pass  # Mixed or nested objects, which are spelled one by one.
    cells = values.astype(object).map(spelled, na_action="ignore")
    return pa.array(cells, pa.string(), from_pandas=True)


def _as_text(column: Any) -> Any:
    if pa.types.is_floating(column.type):
        # Arrow would give a large whole number an exponent.
        with suppress(pa.ArrowInvalid):
            return column.cast(pa.int64()).cast(pa.large_string())
        return pc.replace_substring_regex(column.cast(pa.large_string()), LIKE_THOUSANDS, r"\00")
    text = column.cast(pa.large_string())
    if pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        return text
    return pa.array(list(map(spelled, text.to_pylist())), pa.large_string())
