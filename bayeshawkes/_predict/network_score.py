"""The log predictive density of events that a network's fit has not seen."""

from dataclasses import replace
from typing import cast

import numpy as np
import xarray as xr

from bayeshawkes._checks import warn
from bayeshawkes._exact.network import event_terms, list_jumps
from bayeshawkes._inference.network_posterior import NetworkPosterior
from bayeshawkes._predict.score import Score, placed_after
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array


def score(
    posterior: NetworkPosterior, draws: Array, data: EventRecord, start: float | None
) -> Score:
    """Score a record from ``start`` on, which is a number on the fitted record's clock."""
    fitted, functions = posterior.record, posterior.dictionary
    whole, start = placed_after(fitted, _on_channels(data, fitted), start)
    data = cast(EventRecord, whole)
    later = data.since(start)
    if not len(later):
        raise ValueError(
            f"data has no events from {data.clock.format(start)} on, so none to score."
        )

    recent = data.subset(data.times >= start - 2 * functions.length)
    jumps = list_jumps(recent, functions.length, len(functions.lags), start)
    total, highest = np.full((2, len(later)), -np.inf)
    for rows in draws:
        terms, intensity = event_terms(rows, posterior.floor, jumps)
        total, highest = np.logaddexp(total, terms), np.maximum(highest, intensity)
    if (impossible := later.times[highest <= 0]).size:
        warn(
            f"{impossible.size:,} event(s), the first at {data.clock.format(impossible[0])}, fall "
            "where every draw's intensity is zero, and are scored at a hundredth of their "
            "channel's fitted rate. The inhibition may be shorter than a step, or may have "
            "changed: raise n_basis, or fit a record that is more like this one."
        )
    coords = {
        "time": data.clock.axis(later.times, "event"),
        "channel": ("event", posterior.coords["target"][later.channel]),
    }
    return Score(xr.DataArray(total - np.log(len(draws)), coords, "event", name="score"))


def _on_channels(data: EventRecord, fitted: EventRecord) -> EventRecord:
    """Number the channels as the fitted record does. One that is not named has no events."""
    if fitted.channels is None:
        if data.n_channels > 1:
            raise ValueError(
                f"data has {data.n_channels} channels, and the model has one; pick one with "
                "data.select(label)."
            )
        return data
    if data.channels is None:
        raise ValueError("The model has channels, so data needs them too; give them with channel=.")
    channel = fitted.channels.get_indexer(data.channels)[data.channel]
    if (unknown := data.channel[channel < 0]).size:
        raise ValueError(
            f"data has events on the channel {data.channels.tolist()[unknown[0]]!r}, which is not "
            f"among the model's {fitted.channels.tolist()}; remove them, or fit that channel too."
        )
    return replace(data, channels=fitted.channels, channel=channel)
