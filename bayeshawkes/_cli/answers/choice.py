"""Which answer a fit gets, and the line that says what it is about."""

from collections.abc import Iterator

import bayeshawkes as bh
from bayeshawkes._cli.answers import catalogue, channels, events, outbreak, points, trials, wording
from bayeshawkes._cli.answers.fitted import Fitted
from bayeshawkes._cli.answers.wording import Statement
from bayeshawkes._cli.modelling import AnyModel
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._typing import Fit


def statements(model: AnyModel, idata: Fit, *, delayed: bool = False) -> Iterator[Statement]:
    """Yield the answer that suits the model. If ``delayed``, R is at the time of infection."""
    if isinstance(model, bh.SpatialModel):
        yield from points.answer(model, idata)
        return
    fit = Fitted(model, idata)
    if "source" in fit.posterior.dims:
        yield from channels.answer(fit)
        return
    if fit.is_outbreak:
        yield from outbreak.answer(fit, delayed=delayed)
        return
    yield from catalogue.answer(fit) if "b_value" in fit.posterior else events.answer(fit)
    if len(fit.record.windows) > 1:
        yield trials.answer(fit)


def subject(model: AnyModel, idata: Fit) -> str:
    """Say what was fitted, and over what period."""
    if isinstance(model, bh.SpatialModel):
        return f"{len(model.data):,} points."
    fit = Fitted(model, idata)
    what, repeats = ("cases", "regions") if fit.is_outbreak else ("events", "trials")
    repeats = "days" if fit.clock.time_of_day else repeats
    record, text = fit.record, f"{fit.record.n_events:,} {what}"
    first, last = record.window
    if isinstance(record, CountRecord):
        size = wording.length(record.bin_size, fit.clock)
        text, last = f"{text} in {len(record):,} bins of {size}", record.edges[-2]
    text += f", on {record.n_channels:,} channels" * (record.n_channels > 1)
    text += f", in {len(record.windows):,} {repeats}" * (len(record.windows) > 1)
    return f"{text}, from {fit.exactly(first)} to {fit.exactly(last)}."
