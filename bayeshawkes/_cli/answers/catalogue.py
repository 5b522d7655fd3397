"""A catalogue of magnitudes: b, completeness, the background, and the table of chances."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from bayeshawkes._cli.answers import events, wording
from bayeshawkes._cli.answers.fitted import Fitted, over_time
from bayeshawkes._cli.answers.wording import Interval, Statement, estimate, hundredths, percent
from bayeshawkes._predict.forecasts import Forecast

#: The usual completeness is the median over this many even times.
_EVEN_TIMES = 101
#: Completeness is back to usual within this much, which is the step of most magnitudes.
_MAGNITUDE_STEP = 0.1


def answer(fit: Fitted) -> Iterator[Statement]:
    """Yield what a seismologist asks first."""
    b = estimate(Interval.of(fit.over_events(fit.posterior["b_value"])), hundredths)
    yield Statement("b-value", f"The Gutenberg–Richter b-value is {b}.")
    yield Statement("Completeness", _completeness(fit))
    yield Statement("Background", _background(fit))
    yield from events.speed(fit)
    if "spread" in fit.posterior:
        marks = [fit.record.mark.min(), fit.record.mark.max()]
        unit = "km" if fit.record.projection else "units of distance"
        small, large = (
            estimate(Interval.of(fit.model.spread(fit.few, mark)), unit=unit) for mark in marks
        )
        text = (
            f"Half of the direct aftershocks of a magnitude {marks[0]:.3g} fall within {small} of "
            f"it, and half of those of a magnitude {marks[1]:.3g} within {large}."
        )
        yield Statement("How far", text)
    yield events.changes(fit)


def chances(forecast: Forecast, asked: Sequence[float]) -> Iterator[Statement]:
    """Yield tables of magnitudes by durations: of the whole ones, and of any that were asked."""
    whole = forecast.magnitude_table().index.unique("magnitude")
    table = forecast.magnitude_table(sorted({*whole, *asked}), prob=0.9)
    numbers = [Interval(*row) for row in table[["lower", "median", "upper"]].to_numpy()]
    text = "The chance of at least one event of each magnitude or more, within each time:"
    yield Statement("Chances", text, _across(table["chance"].map(wording.chance)))
    cells = pd.Series([estimate(number, wording.count) for number in numbers], table.index)
    yield Statement("Numbers", "How many such events to expect:", _across(cells))


def _across(cells: pd.Series) -> pd.DataFrame:
    """Lay out cells with a row for each magnitude and a column for each duration."""
    magnitudes, durations = (cells.index.unique(level) for level in ("magnitude", "duration"))
    table = pd.DataFrame(cells.to_numpy().reshape(len(magnitudes), -1), columns=list(durations))
    table.insert(0, "Magnitude", [f"{magnitude:g} or more" for magnitude in magnitudes])
    return table


def _completeness(fit: Fitted) -> str:
    smallest = f"magnitude {fit.record.mark.min():.3g}"
    if not {"threshold", "masking_offset"} & set(fit.posterior):
        return (
            f"The model takes the catalogue as complete from {smallest}, its smallest. It allows "
            "for no missed events."
        )
    first, last = fit.record.window
    even = fit.model.completeness(fit.few, np.linspace(first, last, _EVEN_TIMES))
    usual = Interval.of(even.median([dim for dim in even.dims if dim in ("trial", "time")]))
    text = (
        f"Most of the time, the catalogue is complete from magnitude {estimate(usual, hundredths)}"
        ": at least 90% of such events are recorded."
    )
    if fit.record.trials is None:
        curve = fit.model.completeness(fit.few)
        median = curve.median(["chain", "draw"]).to_numpy()
        times, worst = fit.clock.numbers("time", curve["time"].to_numpy()), int(median.argmax())
        poor = median > usual.median + _MAGNITUDE_STEP
        if poor[worst]:
            peak = estimate(Interval.of(curve.isel(time=worst)), hundredths)
            text += f" Completeness was poorest at {fit.exactly(times[worst])}, at magnitude {peak}"
            back = times[worst:][~poor[worst:]]
            text += f", and had recovered by {fit.exactly(back[0])}." if back.size else "."
    return f"{text} The estimates allow for the missed events, down to {smallest}."


def _background(fit: Fitted) -> str:
    rate = Interval.of(over_time(fit.typical("baseline")))
    share = Interval.of(1 - events.triggered_share(fit))
    return (
        f"Background events, which no earlier one triggered, come at "
        f"{wording.rate_writer(rate.median, fit.clock)(rate)} on average, from magnitude "
        f"{fit.record.mark.min():.3g} up. They are {estimate(share, percent)} of the catalogue. "
        "The rest are aftershocks."
    )
