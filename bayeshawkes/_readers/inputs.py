"""The named types of what users pass to the readers."""

from collections.abc import Mapping, Sequence
from typing import IO, Any, TypeAlias

import pandas as pd

from bayeshawkes._typing import Array, FilePath, Label

#: A path, an open file, an array, a mapping of columns, or a pandas, Polars or Arrow table.
Source: TypeAlias = FilePath | IO[bytes] | IO[str] | Array | Mapping[Any, Any] | pd.DataFrame
#: A column, by its name or by its number from 1.
Column: TypeAlias = str | int
#: One column, or several.
Columns: TypeAlias = Column | Sequence[Column]
#: The label of a series, or a label for each of several columns.
Selection: TypeAlias = Label | Mapping[Any, Label]
