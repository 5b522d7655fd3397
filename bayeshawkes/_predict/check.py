"""The posterior predictive check: one global envelope over all of a family's statistics."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayeshawkes._compat import groups_of, put_group
from bayeshawkes._findings import Finding, report
from bayeshawkes._inference.posterior import Posterior
from bayeshawkes._typing import Array, Fit

#: A replicate is held to this many times the record's size. It then fails the check all the same,
#: and does not take all of the time.
LARGEST_REPLICATE = 10

#: A verdict names at most this many faults, so that it stays readable.
_MOST_NAMED = 4

#: A check is inconclusive if it could not have shown data that are off by this factor. A misfit
#: that large is plain in a plot of the record.
_BLIND_FACTOR = 3.0

#: That is judged where the envelope is narrow, at this quantile of its widths. One entry that the
#: data leave is enough to fail.
_NARROW_QUANTILE = 0.1


class Frequencies(NamedTuple):
    """The range of angular frequencies that a user asks a check for. Either end may be open."""

    lowest: float | None = None
    highest: float | None = None

    @property
    def given(self) -> bool:
        """Whether the user has set an end."""
        return self != (None, None)


class Scale(NamedTuple):
    """A map that makes a statistic's scatter more even, and its inverse."""

    forward: Callable[[Array], Array] = np.asarray
    backward: Callable[[Array], Array] = np.asarray


class Statistic(NamedTuple):
    """Some numbers that are measured alike on the data and on each replicate."""

    dims: tuple[str, ...]
    observed: Array
    #: With the draws along a first axis.
    replicates: Array
    scale: Scale = Scale()
    #: The entries that may enter the test. Those that are ever NaN never do.
    eligible: Array | bool = True
    #: What a verdict calls it, if it is a positive amount whose envelope may be too wide to help.
    called: str = ""
    #: The entries that are such amounts.
    positive: Array | bool = True

    @property
    def tested(self) -> Array:
        """Which entries enter the test."""
        finite = np.isfinite(self.observed) & np.isfinite(self.replicates).all(axis=0)
        return finite & self.eligible


def usual_wording(p_value: float, faults: list[str] | None) -> str:
    """Word the outcome of a check. One that has passed has no list of faults."""
    if faults is None:
        return f"No misfit found (p = {p_value:.3f})."
    if (others := len(faults) - _MOST_NAMED) > 0:
        faults = [*faults[:_MOST_NAMED], f"The misfit variables hold {others} more finding(s)."]
    return " ".join([f"The model does not fit (p = {p_value:.3f}).", *faults])


class Comparison(NamedTuple):
    """What a family brings to the check."""

    statistics: Mapping[str, Statistic]
    coords: Mapping[str, Any]
    #: (draw, bin): each replicate, counted as :attr:`Posterior.totals` counts the data.
    totals: Array
    #: Words each way in which a failed check shows the data to differ.
    faults: Callable[[xr.Dataset], list[str]]
    #: Says what to do about them.
    remedy: Callable[[xr.Dataset], str]
    #: Says what the check has covered, and what it has left out.
    scope: str = ""
    #: Anything about the replicates to warn of, and to add to the verdict.
    caveat: Finding | None = None
    #: Further variables for the result.
    extras: Mapping[str, Any] = {}
    wording: Callable[[float, list[str] | None], str] = usual_wording


class Envelope(NamedTuple):
    """The data leave the band somewhere exactly when ``p_value`` is at most the level."""

    p_value: float
    lower: Array
    median: Array
    upper: Array


def global_envelope(observed: Array, replicates: Array, level: float) -> Envelope:
    """Rank the data among (replicate, statistic) values by their largest scaled deviation.

    Each statistic is scaled on each side by a quantile, so that skewed ones do not dominate. The
    data count as one more replicate throughout, which keeps the test exact.
    """
    values = np.vstack([observed, replicates])
    low, median, high = np.quantile(values, [0.05, 0.5, 0.95], axis=0)
    # A statistic that seldom moves has no quantile to go by.
    floor = values.std(axis=0) / 2 + 1e-300
    below, above = np.maximum(median - low, floor), np.maximum(high - median, floor)
    deviation = np.maximum((values - median) / above, (median - values) / below).max(axis=1)
    critical = np.sort(deviation)[::-1][int(level * len(values) + 1e-9)]
    p_value = float(np.mean(deviation >= deviation[0]))
    return Envelope(p_value, median - critical * below, median, median + critical * above)


def envelope_check(comparison: Comparison, level: float) -> xr.Dataset:
    """Test all statistics at once, and return each with its envelope, and a verdict."""
    statistics = comparison.statistics.values()
    p_value, *edges = global_envelope(
        np.hstack([x.scale.forward(x.observed)[x.tested] for x in statistics]),
        np.hstack([x.scale.forward(x.replicates)[:, x.tested] for x in statistics]),
        level,
    )
    check = xr.Dataset({"p_value": p_value}, comparison.coords, {"level": level})
    ends = np.cumsum([statistic.tested.sum() for statistic in statistics])
    envelopes = np.split(np.array(edges), ends[:-1], axis=1)
    for (name, statistic), envelope in zip(comparison.statistics.items(), envelopes, strict=True):
        band = np.full((3, *statistic.observed.shape), np.nan)
        band[:, statistic.tested] = envelope
        lower, median, upper = statistic.scale.backward(band)
        outside = (statistic.observed > upper).astype(int) - (statistic.observed < lower)
        check[name] = statistic.dims, statistic.observed
        check[f"{name}_replicates"] = ("draw", *statistic.dims), statistic.replicates
        check[f"{name}_lower"] = statistic.dims, lower
        check[f"{name}_median"] = statistic.dims, median
        check[f"{name}_upper"] = statistic.dims, upper
        check[f"{name}_misfit"] = statistic.dims, outside * (p_value <= level)
    if comparison.caveat is not None:
        report(comparison.caveat)
    return check.assign(comparison.extras).assign_attrs(_conclusions(comparison, check))


def store_replicates(idata: Fit, posterior: Posterior, totals: Array) -> None:
    """Put (draw, bin) replicates into a fit, beside the data's own bins. A mode has no room."""
    if isinstance(idata, xr.Dataset) or "posterior" not in (groups := groups_of(idata)):
        return
    frame = posterior.totals.expand_dims(chain=[0], draw=np.arange(len(totals)))
    put_group(idata, "posterior_predictive", frame.copy(data=totals[None]).to_dataset())
    # ArviZ looks for replicates of every observed variable.
    observed = groups.get("observed_data", xr.Dataset())
    observed = observed.drop_dims(posterior.likelihood.dims, errors="ignore")
    put_group(idata, "observed_data", observed.assign(counts=posterior.totals))


def extent(values: Iterable[float], show: Callable[[float], str]) -> str:
    """Word the range of some values, as "1 to 3", or as "1" if its ends look alike."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(map(show, (ordered[0], ordered[-1]))))


def by_how_much(check: xr.Dataset, name: str, where: Array) -> str:
    """Word how far the data are from the replicates' median, at the worst of some entries."""
    ratios = (check[name] / check[f"{name}_median"].clip(1e-300)).to_numpy()[where]
    worst = ratios[np.abs(np.log(ratios.clip(1e-300))).argmax()]
    if worst >= 2:
        return f"up to {float(f'{worst:.2g}'):g} times the model's"
    return f"up to {abs(worst - 1):.0%} {'above' if worst > 1 else 'below'} the model's"


def _conclusions(comparison: Comparison, check: xr.Dataset) -> dict[str, str]:
    """Return the ``outcome`` in a word, the ``verdict`` in full, and the ``remedy`` within it."""
    p_value, factors = float(check["p_value"]), _smallest_factors(comparison, check)
    blind = {called: factor for called, factor in factors.items() if factor > _BLIND_FACTOR}
    if p_value <= check.attrs["level"]:
        outcome, remedy = "failed", comparison.remedy(check)
        found = comparison.wording(p_value, comparison.faults(check))
    elif blind:
        outcome = "inconclusive"
        remedy = (
            "Judge the fit by its residuals, or by the score of held-out data. A longer record, or "
            "a narrower prior on branching, would narrow the envelope."
        )
        found = (
            f"The check is inconclusive (p = {p_value:.3f}). The replicates differ so much that it "
            f"would miss {_misses(blind)}."
        )
    else:
        outcome, remedy, found = "passed", "", comparison.wording(p_value, None)
        found += f" At best, it would have shown {_misses(factors)}." if factors else ""
    sentences = [found, remedy, comparison.scope, str(comparison.caveat or "")]
    return {"outcome": outcome, "verdict": " ".join(filter(None, sentences)), "remedy": remedy}


def _smallest_factors(comparison: Comparison, check: xr.Dataset) -> dict[str, float]:
    """Return the factor by which the data would have to be off, in each amount, to fail."""
    factors = {}
    for name, statistic in comparison.statistics.items():
        if statistic.called and (judged := statistic.tested & statistic.positive).any():
            lower, median, upper = (
                check[f"{name}_{edge}"].to_numpy()[judged].clip(1e-150)
                for edge in ("lower", "median", "upper")
            )
            widths = np.maximum(upper / median, median / lower)
            factors[statistic.called] = float(np.quantile(widths, _NARROW_QUANTILE))
    return factors


def _misses(factors: Mapping[str, float]) -> str:
    def size(factor: float) -> str:
        if factor < 2:
            return f"a change of {factor - 1:.0%}"
        return f"a factor of {factor:.2g}" if factor < 99 else "a factor of 100"

    return ", or ".join(f"{size(factor)} in {called}" for called, factor in factors.items())
