"""The log predictive density of events that a network's fit has not seen."""

from dataclasses import replace

import numpy as np

from bayeshawkes._exact.network import list_jumps
from bayeshawkes._exact.network_cells import event_terms
from bayeshawkes._families.network.posterior import NetworkDraws, NetworkPosterior
from bayeshawkes._findings import Option, warn
from bayeshawkes._predict.score import Score, nothing_to_score, score_terms
from bayeshawkes._records.event_record import EventRecord


def score(
    posterior: NetworkPosterior, draws: NetworkDraws, data: EventRecord, start: float
) -> Score:
    """Score each event's time and channel from ``start`` on, given all before it."""
    functions = posterior.dictionary
    if not len(later := data.since(start)):
        nothing_to_score(data, start)

    recent = data.subset(data.times >= start - 2 * functions.length)
    n_steps, cells = len(functions.lags), posterior.cells_over(start, data.window[1])
    jumps = list_jumps(recent, functions.length, n_steps, start, cells.cuts)
    total, highest = np.full((2, len(later)), -np.inf)
    for rows in posterior.rows(draws, cells):
        terms, intensity = event_terms(rows, n_steps, posterior.floor, jumps)
        total, highest = np.logaddexp(total, terms), np.maximum(highest, intensity)
    if (impossible := later.times[highest <= 0]).size:
        warn(
            "impossible-events",
            f"{impossible.size:,} event(s), the first at {data.clock.format(impossible[0])}, fall "
            "where every draw's intensity is zero, and are scored at a hundredth of their "
            "channel's fitted rate. The inhibition may be shorter than a step, "
            "or may have changed.",
            "Raise {}, or fit a record that is more like this one.",
            Option("n_basis", python="n_basis"),
        )
    channel = posterior.coords["target"][later.channel]
    return score_terms(data, later.times, total - np.log(draws.size), channel)


def on_channels(data: EventRecord, fitted: EventRecord) -> EventRecord:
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
