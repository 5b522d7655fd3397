"""Saved fits: one netCDF file with the draws, the data and the specification.

The groups of the fit stand at the top, where ArviZ looks for them. The group ``bayeshawkes`` holds
the data's arrays, with the format version, a JSON specification and a checksum as attributes.
"""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._compat import groups_of
from bayeshawkes._models.atomic import atomic
from bayeshawkes._records.description import Arrays
from bayeshawkes._typing import Fit

FORMAT = 2
_OWN = "bayeshawkes"


class Contents(NamedTuple):
    """What a file holds. Nothing in it is ever imported or run."""

    spec: dict[str, Any]
    arrays: Arrays
    groups: dict[str, xr.Dataset]


def write(path: Any, spec: dict[str, Any], arrays: Arrays, idata: Fit) -> None:
    """Write the description of a model and its data, with its fit."""
    groups = {"posterior": idata} if isinstance(idata, xr.Dataset) else groups_of(idata)
    groups = {name: _storable(group) for name, group in groups.items() if name != _OWN}
    text = json.dumps(spec | {"mode": isinstance(idata, xr.Dataset)})
    groups[_OWN] = xr.Dataset(
        {n: ([f"{n}_{axis}" for axis in range(x.ndim)], x) for n, x in arrays.items()}
    )
    groups[_OWN].attrs = {
        "format": FORMAT,
        "specification": text,
        "checksum": _checksum(text, groups),
    }
    with atomic(path) as scratch:
        xr.DataTree.from_dict(groups).to_netcdf(scratch, engine="h5netcdf")


def read(path: Any) -> Contents:
    """Open a file that :func:`write` made, and check that it is whole."""
    groups = _open(Path(path).expanduser())
    if _OWN not in groups:
        raise ValueError(f"{path} was not written by model.save; try arviz.from_netcdf.")
    attrs = groups[_OWN].attrs
    if isinstance(version := attrs.get("format"), np.integer) and version > FORMAT:
        raise ValueError(
            f"{path} has format {version}, and this version reads up to {FORMAT}; "
            "upgrade bayeshawkes."
        )
    if version not in range(1, FORMAT + 1) or attrs.get("checksum") != _checksum(
        attrs.get("specification", ""), groups
    ):
        raise ValueError(
            f"{path} is damaged or was edited: its contents do not match its checksum."
        )

    spec = json.loads(attrs["specification"])
    arrays = {str(name): x.to_numpy() for name, x in groups.pop(_OWN).items()}
    if version == 1 and (options := spec["model"].get("periodogram")):
        options["as_in_format_1"] = True
    return Contents(spec, arrays, groups)


def _open(path: Path) -> dict[str, xr.Dataset]:
    with path.open("rb") as file:
        try:
            dates = xr.coders.CFDatetimeCoder(time_unit="us")
            with xr.open_datatree(
                file,
                engine="h5netcdf",
                decode_times=dates,
                decode_timedelta=False,
                phony_dims="sort",
            ) as tree:
                return groups_of(tree.load())
        except Exception as error:
            # HDF5 reports damage by many types of error.
            raise ValueError(f"{path} is damaged, or is not a saved fit: {error}") from error


def _storable(group: xr.Dataset) -> xr.Dataset:
    """Turn into text the attributes and variables that netCDF has no type for."""
    stacked = [dim for dim in group.dims if isinstance(group.indexes.get(dim), pd.MultiIndex)]
    group = group.drop_encoding().reset_index(stacked)
    texts = {n: x.astype(str) for n, x in group.variables.items() if x.dtype == object}
    attrs = {
        key: value
        if isinstance(value, str | int | float | np.number) and not isinstance(value, bool)
        else str(value)
        for key, value in group.attrs.items()
    }
    group = group.assign(texts)
    group.attrs = attrs
    return group


def _checksum(specification: str, groups: Mapping[str, xr.Dataset]) -> str:
    digest = hashlib.sha256(specification.encode())
    for name in sorted(groups):
        for key in sorted(groups[name].variables, key=str):
            values = groups[name].variables[key].to_numpy()
            if values.dtype.kind == "M":
                values = values.astype("M8[us]").astype(np.int64)
            if values.dtype.kind in "biuf":
                canonical = np.where(np.isnan(values), np.nan, values).astype("<f8")
                digest.update(f"{name}/{key}".encode() + canonical.tobytes())
    return digest.hexdigest()
