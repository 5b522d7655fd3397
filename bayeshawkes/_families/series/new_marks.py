"""The marks of new events, which of them would be recorded, and how complete a record is."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.special import logit

from bayeshawkes._checks import is_number
from bayeshawkes._curves.magnitudes import MagnitudeValues
from bayeshawkes._curves.parameters import HawkesParameters
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._kernels.magnitudes import GutenbergRichter, MagnitudeLaw
from bayeshawkes._kernels.marks import components
from bayeshawkes._kernels.masking import levels_at, unmasked
from bayeshawkes._kernels.recording import Recording
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._simulate.marked import MarkLaw
from bayeshawkes._simulate.tabulated import Table
from bayeshawkes._typing import Array, Times

#: A record counts as complete from the magnitude at which this share of the events is recorded, as
#: is usual in seismology.
_COMPLETE = 0.9

#: By default the completeness is given at this many even times, about one for two pixels of a plot.
_EVEN_TIMES = 401

#: And just after this many of the largest events, whose masks are the ones that would show.
_LARGEST_EVENTS = 20

#: After each of those, at this many lags: several to a decade.
_LAGS = 30

#: A law with the default limit never takes branching past this, if the fit had it lower.
_HIGHEST_BRANCHING = 0.95

#: A law's mean number of children is a sum over this many magnitudes.
_NODES = 100


def new_marks(
    law: GutenbergRichter | None, parameters: HawkesParameters, marks: Array
) -> MarkLaw | None:
    """Return the law of new marks. What a user's ``law`` leaves open is the model's, if any."""
    magnitudes, law = parameters.magnitudes, law or GutenbergRichter()
    if not is_number(law.b) and (magnitudes is None or law.b is not None):
        return None
    if magnitudes is None:
        source = MagnitudeLaw.around(replace(law, smallest=None, largest=None), marks, law.b)
    else:
        source = magnitudes.recording.law
    given = {name: x for name, x in vars(law).items() if x is not None}
    source = source._replace(**given)
    if source.smallest >= source.largest:
        raise ValueError(f"{law!r} leaves no magnitudes: the law would be {source}.")
    answered_for = law.largest is not None or (magnitudes is not None and magnitudes.limit_given)
    return MarkLaw(source, np.inf if answered_for else float(marks.max()), law.b is None)


def under_draw(law: MarkLaw, draws: SeriesDraws, table: Table) -> tuple[MarkLaw, float]:
    """Return a law with one draw's b, and the factor that keeps its events from exploding.

    Where productivity nears ``b · ln 10``, the mean number of children rests on the rarest events.
    A law has more of those than most records do. So unless the user has set its limit, it may not
    make a process more explosive than the fit did.
    """
    values = draws.parameters.named(table.values[len(table.values) // 2])
    if law.learned and values.magnitudes is not None:
        law = law._replace(source=law.source._replace(b=float(values.magnitudes.b_value)))
    if draws.marks is None or np.isinf(law.saturation):
        return law, 1.0
    b, smallest, largest, step, _ = law.source
    marks = smallest + (largest - smallest + step) * np.arange(0.5, _NODES) / _NODES - step / 2
    parts = components(values.theta, values.mark_slopes)
    children = (
        draws.marks.factors(parts.exponents, np.minimum(marks, law.saturation)) @ parts.shares
    )
    mean = np.average(children, weights=10 ** (-b * (marks - smallest)))
    branching = max(table.branching.max(), 1e-12)
    return law, min(max(branching, _HIGHEST_BRANCHING) / (branching * mean), 1.0)


def lost_parents(draws: SeriesDraws, events: EventRecord) -> Array | None:
    """Return the factor by which lost events add to each recorded one's children, if any."""
    magnitudes = draws.parameters.magnitudes
    if magnitudes is None or not draws.parameters.loses_events or draws.parameters.is_poisson:
        return None
    lost = magnitudes.lost(events)
    of_bins, own = map(draws.children, (lost.marks, np.asarray(events.with_history.mark)))
    return lost.added_to(own, of_bins) * lost.scale(of_bins) / own


def recorded(
    parameters: HawkesParameters,
    table: Table,
    past: tuple[Array, Array],
    new: tuple[Array, Array],
    rng: np.random.Generator,
) -> Array:
    """Tell which ``new`` times and marks are recorded, after those of the ``past``."""
    values, (times, marks) = parameters.named(table.values).magnitudes, new
    assert parameters.magnitudes is not None
    assert values is not None
    seen, recording = np.ones(len(times), bool), parameters.magnitudes.recording
    if values.threshold is not None:
        grid = np.linspace(table.start, table.end, len(table.values))
        noise = rng.logistic(0, np.asarray(values.threshold_softness)[0], len(times))
        seen = marks + noise > np.interp(times, grid, values.threshold)
    if (masking := recording.masking) is not None:
        noise = rng.logistic(0, np.asarray(values.masking_softness)[0], len(times))
        tolerated = np.append(np.full(len(past[0]), np.inf), (marks + noise)[seen])
        both = np.append(past[0], times[seen]), np.append(past[1], marks[seen])
        heights = _masks(values, recording, masking.heights[:, None])[:, 0].copy()
        seen[seen] = unmasked(masking, *both, tolerated, heights)[len(past[0]) :]
    return seen


def completeness(draws: SeriesDraws, events: EventRecord, time: Times | None) -> xr.DataArray:
    """Return each draw's magnitude of completeness, over any trials and over time."""
    assert draws.parameters.magnitudes is not None
    magnitudes, whole = draws.parameters.magnitudes, events.with_history
    recording, n_trials = magnitudes.recording, len(events.windows)
    times = _telling_times(recording, events) if time is None else events.inside(time)
    draws.check_size(n_trials * len(times))
    when, trial = (x.ravel() for x in np.meshgrid(times, range(n_trials)))
    values = MagnitudeValues(
        **{p.name: draws.curve(p, when, None, trial) for p in magnitudes.members}
    )
    out, margin = np.full((draws.size, len(when)), recording.law.smallest), logit(_COMPLETE)
    if values.threshold is not None:
        out = np.maximum(out, values.threshold + margin * np.asarray(values.threshold_softness))
    if (masking := recording.masking) is not None:
        order, levels = np.lexsort((when, trial)), np.empty(len(when), int)
        seen, marks, trials = map(np.array, (whole.times, whole.mark, whole.trial))
        levels[order] = levels_at(masking, seen, marks, trials, when[order], trial[order])
        masks = _masks(values, recording, masking.heights[levels])
        out = np.maximum(out, masks + margin * np.asarray(values.masking_softness))
    result = draws.label(out.reshape(-1, n_trials, len(times)), "trial", "time")
    result = result.assign_coords(time=events.clock.axis(times)).rename("completeness")
    if events.trials is None:
        return result.squeeze("trial")
    return result.assign_coords(trial=events.trial_labels)


def _masks(values: MagnitudeValues, recording: Recording, heights: Array) -> Array:
    """Return the magnitude at which half of the events pass a mask of some heights."""
    assert values.masking_offset is not None
    assert values.masking_slope is not None
    first = recording.bins.first
    return first + values.masking_offset + values.masking_slope * (heights - first)


def _telling_times(recording: Recording, events: EventRecord) -> Array:
    """Return even times, and more around each jump and after the largest events."""
    start, end = events.window
    times = [np.linspace(start, end, _EVEN_TIMES), np.array(recording.jumps)]
    times.append(times[-1] - 1e-6 * events.span)
    if (masking := recording.masking) is not None:
        for i in np.argsort(marks := np.asarray(events.mark))[-_LARGEST_EVENTS:]:
            longest = masking.lasts(marks[i] - masking.first)
            lags = np.geomspace(masking.shortest / 2, max(1.1 * longest, masking.shortest), _LAGS)
            times.append(events.times[i] + np.append(0, lags))
    return np.unique(np.concatenate(times).clip(start, end))
