"""A catalogue of magnitudes: b, completeness, the background, and the table of chances."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from bayeshawkes._cli.answers import events, wording
from bayeshawkes._cli.answers.fitted import Fitted, over_time
from bayeshawkes._cli.answers.wording import Interval, Statement, estimate, hundredths, percent
from bayeshawkes._kernels.magnitudes import resolution_of
from bayeshawkes._models.base import posterior_behind
from bayeshawkes._predict.forecasts import Forecast

#: The usual completeness is the median over this many even times.
_EVEN_TIMES = 101
#: Completeness is back to usual within this much, which is the step of most magnitudes.
_MAGNITUDE_STEP = 0.1
#: The b-value is set beside that of this share of the events, the largest.
_TAIL_SHARE = 0.1
#: Fewer events than this give no b-value worth telling.
_FEWEST_IN_A_TAIL = 20
#: Theirs is told if it is lower by this many of its standard errors.
_TAIL_ERRORS = 2.5
#: It must also be lower by this share, since large catalogues all bend a little.
_NOTABLE_FALL = 0.2


def answer(fit: Fitted) -> Iterator[Statement]:
    """Yield what a seismologist asks first."""
    b = Interval.of(fit.over_events(fit.posterior["b_value"]))
    yield Statement(
        "b-value", f"The Gutenberg–Richter b-value is {estimate(b, hundredths)}.{_tail(fit, b)}"
    )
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


def chances(fit: Fitted, forecast: Forecast, asked: Sequence[float]) -> Iterator[Statement]:
    """Yield tables of magnitudes by durations: of the whole ones, and of any that were asked."""
    whole = forecast.magnitude_table().index.unique("magnitude")
    table = forecast.magnitude_table(sorted({*whole, *asked}), prob=0.9)
    numbers = [Interval(*row) for row in table[["lower", "median", "upper"]].to_numpy()]
    largest = posterior_behind(fit.model).parameters.magnitudes.recording.law.largest
    text = (
        "The chance of at least one event of each magnitude or more, within each time. The model "
        f"allows magnitudes up to {largest:.1f}."
    )
    yield Statement("Chances", text, _across(table["chance"].map(wording.chance)))
    cells = pd.Series([estimate(number, wording.count) for number in numbers], table.index)
    yield Statement(
        "Numbers",
        "The typical number of such events, which is 0 if most futures have none:",
        _across(cells),
    )


def _tail(fit: Fitted, b: Interval) -> str:
    """Tell if the large events alone give a much lower b, which would raise their chances."""
    # A record is often chosen for its largest event, so that one is no evidence.
    marks = np.sort(fit.record.mark)[:-1]
    smallest = np.quantile(marks, 1 - _TAIL_SHARE, method="lower")
    if len(tail := marks[marks >= smallest]) < _FEWEST_IN_A_TAIL:
        return ""
    # Aki's estimate, with Utsu's correction for rounding.
    own = np.log10(np.e) / (tail.mean() - smallest + resolution_of(np.unique(marks)) / 2)
    if (
        own * (1 + _TAIL_ERRORS / np.sqrt(len(tail))) > b.lower
        or own > (1 - _NOTABLE_FALL) * b.median
    ):
        return ""
    return (
        f" But the events from magnitude {smallest:.3g} up give {own:.2f} by themselves. Events "
        "that were lost in the bursts can explain that. If they do not, the chances of large "
        f"events are too low here. To see how much, fit again with --min-mark {smallest:.3g}."
    )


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
