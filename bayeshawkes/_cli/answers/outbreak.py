"""An outbreak: R now, and growth, for one series or by region."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayeshawkes._cli.answers import wording
from bayeshawkes._cli.answers.change import course
from bayeshawkes._cli.answers.fitted import Fitted
from bayeshawkes._cli.answers.wording import Interval, Statement, chance, estimate, hundredths
from bayeshawkes._models.base import posterior_behind

#: Cases are called growing, or falling, from this probability on: the 90% interval then says so.
_SURE = 0.95


def answer(fit: Fitted, *, delayed: bool) -> Iterator[Statement]:
    """Yield R and growth at the end of the window."""
    latest = fit.latest
    numbers, rates = (latest[latest["parameter"] == name] for name in ("branching", "growth_rate"))
    now = f"at the end of the record (its last count is of {fit.exactly(fit.record.edges[-2])})"
    branching = fit.typical("branching")
    caveat = " The model holds R constant over the record." * ("time" not in branching.dims)
    if delayed:
        caveat += " The latest infections are not yet seen, so this carries on the earlier course."
    else:
        caveat += " R is dated by the cases, so it shows the transmission of some days before."
    caveat += _serial_interval(fit)
    if "trial" in fit.posterior["branching"].dims:
        numbers, rates = (
            rows[rows["trial"].isin(fit.model.data.trials)] for rows in (numbers, rates)
        )
        yield _by_region(fit, numbers, rates, now, caveat)
        return
    number, shared = numbers.iloc[0], " in every region" * (len(fit.record.windows) > 1)
    text = (
        f"R, the number of people that each case infects, is {_r(_interval(number))}{shared} "
        f"{now}. The chance that it exceeds 1 is {chance(number['above_1'])}."
    )
    caveat += " The model gives all regions the same R." * bool(shared)
    yield Statement("R now", text + caveat)
    yield Statement("Growth", _growth(fit, _interval(rates.iloc[0])))
    if "time" in branching.dims:
        text = course(fit, branching, _r, lately=True) or ""
        yield Statement("What changed", f"R {text}." if text else "No change in R is established.")


def _serial_interval(fit: Fitted) -> str:
    """Tell what R rests on."""
    kernel = posterior_behind(fit.model).parameters.kernel
    median = wording.duration(Interval.of(fit.model.lags(fit.few)["median_lag"]), fit.clock)
    source = "the given serial interval" if kernel.fixed else "a learned serial interval"
    return f" It rests on {source}, whose median is {median}."


def _by_region(
    fit: Fitted, numbers: pd.DataFrame, rates: pd.DataFrame, now: str, caveat: str
) -> Statement:
    regions, above = numbers["trial"].to_numpy(), numbers["above_1"].to_numpy()
    groups = {
        "growing": above >= _SURE,
        "falling": above <= 1 - _SURE,
        "not clearly growing or falling": (above < _SURE) & (above > 1 - _SURE),
    }
    verdicts = [
        f"{words} in {wording.listed(list(regions[chosen]))}"
        for words, chosen in groups.items()
        if chosen.any()
    ]
    growth = [_interval(row) for _, row in rates.iterrows()]
    columns = {
        "Region": list(map(str, regions)),
        "R now": [_r(_interval(row)) for _, row in numbers.iterrows()],
        "Chance of R > 1": list(map(chance, above)),
        f"Growth {_per_bin(fit)}": [_percentage(fit, rate) for rate in growth],
        "Cases": [_doubling(fit, rate) or "no clear trend" for rate in growth],
    }
    text = (
        f"Cases are {'; '.join(verdicts)}. R is the number of people that each case infects, "
        f"{now}.{caveat}"
    )
    return Statement("R now", text, pd.DataFrame(columns))


def _growth(fit: Fitted, rate: Interval) -> str:
    text = f"At that R, cases change by {_percentage(fit, rate)} {_per_bin(fit)}"
    if doubling := _doubling(fit, rate):
        return f"{text}, and {doubling}."
    fastest = [wording.length(float(f"{np.log(2) / abs(r):.2g}"), fit.clock) for r in rate[::2]]
    return (
        f"{text}. Neither growth nor decline is established: they might double in {fastest[1]}, or "
        f"halve in {fastest[0]}."
    )


def _doubling(fit: Fitted, rate: Interval) -> str | None:
    """Tell how soon cases double or halve, if it is clear which."""
    if rate.lower <= 0 <= rate.upper:
        return None
    time = wording.duration(Interval(*np.sort(np.log(2) / np.abs(rate))), fit.clock)
    return f"{'double' if rate.median > 0 else 'halve'} in {time}"


def _percentage(fit: Fitted, rate: Interval) -> str:
    return estimate(rate, lambda r: f"{np.expm1(r * fit.record.bin_size):+.1%}")


def _per_bin(fit: Fitted) -> str:
    if fit.clock.unit is None:
        return "per bin"
    size = fit.clock.format_duration(fit.record.bin_size)
    return f"per {'week' if size == '7 days' else size.removeprefix('1 ')}"


def _r(value: Interval) -> str:
    return estimate(value, hundredths)


def _interval(row: pd.Series) -> Interval:
    return Interval(row["lower"], row["median"], row["upper"])
