"""A record as plain values and arrays, for saved fits."""

from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._records.clock import Clock
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.places import Projection, as_columns
from bayeshawkes._records.revisions import Revisions
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

Arrays = dict[str, Array]

#: The arrays that a record of counts may lack.
_OPTIONAL_COUNT_ARRAYS = ("layers", "cuts", "imported")


def describe_record(data: Series, arrays: Arrays) -> dict[str, Any]:
    """Return what JSON can hold of a record, and add the rest to ``arrays``."""
    origin = data.clock.origin
    spec = {
        "time_unit": data.clock.unit,
        "origin": None if origin is None else origin.isoformat(),
        "time_zone": None if origin is None or origin.tz is None else data.clock.zone,
        "time_of_day": data.clock.time_of_day,
        "automatic_unit": data.clock.automatic,
        "trials": _describe_labels(data.trials),
        "channels": _describe_labels(data.channels),
    }
    if isinstance(data, CountRecord):
        arrays["counts"] = data.counts
        arrays |= {
            name: x for name in _OPTIONAL_COUNT_ARRAYS if (x := getattr(data, name)) is not None
        }
        if data.revisions is not None:
            arrays |= {f"revisions_{name}": x for name, x in data.revisions._asdict().items()}
        return spec | {"kind": "counts", "start": data.window[0], "bin_size": data.bin_size}
    data = data.with_history
    if data.mark is not None:
        arrays["mark"] = data.mark
    if data.location is not None:
        arrays["location"] = as_columns(data.location)
    arrays |= {"times": data.times, "windows": data.windows, "gaps": data.gaps}
    if data.trials is not None:
        arrays["trial"] = data.trial
    if data.channels is not None:
        arrays["channel"] = data.channel
    return spec | {
        "kind": "events",
        "resolution": data.given_resolution,
        "projection": data.projection and list(data.projection),
    }


def rebuild_record(spec: dict[str, Any], arrays: Arrays) -> Series:
    """Undo :func:`describe_record`."""
    origin = spec["origin"] and pd.Timestamp(spec["origin"])
    clock = Clock(
        spec["time_unit"],
        origin.tz_convert(spec["time_zone"]) if spec["time_zone"] else origin,
        spec.get("time_of_day", False),
        spec.get("automatic_unit", False),
    )
    trials, channels = _rebuild_labels(spec["trials"]), _rebuild_labels(spec.get("channels"))
    if spec["kind"] == "counts":
        bins = arrays["counts"], spec["start"], spec["bin_size"]
        optional: dict[str, Any] = {name: arrays.get(name) for name in _OPTIONAL_COUNT_ARRAYS}
        if "revisions_change" in arrays:
            optional["revisions"] = Revisions(
                *(arrays[f"revisions_{n}"] for n in Revisions._fields)
            )
        return CountRecord(clock, trials, *bins, channels, **optional)
    return EventRecord(
        clock,
        np.array(arrays["times"]),
        arrays["windows"],
        arrays["gaps"],
        spec["resolution"],
        trials=trials,
        channels=channels,
        trial=arrays.get("trial", np.empty(0, int)),
        channel=arrays.get("channel", np.empty(0, int)),
        mark=arrays.get("mark"),
        location=arrays["location"] @ [1, 1j] if "location" in arrays else None,
        projection=Projection(*spec["projection"]) if spec.get("projection") else None,
    )


def _describe_labels(labels: pd.Index | None) -> dict[str, Any] | None:
    if labels is None:
        return None
    if labels.inferred_type in ("datetime64", "datetime", "date"):
        return {"type": labels.inferred_type, "values": [label.isoformat() for label in labels]}
    values = [label.item() if isinstance(label, np.generic) else label for label in labels]
    if unsupported := [label for label in values if not isinstance(label, str | int | float)]:
        raise ValueError(
            f"Only numbers, text and dates can be saved as labels, got {unsupported[0]!r}."
        )
    return {"type": "plain", "values": values}


def _rebuild_labels(spec: dict[str, Any] | None) -> pd.Index | None:
    if spec is None or spec["type"] == "plain":
        return spec and pd.Index(spec["values"])
    dates = [pd.Timestamp(value) for value in spec["values"]]
    return pd.Index([date.date() for date in dates] if spec["type"] == "date" else dates)
