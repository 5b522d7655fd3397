"""The methods of a model that simulate from a fit, or hold it against the events."""

from typing import Any

import numpy as np
import xarray as xr

from bayeshawkes._checks import probability, whole_number
from bayeshawkes._compat import groups_of, put_group
from bayeshawkes._inference.channel_posterior import ChannelPosterior
from bayeshawkes._inference.curve_posterior import CurvePosterior
from bayeshawkes._inference.draws import Draws
from bayeshawkes._inference.renewal_posterior import RenewalDraws
from bayeshawkes._models.located import Located
from bayeshawkes._numerics.seeds import generator
from bayeshawkes._predict import (
    count_checks,
    forecast,
    goodness_of_fit,
    intensity,
    parents,
    replicates,
    score,
)
from bayeshawkes._predict.forecast import Forecast
from bayeshawkes._predict.offspring import law_of_record
from bayeshawkes._predict.score import Score
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.events import Events
from bayeshawkes._records.marks import check_alike
from bayeshawkes._records.series import published, series_of
from bayeshawkes._simulate.marked import MarkLaw, mark_law
from bayeshawkes._typing import Fit, Seed


class Predictions(Located):
    """The half of :class:`Model` that predicts."""

    def simulate(
        self,
        idata: Fit = None,
        draws: int = 100,
        *,
        marks: Any = None,
        random_seed: Seed = None,
        cores: int | None = None,
    ) -> list[Events | Counts]:
        """Simulate records like the data, each from one draw of the parameters.

        They have the data's window, trials, gaps, bins and rounding, and follow any history.

        Parameters
        ----------
        idata : fit, optional
            Without it, the parameters come from the prior.
        draws : int, default 100
            The number of records.
        marks : array_like or SciPy distribution, optional
            The law of the marks. By default they are drawn from the record's own.
        random_seed : int or numpy.random.Generator, optional
            The same seed gives the same records, on any number of cores.
        cores : int, optional
            By default, all of them.
        """
        rng = generator(random_seed)
        if idata is None:
            self._check_priors()
            chosen = replicates.prior_draws(self._posterior, whole_number("draws", draws, 1), rng)
        else:
            chosen = self._spread(idata, draws)
        records = replicates.simulate(chosen, _law(chosen, marks), rng, cores)
        return [published(record) for record in self._located_replicates(records, idata, rng)]

    def predictive_check(
        self,
        idata: Fit,
        draws: int = 200,
        *,
        level: float = 0.05,
        random_seed: Seed = None,
        cores: int | None = None,
    ) -> xr.Dataset:
        """Test whether the data's local rate and spectrum look like those of replicates.

        It also stores the replicates, binned, in the ``posterior_predictive`` group of ``idata``,
        and leaves the data's own bins in ``observed_data``.

        Parameters
        ----------
        idata : fit
        draws : int, default 200
            The number of replicates.
        level : float, default 0.05
            The level of the global envelope.
        random_seed, cores
            As for :meth:`simulate`.

        Returns
        -------
        xarray.Dataset
            ``p_value``, and for ``mean_density`` (over time) and the Poisson-normalised
            ``spectrum`` (over time and omega): the data's estimate under that name, then
            ``_replicates``, ``_lower``, ``_median``, ``_upper``, and ``_misfit``, which is +1 where
            the data lie above the envelope and −1 where below. ``attrs["verdict"]`` says it in
            words. Under the renewal likelihood each count is predicted from those before it, and
            the statistics are the ``autocorrelation``, ``quantile`` and ``bias`` of the errors.
        """
        level, rng = probability("level", level), generator(random_seed)
        chosen = self._spread(idata, draws, fewest=int(np.ceil(1 / level)) - 1)
        if isinstance(chosen, RenewalDraws):
            result, counts = count_checks.one_step_check(chosen, chosen.record, level, rng)
        else:
            fastest = self._posterior.scales.fastest
            result, counts = goodness_of_fit.predictive_check(chosen, fastest, level, rng, cores)
        store_replicates(idata, counts, self._posterior)
        return result

    def intensity(
        self, idata: Fit, time: Any = None, *, trial: Any = None, draws: int = 200
    ) -> xr.DataArray:
        """Return the rate of events given their history, with shape (draw, time).

        It needs event times and a causal kernel. History starts afresh after a gap, and the result
        is NaN inside one.

        Parameters
        ----------
        idata : fit
        time : array_like, optional
            By default 2,000 times across the window. The intensity jumps at each event, so choose a
            short range to see it in detail.
        trial : label, optional
            Needed if the data have trials.
        draws : int, default 200
            The number of posterior draws.
        """
        return intensity.intensity(self._spread(idata, draws), time, trial)

    def residuals(self, idata: Fit, *, random_seed: Seed = 0) -> xr.Dataset:
        """Rescale time by the fitted intensity, which makes a true model a unit Poisson process.

        It needs a causal kernel, and uses the posterior median of each curve. Rounded times are
        spread at random within their cells, by ``random_seed``. For counts, the residual is the
        quantile of each given those before it, put on the same scale; ``normal`` is its z-score.

        Returns
        -------
        xarray.Dataset
            ``residual``, the rescaled wait before each event, and the ``statistic`` and ``p_value``
            of the Kolmogorov–Smirnov test that these are exponential with mean 1.
        """
        record, rng = self._posterior.record, generator(random_seed)
        if isinstance(record, CountRecord):
            return count_checks.count_residuals(self._at_most(idata, 100), record, rng)
        return intensity.residuals(self._posterior.draws(idata), rng)

    def forecast(
        self,
        idata: Fit,
        horizon: Any,
        draws: int = 1000,
        *,
        bin_size: Any = None,
        trial: Any = None,
        marks: Any = None,
        drift: bool = True,
        random_seed: Seed = None,
        cores: int | None = None,
    ) -> Forecast:
        """Simulate what follows the window, with the children of the observed events included.

        Splines wander on from their last value, as fast as they moved within the window, and cycles
        go on. A covariate follows any values that it has beyond the window, and then stays.

        Parameters
        ----------
        idata : fit
        horizon : float or duration
            How far ahead to go.
        draws : int, default 1000
            The number of futures, each from its own posterior draw.
        bin_size : float or duration, optional
            For the counts. By default that of binned data, or a twentieth of the horizon.
        trial : label, optional
            The trial to continue, if the data have trials.
        drift : bool, default True
            If false, splines stay at their last value.
        marks, random_seed, cores
            As for :meth:`simulate`.
        """
        chosen, rng = self._spread(idata, draws), generator(random_seed)
        result = forecast.forecast(
            chosen, horizon, bin_size, trial, _law(chosen, marks), drift, rng, cores
        )
        return self._located_forecast(result, idata, trial, rng)

    def score(
        self, idata: Fit, data: Events | Counts, start: Any = None, *, draws: int = 200
    ) -> Score:
        """Return the log predictive density of what follows ``start``, given all before it.

        Each event's or bin's density is averaged over the posterior, which is not updated as they
        come. Past the fitted window splines stay at their last value, cycles go on, and a covariate
        follows any values that it has. Densities are in the fitted record's unit of time. Marks are
        given, and not scored.

        Parameters
        ----------
        idata : fit
            By either likelihood.
        data : Events or Counts
            The new data, with the earlier ones that excite them. If the window starts where the
            fitted one ends, or before, the fitted record supplies those.
        start : float or date, optional
            By default the end of the fitted window; with trials, which are taken as new, its start.
        draws : int, default 200
            The number of posterior draws.
        """
        record = self._posterior.record
        first = None if start is None else float(record.clock.numbers("start", start)[0])
        result = score.score(self._at_most(idata, draws), series_of(data), first)
        return self._located_score(result, idata, series_of(data), draws)

    def parents(self, idata: Fit, *, draws: int = 50) -> xr.Dataset:
        """Tell, for each event, whether it came of itself, and if not what set it off.

        Returns
        -------
        xarray.Dataset
            Over ``event``, the position in ``data.times``: the probability that it is
            ``background``; the position of its likeliest ``parent``, or −1 if it can have none; and
            the ``parent_probability`` of that one, at the posterior median.
        """
        chosen = self._at_most(idata, draws)
        if self._places is not None:
            return self._located_parents(idata, draws)
        return parents.parents(chosen, intensity.event_times(chosen))

    def _at_most(self, idata: Fit, draws: int) -> Draws:
        return self._spread(
            idata, min(whole_number("draws", draws, 1), self._posterior.draws(idata).size)
        )

    def _spread(self, idata: Fit, draws: int, fewest: int = 1) -> Draws:
        return self._posterior.draws(idata).spread(whole_number("draws", draws, fewest))


def store_replicates(
    idata: Fit, counts: xr.Dataset, posterior: CurvePosterior | ChannelPosterior
) -> None:
    """Put binned replicates into a fit, beside the data's own bins."""
    if not isinstance(idata, xr.Dataset) and "posterior" in groups_of(idata):
        put_group(idata, "posterior_predictive", counts)
        # ArviZ looks for replicates of every observed variable.
        observed = groups_of(idata).get("observed_data", xr.Dataset())
        observed = observed.drop_dims(posterior.likelihood.dims, errors="ignore")
        put_group(idata, "observed_data", observed.assign(counts=posterior.totals))


def _law(draws: Draws, marks: Any) -> MarkLaw | None:
    own = law_of_record(draws)
    if marks is None:
        return own
    if own is None:
        raise ValueError("marks= is a law for the record's marks, but it has none; leave it out.")
    law = mark_law(marks)
    check_alike(law.typical(), own.typical(), "the law")
    return law
