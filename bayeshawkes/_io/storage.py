"""Saved fits: one netCDF file with the draws, the data and the specification.

The groups of the fit stand at the top, where ArviZ looks for them. The group ``bayeshawkes`` holds
the data's arrays, with the format version, a JSON specification and a checksum as attributes.
"""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import collected_warnings
from bayeshawkes._compat import groups_of, make_fit
from bayeshawkes._io.atomic import atomic
from bayeshawkes._io.records import Arrays, describe_record, rebuild_record
from bayeshawkes._io.specification import describe_model, rebuild_model
from bayeshawkes._kernels.base import Kernel
from bayeshawkes._model.model import Model
from bayeshawkes._network.model import NetworkModel
from bayeshawkes._typing import Fit

FORMAT = 1
_OWN = "bayeshawkes"


def save(model: Model | NetworkModel, path: Any, idata: Fit) -> None:
    """Write a model and its fit."""
    groups = {"posterior": idata} if isinstance(idata, xr.Dataset) else groups_of(idata)
    groups = {name: _storable(group) for name, group in groups.items() if name != _OWN}
    arrays: Arrays = {}
    spec = {"data": describe_record(model.data, arrays), "mode": isinstance(idata, xr.Dataset)}
    spec["model"] = describe_model(model, arrays) if isinstance(model, Model) else model._options
    text = json.dumps(spec)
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


def load(path: Any, *, kernel: type[Kernel] | None = None) -> tuple[Any, Fit]:
    """Open a file that ``model.save`` wrote, and return the model and its fit.

    Parameters
    ----------
    path : path
    kernel : subclass of Kernel, optional
        Needed if the model has a kernel of your own, since a file holds no code.
    """
    groups = _read(Path(path).expanduser())
    if _OWN not in groups:
        raise ValueError(f"{path} was not written by model.save; try arviz.from_netcdf.")
    attrs = groups[_OWN].attrs
    if isinstance(version := attrs.get("format"), np.integer) and version > FORMAT:
        raise ValueError(
            f"{path} has format {version}, and this version reads up to {FORMAT}; "
            "upgrade bayeshawkes."
        )
    if version != FORMAT or attrs.get("checksum") != _checksum(
        attrs.get("specification", ""), groups
    ):
        raise ValueError(
            f"{path} is damaged or was edited: its contents do not match its checksum."
        )

    spec = json.loads(attrs["specification"])
    arrays = {str(name): x.to_numpy() for name, x in groups.pop(_OWN).items()}
    data: Any = rebuild_record(spec["data"], arrays)
    # Whatever there is to say about the data was said when the model was first built.
    with collected_warnings():
        if spec["model"].get("kind") == "Model":
            model: Any = rebuild_model(spec["model"], arrays, data, kernel)
        else:
            model = NetworkModel(data, **spec["model"])
    return model, groups["posterior"] if spec["mode"] else make_fit(groups)


def _read(path: Path) -> dict[str, xr.Dataset]:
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
