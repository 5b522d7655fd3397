"""A record as plain values and arrays, for saved fits."""

from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._data.clock import Clock
from bayeshawkes._data.counts import Counts
from bayeshawkes._data.events import Events
from bayeshawkes._typing import Array

Arrays = dict[str, Array]


def describe_record(data: Events | Counts, arrays: Arrays) -> dict[str, Any]:
    """Return what JSON can hold of a record, and add the rest to ``arrays``."""
    origin = data.origin
    spec = {
        "time_unit": data.time_unit,
        "origin": None if origin is None else origin.isoformat(),
        "time_zone": None if origin is None or origin.tz is None else data._clock.zone,
        "trials": _describe_labels(data._trials),
    }
    if isinstance(data, Counts):
        arrays["counts"] = data._counts
        return spec | {"kind": "counts", "start": data.window[0], "bin_size": data.bin_size}
    arrays |= {"times": data.times, "windows": data._windows, "gaps": data._gaps}
    if data._trials is not None:
        arrays["trial"] = data._trial
    if data._channels is not None:
        arrays["channel"] = data._channel
    channels = _describe_labels(data._channels)
    return spec | {"kind": "events", "resolution": data._given_resolution, "channels": channels}


def rebuild_record(spec: dict[str, Any], arrays: Arrays) -> Events | Counts:
    """Undo :func:`describe_record`."""
    origin = spec["origin"] and pd.Timestamp(spec["origin"])
    template = Events([], (0, 1))
    template._clock = Clock(
        spec["time_unit"], origin.tz_convert(spec["time_zone"]) if spec["time_zone"] else origin
    )
    template._trials = _rebuild_labels(spec["trials"])
    if spec["kind"] == "counts":
        return Counts._like(template, arrays["counts"], spec["start"], spec["bin_size"])
    template._channels = _rebuild_labels(spec["channels"])
    return template._with(
        np.array(arrays["times"]),
        arrays.get("trial"),
        arrays.get("channel"),
        windows=arrays["windows"],
        gaps=arrays["gaps"],
        given_resolution=spec["resolution"],
    )


def _describe_labels(labels: pd.Index | None) -> dict[str, Any] | None:
    if labels is None:
        return None
    if labels.inferred_type in ("datetime64", "datetime", "date"):
        return {"type": labels.inferred_type, "values": [label.isoformat() for label in labels]}
    values = [label.item() if isinstance(label, np.generic) else label for label in labels]
    if odd := [label for label in values if not isinstance(label, str | int | float)]:
        raise ValueError(f"Only numbers, text and dates can be saved as labels, got {odd[0]!r}.")
    return {"type": "plain", "values": values}


def _rebuild_labels(spec: dict[str, Any] | None) -> pd.Index | None:
    if spec is None or spec["type"] == "plain":
        return spec and pd.Index(spec["values"])
    dates = [pd.Timestamp(value) for value in spec["values"]]
    return pd.Index([date.date() for date in dates] if spec["type"] == "date" else dates)
