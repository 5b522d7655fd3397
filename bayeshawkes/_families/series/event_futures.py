"""The events that follow a record, and why any of their futures explode."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.series.reach import check_reach, extended
from bayeshawkes._families.series.replicates import Realisation, realise
from bayeshawkes._findings import warn
from bayeshawkes._inference.criticality import AT_THE_BOUND
from bayeshawkes._kernels.arrays import reach
from bayeshawkes._kernels.marks import MarkTable, components
from bayeshawkes._predict.futures import EventFutures, future_on
from bayeshawkes._predict.horizon import Horizon
from bayeshawkes._predict.replicates import Simulator, rows_at, table_times
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._simulate.limits import MAX_EVENTS, TooManyEvents
from bayeshawkes._simulate.marked import MarkLaw
from bayeshawkes._simulate.tabulated import Table
from bayeshawkes._typing import Array

#: A future that explodes is cut short at this many events, so that 250 such fit in memory.
_CUT_AT = MAX_EVENTS / 250

#: This share of the futures may explode and leave a 90% interval as it is, so it is never refused.
_FEW = 0.05

#: A mean of this many times the median says nothing. A baseline that far above its usual level has
#: run away.
_RUNAWAY = 10

#: Marks are to blame where they give a future's events this many times the fitted children.
_LARGER_MARKS = 1.5


class _Future(NamedTuple):
    """One future, with the little of its draw that tells why it might explode."""

    events: EventRecord
    cut: bool
    #: The mean of its baseline, over the usual one at the end of the fitted window.
    rise: float
    #: Its curves where branching is highest.
    row: Array


def event_futures(
    draws: SeriesDraws,
    horizon: Horizon,
    law: MarkLaw | None,
    drift: bool,
    simulator: Simulator,
    *,
    open_horizon: bool,
) -> EventFutures:
    """Continue the observed history under each draw. Futures that explode are cut short.

    With an ``open_horizon``, the Omori kernel reaches from the first event to the forecast's end.
    """
    data, (start, end) = horizon.record, horizon.window
    assert isinstance(data, EventRecord)
    history, exploded = Realisation.observed(draws, data)[horizon.trial], list[_Future]()
    time = table_times(draws.parameters, horizon.window)
    usual = next(draws.median().rows(time))[:, 0].mean()
    cut_at = min(_CUT_AT, MAX_EVENTS / (2 + _FEW * draws.size))
    highest = max(cut_at / (end - start), _RUNAWAY * usual)

    def continued(rows: Array, rng: np.random.Generator) -> _Future:
        past, baseline, longest = history, rows[:, 0].mean(), end - data.with_history.window[0]
        if open_horizon:
            rows = extended(draws, rows, longest)
        if draws.marks is None:
            lag = reach(type(draws.kernel), draws.parameters.named(rows).theta, longest)
            oldest = start - lag - (data.resolution or 0)
            past = past.subset(slice(np.searchsorted(past.times, oldest), None))
        times = past.times
        if data.resolution:
            times = times + data.resolution * rng.random(len(times))
        past = past._replace(times=np.minimum(times, horizon.seen_until))
        table = Table(start, end, np.array(rows, order="C"))
        table.baseline[:] *= min(highest / baseline, 1)
        try:
            (new,) = realise(draws, table, law, [past], rng, cut_at=cut_at)
        except TooManyEvents as error:
            raise ValueError(
                f"A future would hold over {MAX_EVENTS:,} events; shorten the horizon."
            ) from error
        new = new.subset(new.times > horizon.edges[0])
        events = future_on(data, horizon.edges, [new.times], new.marks)
        peak = rows[table.branching.argmax()].copy()
        future = _Future(events, new.cut or baseline > highest, baseline / usual, peak)
        if future.cut:
            exploded.append(future)
            held = sum(len(own.events) for own in exploded)
            if len(exploded) > _FEW * draws.size and held > MAX_EVENTS:
                cause, remedy = _cause(draws, law, exploded)
                raise ValueError(f"Too many of the futures explode to be held. {cause} {remedy}")
        return future

    rows = rows_at(draws, draws.record, time, simulator.rng if drift else None)
    futures = simulator.map(continued, rows, draws.size)
    _check_runaway(draws, law, futures)
    if not open_horizon:
        check_reach(draws, horizon, float(np.median([len(own.events) for own in futures])))
    return EventFutures(horizon.edges, [own.events for own in futures])


def _check_runaway(draws: SeriesDraws, law: MarkLaw | None, futures: list[_Future]) -> None:
    totals = np.array([len(own.events) for own in futures])
    mean, median = totals.mean(), np.median(totals)
    if wild := [own for own in futures if own.cut]:
        what = f"{len(wild)} of the {len(futures)} futures explode, and were cut short."
    elif mean > _RUNAWAY * (median + 1):
        wild = [own for own in futures if len(own.events) > mean]
        what = f"Some futures explode: the mean is {mean:,.0f}, and the median {median:,.0f}."
    else:
        return
    cause, remedy = _cause(draws, law, wild)
    trusted = "Use the quantiles and chances, and not the mean."
    if (share := sum(own.cut for own in futures) / len(futures)) > _FEW:
        trusted = f"The mean is too low, and so is any quantile above {1 - share:.0%}."
    warn("runaway", f"{what} {cause}", f"{trusted} {remedy}")


def _cause(draws: SeriesDraws, law: MarkLaw | None, wild: list[_Future]) -> tuple[str, str]:
    """Return the commonest reason why some futures explode, and its remedy."""
    blamed = Counter(_blamed(draws, law, future) for future in wild).most_common(1)[0][0]
    values = draws.parameters.named(np.median([future.row for future in wild], axis=0))
    if blamed == "baseline":
        rise = np.median([future.rise for future in wild])
        remedy = "Pass drift=False, or fit baseline=Constant()."
        if not draws.parameters.baseline.varies:
            remedy = "Give the baseline a narrower prior."
        return f"Their baseline strays to {rise:,.0f} times its usual level.", remedy
    if blamed == "branching":
        drifts = "pass drift=False, " * draws.parameters.branching.varies
        remedy = f"Shorten the horizon, {drifts}or fit a branching that stays below 1."
        if draws.marks is not None and not drifts:
            # With marks, a bound on branching does not bound the children of new, larger events.
            remedy = "Shorten the horizon, and fewer of them will."
        cause = f"Their branching reaches {values.branching:.3g}"
        return f"{cause}, at which a cascade need not die out.", remedy
    largest = max(np.max(np.asarray(own.events.mark), initial=-np.inf) for own in wild)
    return (
        f"Under a productivity of {values.mark_slopes[0]:.2g}, their largest marks, of up to "
        f"{largest:.3g}, have more children than their rarity makes up for.",
        "Give marks= a law with a lower limit on the largest, as in GutenbergRichter(largest=).",
    )


def _blamed(draws: SeriesDraws, law: MarkLaw | None, future: _Future) -> str:
    values = draws.parameters.named(future.row)
    if future.rise > _RUNAWAY and values.branching < 1:
        return "baseline"
    if draws.marks is None or law is None or not len(future.events):
        return "branching"
    marks = MarkTable.of(np.minimum(np.asarray(future.events.mark), law.saturation))
    factor = (
        marks.shares
        @ components(values.theta, values.mark_slopes).given(draws.marks, marks.marks)[0]
    )
    critical = values.branching * min(factor, 1) > AT_THE_BOUND
    return "branching" if critical and factor < _LARGER_MARKS else "marks"
