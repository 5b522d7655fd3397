"""What every model can do, whatever its family. Each verb is written here, once."""

import copyreg
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import cloudpickle
import pandas as pd
import xarray as xr

import bayeshawkes
from bayeshawkes._checks import positive_number, probability, whole_number
from bayeshawkes._compat import import_with_arviz
from bayeshawkes._families.contract import Family
from bayeshawkes._findings import Finding, collected_findings, warn
from bayeshawkes._inference.fitting import findings_of, posterior_mode, sample_posterior
from bayeshawkes._inference.intervals import tabulate
from bayeshawkes._inference.parametric import CurvePosterior
from bayeshawkes._models import released_pickles, storage
from bayeshawkes._models.contents import Contents, Described, published_data
from bayeshawkes._numerics.progress import announced, doing
from bayeshawkes._numerics.seeds import generator
from bayeshawkes._predict.check import Frequencies, envelope_check, store_replicates
from bayeshawkes._predict.forecasts import Forecast
from bayeshawkes._predict.horizon import Asked, Population, check_covariates, continued
from bayeshawkes._predict.replicates import Simulator
from bayeshawkes._predict.score import Score, placed_after
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.events import Events
from bayeshawkes._records.points import Points
from bayeshawkes._results import check_size
from bayeshawkes._typing import Duration, FilePath, Fit, Label, MarkSource, Seed, Time, Times

if TYPE_CHECKING:
    import pymc as pm

#: A prediction takes at most this many draws. Their generators alone would then fill gigabytes.
MOST_DRAWS = 10_000_000


class BaseModel:
    """A record, and the family that models it."""

    _contents: Contents

    @property
    def data(self) -> Any:
        """The record."""
        return self._contents.data

    @cached_property
    @announced("Building the PyMC model")
    def pymc_model(self) -> "pm.Model":
        """The same model as a ``pm.Model``, to inspect, extend or pass to ``pm.sample``."""
        import_with_arviz("pymc")
        from bayeshawkes._pymc.graph import build

        self._check_priors()
        if (model := self._family.given_model) is None:
            model = build(self._family.posterior, self._family.add_priors, self._other_posteriors)
        self._pymc_names = set(model.named_vars)
        return model

    def fit(
        self,
        draws: int | None = None,
        *,
        tune: int | None = None,
        chains: int = 4,
        random_seed: Seed = None,
        progressbar: bool = True,
        target_accept: float | None = None,
        warm_start: Fit = None,
        **options: Any,
    ) -> Fit:
        """Sample the posterior with NUTS, and warn if the result should not be trusted.

        With a :class:`Flexible` kernel, the renewal likelihood or several channels, the posterior
        may be a long ridge. A pilot run then learns its shape, and chains of 1,000 draws or more
        that have not mixed go on, up to twice. With ``adaptation=`` or ``save_warmup=True`` there
        is no pilot, and nutpie tunes the chains itself.

        Parameters
        ----------
        draws : int, optional
            For each chain. By default 1,000; or 500 for a :class:`NetworkModel`, and for a
            :class:`Model` of over four channels.
        tune : int, optional
            The draws before those, which adapt the sampler and are then dropped. By default 300
            to 600, as suits the model. Any pilot run is part of them.
        chains : int, default 4
            The number of independent chains.
        random_seed : int or numpy.random.Generator, optional
            The same seed gives the same draws, on any number of cores.
        progressbar : bool, default True
            Whether to show the chains' progress, and to say what any other wait is for.
        target_accept : float, optional
            The higher, the shorter the sampler's steps. By default from 0.85 to 0.96, as suits the
            model.
        warm_start : fit, optional
            An earlier fit, as of the same record when it was shorter. It spares most of the tuning,
            and leaves the posterior as it is. One that cannot help is set aside, with a warning.
        **options
            Passed on to ``nutpie.sample``, such as ``cores``.

        Returns
        -------
        DataTree or InferenceData
            What ``pm.sample`` returns, with the log-likelihood. Each class lists the variables.

        Examples
        --------
        >>> import bayeshawkes as bh
        >>> events = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1)
        >>> model = bh.Model(events, baseline=bh.Constant(), branching=bh.Constant())
        >>> idata = model.fit(random_seed=1, progressbar=False)
        >>> round(float(idata.posterior["branching"].mean()), 1)
        0.5
        """
        self._check_unchanged()
        with doing("Fitting" if progressbar else None):
            return sample_posterior(
                self._family.posterior,
                self._other_posteriors,
                generator(random_seed),
                warm_start,
                draws=draws,
                tune=tune,
                chains=chains,
                progressbar=progressbar,
                target_accept=target_accept,
                **options,
            )

    @announced("Searching for the mode")
    def find_map(self, *, priors: bool = True) -> xr.Dataset:
        """Return the posterior mode. Every method that takes a fit takes this too.

        It is the mode in the sampler's coordinates, where amplitudes come out close to their
        marginal likelihood estimates. A :class:`NetworkModel` refuses it.

        Parameters
        ----------
        priors : bool, default True
            If false the levels have no priors, so that for constant curves the result is the
            maximum likelihood estimate.

        Returns
        -------
        xarray.Dataset
            The variables of a fit, with no chains or draws.
        """
        if not isinstance(posterior := self._family.posterior, CurvePosterior):
            raise self._family.refusal("find_map")
        self._check_unchanged()
        return posterior_mode(posterior, self._other_posteriors, priors)

    @announced("Diagnosing the fit")
    def findings(self, idata: Fit = None) -> list[Finding]:
        """List all that was warned of, and the notes that deserve no warning.

        Parameters
        ----------
        idata : fit, optional
            Without it, only what was found when the model was built. A fit that holds no findings,
            such as one by ``pm.sample``, is diagnosed now.

        Returns
        -------
        list of Finding
            Each has a ``code``, a ``message`` and a ``remedy``.

        Examples
        --------
        >>> import bayeshawkes as bh
        >>> times = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1).times
        >>> model = bh.Model(bh.Events(times, (0, 2000), mark=times % 1))
        >>> [finding.code for finding in model.findings(model.find_map())]
        ['unused-marks']
        """
        found = list(self._contents.findings)
        if idata is not None:
            self._draws(idata)
            found += findings_of(idata, [self._family.posterior, *self._other_posteriors])
        return list(dict.fromkeys(found))

    @announced("Summarising")
    def summary(
        self,
        idata: Fit,
        time: Times | None = None,
        *,
        prob: float = 0.9,
        trial: Label | None = None,
    ) -> pd.DataFrame:
        """Tabulate each parameter's mean, sd and central interval, at some times if it varies.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        time : array_like, optional
            By default, five times across the window.
        prob : float, default 0.9
            The probability between ``lower`` and ``upper``.
        trial : label, "population" or "new", optional
            Under :class:`ByTrial`, whose result to give. By default, all of those.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, channel, trial and time. Where branching may pass 1,
            ``above_1`` is the probability that it does. A covariate's row, such as
            ``baseline_rain_ratio``, is the factor by which one more unit of it multiplies the
            parameter.

        Examples
        --------
        >>> import bayeshawkes as bh
        >>> events = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1)
        >>> model = bh.Model(events)
        >>> model.summary(model.find_map(), [1000])["parameter"].tolist()
        ['mean_density', 'baseline', 'branching', 'rate']
        """
        return self._tabulated(self._family.of_trial(trial).estimates(idata, time), idata, prob)

    @announced("Simulating")
    def simulate(
        self,
        idata: Fit = None,
        draws: int = 100,
        *,
        marks: MarkSource | None = None,
        random_seed: Seed = None,
        cores: int | None = None,
    ) -> list[Events | Counts | Points]:
        """Simulate records like the data, each from one draw of the parameters.

        They have the data's window, trials, channels, gaps, bins and rounding, and follow any
        history. Under ``detection=`` they lose small events as the data did.

        Parameters
        ----------
        idata : fit, optional
            Without it, the parameters come from the prior.
        draws : int, default 100
            The number of records.
        marks : GutenbergRichter, array_like or SciPy distribution, optional
            The law of the marks. By default the model's, which also supplies what a
            :class:`GutenbergRichter` leaves open; or if it has none, the record's own marks.
        random_seed : int or numpy.random.Generator, optional
            The same seed gives the same records, on any number of cores.
        cores : int, optional
            The most threads to use. By default, one for each core.

        Returns
        -------
        list of Events, Counts or Points
            Of the same kind as the data.

        Examples
        --------
        >>> import bayeshawkes as bh
        >>> events = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1)
        >>> model = bh.Model(events)
        >>> [events.window for events in model.simulate(model.find_map(), 2, random_seed=1)]
        [(0.0, 2000.0), (0.0, 2000.0)]
        """
        family, simulator = self._family, Simulator.of(random_seed, cores)
        family.check_can("simulate")
        law, size = family.mark_law(marks), whole_number("draws", draws, 1, MOST_DRAWS)
        check_size(size * len(self.data), "ask for fewer draws")
        if idata is None:
            self._check_priors()
            chosen = family.prior_draws(size, simulator.rng)
        else:
            chosen = self._draws(idata).evenly(size)
        records = family.replicates(chosen, law, simulator)
        for component in family.components:
            records = component.add_to_replicates(records, idata, simulator.rng)
        return [published_data(record) for record in records]

    @announced("Simulating replicates")
    def predictive_check(
        self,
        idata: Fit,
        draws: int = 200,
        *,
        level: float = 0.05,
        omega_min: float | None = None,
        omega_max: float | None = None,
        random_seed: Seed = None,
        cores: int | None = None,
    ) -> xr.Dataset:
        """Test whether the data look like replicates from the fit, by one global envelope.

        It also stores the replicates, binned, in the ``posterior_predictive`` group of ``idata``,
        and leaves the data's own bins in ``observed_data``.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        draws : int, default 200
            The number of replicates.
        level : float, default 0.05
            The chance that a true model fails.
        omega_min, omega_max : float, optional
            The angular frequencies between which local spectra are compared. By default, those
            that the record resolves. A lower start leaves out more of each end of the record.
        random_seed : int or numpy.random.Generator, optional
            The same seed gives the same check, on any number of cores.
        cores : int, optional
            The most threads to use. By default, one for each core.

        Returns
        -------
        xarray.Dataset
            The ``p_value``. ``attrs["outcome"]`` is ``"passed"``, ``"failed"``, or
            ``"inconclusive"`` if the envelope is too wide to tell. ``attrs["verdict"]`` says where
            and by how much the data differ, what was left out, and the ``attrs["remedy"]``. Each
            statistic is there for the data, under its own name, and with the endings
            ``_replicates``, ``_lower``, ``_median``, ``_upper`` and ``_misfit``. The last is +1
            where the data lie above the envelope, and −1 where below. The envelope is NaN where
            nothing was tested.

        Notes
        -----
        The statistics depend on the kind of model.

        One series
            ``mean_density`` over time, and ``spectrum``, over its Poisson level, by time and omega.
        The renewal likelihood
            Each count is predicted from those before it. The errors give an ``autocorrelation``,
            each ``quantile``, and a ``bias`` by period.
        Several channels
            ``mean_density`` over (time, channel), and ``spectrum`` over (time, omega, channel,
            other). Its diagonal is power over the Poisson level. Above that is the real part of the
            coherency, and below it the imaginary part, which is negative if ``other`` leads.
        :class:`NetworkModel`
            ``mean_density`` over (time, channel), and ``correlation`` over (target, source, lag):
            the number of pairs of events, over that of independent Poisson channels.
        :class:`SpatialModel`
            ``counts`` over tile, ``spectrum`` over omega, and the distance to the ``nearest``
            neighbour over quantile.

        Examples
        --------
        >>> import bayeshawkes as bh
        >>> events = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1)
        >>> model = bh.Model(events)
        >>> check = model.predictive_check(model.find_map(), 40, random_seed=1)
        >>> check.attrs["verdict"].startswith("No misfit found")
        True
        """
        self._family.check_can("predictive_check")
        level, simulator = probability("level", level), Simulator.of(random_seed, cores)
        # With fewer replicates, not even the most extreme rank would be significant.
        size = whole_number("draws", draws, math.ceil(1 / level) - 1, MOST_DRAWS)
        ends = {"omega_min": omega_min, "omega_max": omega_max}
        asked = Frequencies(*(x if x is None else positive_number(n, x) for n, x in ends.items()))
        chosen = self._draws(idata).evenly(size)
        comparison = self._family.comparison(chosen, level, asked, simulator)
        check = envelope_check(comparison, level)
        store_replicates(idata, self._family.posterior, comparison.totals)
        return check

    @announced("Scoring")
    def score(
        self, idata: Fit, data: Events | Counts, start: Time | None = None, *, draws: int = 200
    ) -> Score:
        """Return the log predictive density of what follows ``start``, given all before it.

        Each event's or bin's density is averaged over the posterior, which is not updated as they
        come. Past the fitted window splines stay at their last value, cycles go on, and a covariate
        follows any values that it has. Densities are in the fitted record's unit of time. Marks are
        given, and not scored. Under ``detection=`` the times are those of the recorded events.
        A :class:`SpatialModel`, which has no times, refuses it.

        Under :class:`ByTrial`, a trial keeps its own level if it has the label of a fitted one, and
        agrees with it where both were observed. Any other is a new trial from the population.

        With channels, which are matched by their labels, a term is an event's time and channel, or
        a bin's counts on all of them. So the total compares with the sum of those of separate
        models. A :class:`NetworkModel` holds each intensity above a hundredth of its channel's
        fitted rate, and warns of any event that needs this.

        Parameters
        ----------
        idata : fit
            By any likelihood.
        data : Events or Counts
            The new data, with the earlier ones that excite them. If the window starts where the
            fitted one ends, or before, the fitted record supplies those.
        start : float or date, optional
            By default the end of the fitted window; or with trials, its start.
        draws : int, default 200
            The most posterior draws to average over.

        Returns
        -------
        Score
            Each term, with their total and their mean, in nats.

        Examples
        --------
        >>> import bayeshawkes as bh
        >>> events = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1)
        >>> hawkes, poisson = (bh.Model(events.select(until=1500), branching=b) for b in (0.5, 0))
        >>> import warnings
        >>> with warnings.catch_warnings(action="ignore"):  # The second is warned of.
        ...     scores = [model.score(model.find_map(), events) for model in (hawkes, poisson)]
        >>> scores[0].mean > scores[1].mean
        True
        """
        family = self._family
        family.check_can("score")
        fitted, size = family.series, whole_number("draws", draws, 1)
        chosen = self._draws(idata).at_most(size)
        given = None if start is None else float(fitted.clock.numbers("start", start)[0])
        record, first = placed_after(fitted, family.scorable(data), given)
        check_covariates(family.parameters, fitted, record.window[1])
        score = family.log_densities(chosen, record, first)
        for component in family.components:
            score = component.add_to_score(score, idata, record, size)
        return score

    @announced("Forecasting")
    def forecast(
        self,
        idata: Fit,
        horizon: Duration,
        draws: int = 1000,
        *,
        data: Events | Counts | None = None,
        population: Population | None = None,
        bin_size: Duration | None = None,
        trial: Label | None = None,
        marks: MarkSource | None = None,
        drift: bool = True,
        random_seed: Seed = None,
        cores: int | None = None,
    ) -> Forecast:
        """Simulate what follows the window, with the children of the observed events included.

        Splines wander on from their last value, as fast as they moved within the window and not far
        beyond its range, and cycles go on. An outbreak's branching returns towards 1, at the pace
        that the record shows. A covariate follows any values that it has beyond the window, and
        then stays. Under ``detection=`` the futures hold all events from the record's smallest
        magnitude up, whether or not they would be recorded.
        A :class:`SpatialModel` and a :class:`NetworkModel` refuse it.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        horizon : float or duration
            How far ahead to go.
        draws : int, default 1000
            The number of futures, each from its own posterior draw.
        data : Events or Counts, optional
            A newer record, to go on from its end with no new fit. If it starts where the fitted one
            ends, that supplies its past. The curves learn nothing from it.
        population : float or mapping, optional
            For an outbreak: the number who could be counted as cases at the record's start, of
            whom each is counted once. With regions, one for each by its label.
        bin_size : float or duration, optional
            For the counts. By default that of binned data, or a twentieth of the horizon.
        trial : label, optional
            The trial to continue, if the data have trials. Without it, the regions of an outbreak
            go on together.
        marks : GutenbergRichter, array_like or SciPy distribution, optional
            The law of the marks. By default the model's, which also supplies what a
            :class:`GutenbergRichter` leaves open; or if it has none, the record's own marks.
        drift : bool, default True
            If false, splines stay at their last value.
        random_seed : int or numpy.random.Generator, optional
            The same seed gives the same futures, on any number of cores.
        cores : int, optional
            The most threads to use. By default, one for each core.

        Returns
        -------
        Forecast
            The futures, with their counts, intervals and chances.

        Examples
        --------
        >>> import bayeshawkes as bh
        >>> events = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1)
        >>> model = bh.Model(events)
        >>> model.forecast(model.find_map(), 100, random_seed=1).counts.shape
        (1000, 20)
        """
        family, simulator = self._family, Simulator.of(random_seed, cores)
        family.check_can("forecast")
        law, size = family.mark_law(marks), whole_number("draws", draws, 1, MOST_DRAWS)
        record = family.series if data is None else continued(family.series, family.scorable(data))
        ahead = family.horizon(record, Asked(trial, horizon, bin_size, size, population))
        chosen = self._draws(idata).evenly(size)
        check_covariates(family.parameters, family.series, ahead.edges[-1])
        futures = family.futures(chosen, ahead, law, drift, simulator)
        for component in family.components:
            futures = component.add_to_futures(futures, idata, ahead, simulator.rng)
        return Forecast(record, futures, law, ahead.trial)

    @announced("Saving")
    def save(self, path: FilePath, idata: Fit) -> None:
        """Write the data, this model and its fit to one netCDF file, for :func:`load` or ArviZ.

        The file is written whole or not at all. If that fails, any earlier file stays as it was.

        Parameters
        ----------
        path : path
            Where to write, such as ``"fit.nc"``.
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        """
        self._draws(idata)
        if lost := self._family.indescribable_priors():
            warn(
                "prior-saved-as-text",
                f"The prior {lost[0]} is saved as text only. The loaded model will use the saved "
                "draws in full, but cannot be fitted again.",
                "To fit it again, build the model anew from its data; or pickle it, which keeps "
                "the prior.",
            )
        contents = self._contents._replace(lost_priors=(*self._contents.lost_priors, *lost))
        storage.write(path, contents.described(), self._family.posterior.storable(idata))

    def __repr__(self) -> str:
        family, contents = self._family, self._contents
        rows = [*family.rows(), *(row for part in family.components for row in part.rows())]
        rows += [("fitted as", prior) for prior in contents.lost_priors]
        return family.printed(repr(self.data), rows, contents.reasons)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the description that :meth:`save` writes, which names none of our private code."""
        own = ("_contents", "pymc_model", "_pymc_names")
        state = {name: value for name, value in vars(self).items() if name not in own}
        state["_described"] = tuple(self._contents.described(for_pickle=True))
        if self._is_extended():
            # The additions cannot be built again, and only cloudpickle takes their graph.
            state |= {
                "pymc_model": cloudpickle.dumps(self.pymc_model),
                "_pymc_names": self._pymc_names,
            }
        if type(self) is getattr(bayeshawkes, name := type(self).__name__, None):
            return bayeshawkes._blank, (name,), state
        return copyreg.__newobj__, (type(self),), state  # type: ignore[attr-defined]

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = state if "_described" in state else released_pickles.upgraded(state)
        self._contents = Contents.rebuilt(Described(*state.pop("_described")))
        if "pymc_model" in state:
            state["pymc_model"] = cloudpickle.loads(state["pymc_model"])
        vars(self).update(state)

    @announced("Building the model")
    def _build(
        self, data: Events | Counts | Points, build: Callable[[], tuple[Family, Mapping[str, str]]]
    ) -> None:
        """Keep the family that ``build`` gives, the reasons for its choices, and what it found."""
        with collected_findings(silent=False) as findings:
            family, reasons = build()
        self._contents = Contents(data, family, reasons, tuple(findings))

    @property
    def _family(self) -> Family:
        return self._contents.family

    @property
    def _other_posteriors(self) -> Sequence[CurvePosterior]:
        return [component.posterior for component in self._family.components]

    def _draws(self, idata: Fit) -> Any:
        """Return the family's draws of a fit. Refuse a fit of another model, or of other data."""
        draws = self._family.posterior.draws(idata)
        for posterior in self._other_posteriors:
            posterior.check_signature(idata)
        return draws

    def _tabulated(self, estimates: xr.Dataset, idata: Fit, prob: float) -> pd.DataFrame:
        for component in self._family.components:
            estimates = estimates.assign(component.estimates(idata))
        estimates = estimates.assign(self._family.covariate_effects(idata).data_vars)
        table = self._family.finish_table(tabulate(estimates, prob), estimates)
        # A covariate may act on only some channels, and a mode has no new trial.
        return table.dropna(subset="median", ignore_index=True)

    def _is_extended(self) -> bool:
        return "pymc_model" in vars(self) and set(self.pymc_model.named_vars) != self._pymc_names

    def _check_unchanged(self) -> None:
        self._check_priors()
        if self._is_extended():
            raise ValueError(
                "pymc_model has been extended, and this method would ignore the additions; "
                "use pm.sample(model=model.pymc_model), or build the model again."
            )

    def _check_priors(self) -> None:
        if lost := self._contents.lost_priors:
            raise ValueError(
                f"The prior {lost[0]} was saved as text only; "
                "build the Model again from model.data."
            )


def posterior_behind(model: BaseModel) -> Any:
    """Return the posterior of a model's family, for a plot that knows which family that is."""
    return model._family.posterior


def check_can(model: BaseModel, verb: str) -> None:
    """Refuse a verb that a model cannot do, before any work is done for it."""
    model._family.check_can(verb)
