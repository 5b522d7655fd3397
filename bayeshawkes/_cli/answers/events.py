"""One series of events or counts: how strongly they cluster, how quickly, and what changed."""

from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from bayeshawkes._cli.answers import wording
from bayeshawkes._cli.answers.change import course
from bayeshawkes._cli.answers.fitted import Fitted, over_time
from bayeshawkes._cli.answers.wording import Interval, Statement, estimate, percent
from bayeshawkes._families.magnitudes.ties import as_fitted
from bayeshawkes._families.series.conditional import EventTerms
from bayeshawkes._models.base import posterior_behind
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._results import PROMPT
from bayeshawkes._typing import Array

#: Clustering is established if the share of triggered events is surely above this. The share is
#: never exactly zero in the posterior, so zero itself would not do.
LEAST_SHARE = 0.05
#: The triggered share of a record that may be unstable is found from this many draws, each of which
#: takes a pass over the events.
_TRACED_DRAWS = 100


def answer(fit: Fitted) -> Iterator[Statement]:
    """Yield the strength of clustering, its speed, and the changes."""
    share = Interval.of(triggered_share(fit))
    yield Statement("How strongly", _strength(fit, share))
    if share.lower >= LEAST_SHARE:
        yield from speed(fit)
        if "productivity" in fit.posterior:
            factor = estimate(Interval.of(np.exp(fit.over_events(fit.posterior["productivity"]))))
            text = f"An event whose mark is larger by 1 triggers {factor} times as many events."
            yield Statement("Marks", text)
    yield changes(fit, clustered=share.lower >= LEAST_SHARE)


def triggered_share(fit: Fitted) -> Array:
    """Return each draw's share of the fitted events that earlier ones triggered."""
    posterior, record = posterior_behind(fit.model), fit.record
    parameters = posterior.parameters
    if not (parameters.may_pass_one or parameters.reads_marks):
        return fit.over_events(fit.posterior["branching"]).to_numpy().ravel()
    # Here branching is no share: it may pass 1, or be a mean over marks that have not all come.
    draws = posterior.draws(fit.idata).at_most(_TRACED_DRAWS)
    if isinstance(record, CountRecord):
        trial, bins = np.nonzero(~np.isnan(record.counts))
        widths, codes = record.widths[bins], trial if parameters.by_trial else None
        baseline = draws.curve(parameters.baseline, record.edges[bins] + widths / 2, None, codes)
        return (1 - (baseline * widths).sum(axis=1) / record.n_events).clip(0, 1)
    events = as_fitted(record, parameters)
    codes = events.trial if parameters.by_trial else None
    baselines = draws.curve(parameters.baseline, events.times, None, codes)
    each = zip(baselines, EventTerms(draws, events).rates_and_waits(), strict=True)
    return np.array([1 - np.mean((own / rates).clip(0, 1)) for own, (rates, _) in each])


def speed(fit: Fitted) -> Iterator[Statement]:
    """Yield the typical lag from an event to those that it triggers."""
    if not posterior_behind(fit.model).kernel.causal:
        return
    lag = _typical_lag(fit)
    within = wording.duration(lag, fit.clock)
    text = f"Half of the triggered events follow their trigger within {within}: the typical lag."
    if lag.median < (step := fit.record.step or 0):
        text = (
            f"Half of the triggered events follow their trigger within "
            f"{wording.length(step, fit.clock)}, which is sooner than the record can show."
        )
    yield Statement("How quickly", text)


def _typical_lag(fit: Fitted) -> Interval:
    if "median_lag" in fit.posterior:
        return Interval.of(fit.over_events(fit.posterior["median_lag"]))
    return Interval.of(fit.model.lags(fit.few)["median_lag"])


def changes(fit: Fitted, *, clustered: bool = True) -> Statement:
    """Tell which of the clustering, the lag and the background changed, and when."""
    background = float(over_time(fit.typical("baseline")).median())
    curves: dict[str, tuple[str, Callable[[Interval], str]]] = {
        "branching": ("the number of events that each one triggers", estimate),
        "median_lag": ("the typical lag", lambda lag: wording.duration(lag, fit.clock)),
        "baseline": ("the background rate", wording.rate_writer(background, fit.clock)),
        "b_value": ("the b-value", lambda b: estimate(b, wording.hundredths)),
    }
    # A lag below the record's resolution shows the prior, and so would its changes.
    hidden = "median_lag" in fit.posterior and _typical_lag(fit).median < (fit.record.step or 0)
    if hidden or not clustered:
        del curves["median_lag"]
    changed, quiet, held = [], [], []
    for name, (words, write) in curves.items():
        if name not in fit.posterior:
            continue
        if "time" not in (draws := fit.typical(name)).dims:
            held.append(words)
        elif text := course(fit, draws, write):
            changed.append(f"{words[0].upper()}{words[1:]} {text}.")
        else:
            quiet.append(words)
    if not changed and (text := _overall(fit)):
        changed.append(f"The overall rate {text}. The record does not settle why.")
    if quiet:
        changed.append(f"No change is established in {wording.listed(quiet, 'or')}.")
    if held:
        changed.append(f"The model assumes no change in {wording.listed(held, 'or')}.")
    return Statement("What changed", " ".join(changed))


def _overall(fit: Fitted) -> str | None:
    """Tell how the overall rate moved. It may be sure when the split into its causes is not."""
    density = fit.typical("mean_density")
    # Under the renewal likelihood it follows the counts, which move though nothing has changed.
    if (
        "initial_rate" in fit.posterior
        or "time" not in density.dims
        or not np.isfinite(density).all()
    ):
        return None
    return course(fit, density, wording.rate_writer(float(density.median()), fit.clock))


def _strength(fit: Fitted, share: Interval) -> str:
    if share.lower < LEAST_SHARE:
        return (
            "Clustering is not established: the share of events that were triggered by "
            f"earlier ones is {estimate(share, percent)}."
        )
    text = (
        f"{estimate(share, percent)} of the events were triggered by earlier ones. The rest are "
        "background: they would have come anyway."
    )
    if PROMPT in fit.posterior:
        prompt: xr.DataArray = fit.posterior[PROMPT]
        text += (
            f" Only {estimate(Interval.of(fit.over_events(prompt)), percent)} of the events came "
            f"within {wording.length(prompt.attrs['within'], fit.clock)} of their trigger. A "
            "background rate that wanders would look like the slower part."
        )
    return text
