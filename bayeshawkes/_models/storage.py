"""Saved fits: one netCDF file with the draws, the data and the specification.

The groups of the fit stand at the top, where ArviZ looks for them. The group ``bayeshawkes`` holds
the data's arrays, with the format version, a JSON specification and a checksum as attributes.
"""

import hashlib
import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._compat import groups_of
from bayeshawkes._curves.description import Description
from bayeshawkes._models.atomic import write_whole
from bayeshawkes._models.contents import Described
from bayeshawkes._typing import FilePath, Fit

#: Raised whenever what is saved changes, together with a step in :func:`_upgraded`.
FORMAT = 3

_OWN = "bayeshawkes"


class Saved(NamedTuple):
    """What a file holds."""

    described: Described
    groups: dict[str, xr.Dataset]
    #: Whether the fit is one dataset, as a mode is.
    is_mode: bool


def write(path: FilePath, described: Described, idata: Fit) -> None:
    """Write the description of a model and its data, with its fit."""
    is_mode = isinstance(idata, xr.Dataset)
    groups = {"posterior": idata} if is_mode else groups_of(idata)
    groups = {name: _storable(group) for name, group in groups.items() if name != _OWN}
    plain = {"data": described.data, "model": described.model, "mode": is_mode}
    text = json.dumps(plain, default=_plain)
    groups[_OWN] = xr.Dataset(
        {n: ([f"{n}_{axis}" for axis in range(x.ndim)], x) for n, x in described.arrays.items()}
    )
    checksum = _checksum(text, groups)
    groups[_OWN].attrs = {"format": FORMAT, "specification": text, "checksum": checksum}
    # HDF5 cannot recover from a failed write, and takes the process down with it. So it writes to
    # memory, and Python alone to the disk.
    xr.DataTree.from_dict(groups).to_netcdf(content := io.BytesIO(), engine="h5netcdf")
    write_whole(path, content.getvalue())


def read(path: FilePath) -> Saved:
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
    described = Described(spec["data"], _upgraded(spec["model"], attrs["format"]), arrays)
    return Saved(described, groups, spec["mode"])


def _upgraded(model: Description, version: int) -> Description:
    """Bring the description of a model to the present format, as far as its file can tell."""
    if version <= 2:
        series = "renewal" if model.get("likelihood") == "renewal" else "series"
        families = {"Model": series, "Channels": "channels", "SpatialModel": "plane"}
        model["family"] = families[model["kind"]] if "kind" in model else "network"
        model["follows_knots"] = bool(model.get("reasons"))
        if model["family"] == "series" and (options := model.get("periodogram")):
            # A fit that was loaded from format 1, and saved again in format 2, says so.
            options["as_in_format"] = 1 if options.pop("as_in_format_1", False) else int(version)
    return model


def _plain(value: object) -> object:
    """Give JSON NumPy's numbers as Python's. A user's own prior or kernel is dropped."""
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else None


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
