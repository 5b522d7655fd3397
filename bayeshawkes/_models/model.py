"""The model of events or counts over time, which users build, print, fit and query."""

import inspect
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self, cast

import xarray as xr
from numpy.typing import ArrayLike

from bayeshawkes._checks import positive_number, whole_number
from bayeshawkes._curves.curves import CurveLike, Spline
from bayeshawkes._families.channels.lead import lag_ends
from bayeshawkes._families.channels.parameters import Curves
from bayeshawkes._families.registry import family_for
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.magnitudes import Detection, GutenbergRichter
from bayeshawkes._models.base import MOST_DRAWS, BaseModel
from bayeshawkes._models.first_run import prepare
from bayeshawkes._numerics.progress import announced
from bayeshawkes._numerics.seeds import generator
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.events import Events
from bayeshawkes._results import drop_scalars
from bayeshawkes._typing import Array, Bounds, Duration, Fit, Label, Seed, Time, Times
from bayeshawkes._whittle.local_periodogram import LocalPeriodogram

if TYPE_CHECKING:
    import pymc as pm

_SPLINE = Spline()
_EXPONENTIAL = Exponential()


class Model(BaseModel):
    """A Bayesian Hawkes model of one record, with parameters that may drift over time.

    A fit holds ``baseline``, ``branching``, ``mean_density`` and the kernel's parameters, over
    ``time`` if they vary. With channels, ``branching`` is over (target, source), the rates are over
    channel, and there is also the ``spectral_radius``. The log-likelihood has a term for each block
    of time, or under the renewal likelihood, for each count. What differs by trial is also over
    ``trial``, beside a variable such as ``baseline_population``.

    Parameters
    ----------
    data : Events, Counts or LocalPeriodogram
        The record, with up to 12 channels. Pass a periodogram to choose blocks, bands or weights
        yourself.
    baseline : curve or float
        The rate of events with no parent: ``Spline()``, ``Constant()``, ``Periodic(period)``,
        ``Covariate(values)``, ``ByTrial()``, a sum of them, or a number to hold it fixed. Under the
        renewal likelihood it is constant by default. With channels, it may be a list with one for
        each.
    branching : curve or float
        The mean number of children of an event. Under the renewal likelihood a spline may turn
        within a generation. With channels, it may be a nested list over (target, source), in which
        0 leaves an edge out.
    kernel : Kernel
        The law of the lags, with curves or numbers as its parameters. One that is left out is
        ``Constant()``.
    likelihood : {"whittle", "exact", "renewal"}
        The cost of the calibrated Whittle likelihood does not grow with the number of events. The
        exact one needs event times and a causal kernel, and suits small or very sparse records.
        The next five arguments need it. The renewal likelihood takes each count as negative
        binomial given the earlier ones, lets branching pass 1, and suits outbreaks.
    productivity : curve or float, optional
        Makes the model read the marks. An event's children are then ``branching`` times
        ``exp(productivity · mark)``, over the mean of that factor among the record's marks.
    marks : GutenbergRichter, optional
        The law of the marks. The fit then holds ``b_value``, and new marks are drawn from that law.
        Without it they are resampled from the record.
    detection : Detection, optional
        Allows for small events that went unrecorded. It needs ``productivity``, and brings the
        default law of ``marks``. The rates are then of all events, recorded or not.
    start : float or date, optional
        Events before this are history: they excite later ones, and are not themselves fitted.
    supercritical : bool, default False
        Whether branching may pass 1. The mean density and the spectrum are infinite where it does.
    reporting : curve, optional
        For the renewal likelihood: a factor on what is seen, and not on what is transmitted, such
        as ``Periodic(7)``. Its geometric mean is 1.
    dispersion : curve or float, optional
        For counts: they have the extra variance ``mean² / dispersion``. The Whittle likelihood
        has such noise only if this is given, and takes it as not passed on.
    delay : Kernel, optional
        For the renewal likelihood: the known law of the lag from an infection to the date under
        which it is counted, such as an incubation period. The curves are then in the time of
        infection.
    truncation : Kernel, optional
        For the renewal likelihood: the known law of the lag from that date to the report, by which
        the last counts are still too low. Counts with dates of report need none, as it is learned.
    kernels : {"shared", "self_and_cross", "per_channel", "per_edge"}
        For several channels: whether all edges share the kernel's parameters; or those within
        channels have one set and those across channels another; or each channel has a set, and
        those across share one; or each edge has its own.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1)
    >>> model = bh.Model(events, baseline=bh.Constant(), branching=bh.Constant())
    >>> round(float(model.find_map()["branching"]), 1)
    0.5
    """

    def __init__(
        self,
        data: Events | Counts | LocalPeriodogram,
        *,
        baseline: Curves = _SPLINE,
        branching: Curves = _SPLINE,
        kernel: Kernel = _EXPONENTIAL,
        likelihood: str = "whittle",
        productivity: CurveLike = None,
        marks: GutenbergRichter | None = None,
        detection: Detection | None = None,
        start: Time | None = None,
        supercritical: bool = False,
        reporting: CurveLike = None,
        dispersion: CurveLike = None,
        delay: Kernel | None = None,
        truncation: Kernel | None = None,
        kernels: str = "shared",
    ) -> None:
        values = locals()
        # Each family has its own defaults for what the user leaves open.
        given = {name: values[name] for name in ARGUMENTS if values[name] is not ARGUMENTS[name]}
        family = family_for(data, likelihood or "")
        prepare(_record_in(data), automatic=False)
        self._build(_record_in(data), lambda: (family.build(data, family.taken(given)), {}))

    @classmethod
    def auto(cls, data: Events | Counts | LocalPeriodogram, **overrides: Any) -> Self:
        """Build the model that suits a record. Print it to see each choice, with its reason.

        It chooses the kernel, the likelihood, any cycles and the smoothness, gives trials that
        differ their own levels, and reads any marks, with their law and any lost events. A
        young sequence of aftershocks gets classical ETAS, under generic priors.
        The likelihood depends on the data alone, so automatic models of one record can be compared.

        Parameters
        ----------
        data : Events, Counts or LocalPeriodogram
            The record.
        **overrides
            Any argument of :class:`Model`, in place of the choice made for it. With
            ``productivity=None`` the marks are left unread, with ``marks=None`` they get no law,
            and with ``detection=None`` the record is taken as complete.

        Returns
        -------
        Model
            Ready to fit.

        Examples
        --------
        >>> import bayeshawkes as bh
        >>> events = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1)
        >>> print(str(bh.Model.auto(events)).splitlines()[0])
        Hawkes model with the Flexible kernel
        """
        if unknown := set(overrides) - set(ARGUMENTS):
            raise TypeError(f"Model.auto takes {', '.join(ARGUMENTS)}; got {min(unknown)}=.")
        model, family = cls.__new__(cls), family_for(data, overrides.get("likelihood"))
        prepare(_record_in(data), automatic=True)
        model._build(_record_in(data), lambda: family.auto(data, family.taken(overrides)))
        return model

    @classmethod
    def from_pymc(cls, model: "pm.Model", *, name: str | None = None) -> Self:
        """Give a PyMC model of your own the results, checks and plots of any other.

        Every method then takes a trace of it, whatever its variables are called, and :meth:`fit`
        samples it with nutpie. To draw its curves, use ``plot_curves(model.curves(idata))``.

        Parameters
        ----------
        model : pm.Model
            With a :func:`HawkesWhittle`, a :func:`HawkesExact` or a :func:`HawkesRenewal` of one
            series, which may have trials.
        name : str, optional
            The name of that distribution, if the model has several.

        Returns
        -------
        Model
            Its ``pymc_model`` is the one given.

        Notes
        -----
        Only your model knows its hierarchy and its curves. So the population is the mean of the
        trials on the link scale, a new trial is refused, and beyond the window a curve keeps its
        last value. A curve from :meth:`pymc_prior`, passed on unchanged, has none of these limits.

        A saved file holds the evaluated curves and no code, so the loaded model cannot be fitted
        again. A pickled one can.

        Examples
        --------
        >>> import pymc as pm, bayeshawkes as bh
        >>> events = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1)
        >>> with pm.Model() as own:
        ...     _ = bh.HawkesExact(
        ...         "events", events, baseline=1, branching=pm.Uniform("n"),
        ...         kernel=bh.Exponential(2))
        >>> print(str(bh.Model.from_pymc(own)).splitlines()[0])
        Hawkes model with the Exponential kernel, as the node 'events' of a PyMC model
        """
        from bayeshawkes._families.own.family import OwnFamily

        around, (data, family) = cls.__new__(cls), OwnFamily.inside(model, name)
        around._build(data, lambda: (family, {}))
        return around

    def pymc_prior(self, parameter: str) -> Any:
        """Add the prior of one parameter to the current ``pm.Model``, and return its value.

        So any curve, and the :class:`Flexible` kernel, can be a piece of a model of your own. Its
        variables have their usual names, start at this model's mode, and are scaled by what the
        data say of them. To add one twice, give each a nested ``pm.Model("name")``.

        Parameters
        ----------
        parameter : str
            ``"baseline"``, ``"branching"`` or ``"kernel"``; or if the model has it,
            ``"productivity"``, ``"reporting"``, ``"dispersion"`` or ``"initial_rate"``.

        Returns
        -------
        tensor, function, Kernel or float
            What the distributions take. A constant is a scalar. Any other curve is a function from
            times to a tensor over (time,), or under :class:`ByTrial`, over (trial, time).

        Examples
        --------
        >>> import pymc as pm, bayeshawkes as bh
        >>> events = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1)
        >>> usual = bh.Model(events, baseline=bh.Spline(), branching=bh.Constant())
        >>> with pm.Model() as own:
        ...     _ = bh.HawkesWhittle(
        ...         "events", events, baseline=usual.pymc_prior("baseline"),
        ...         branching=pm.Beta("branching", 2, 2), kernel=usual.pymc_prior("kernel"))
        >>> [rv.name for rv in own.free_RVs]
        ['baseline_level', 'baseline_spline_amplitude', 'baseline_spline_raw', 'branching', 'rate']
        """
        self._check_priors()
        return self._family.pymc_prior(parameter)

    @property
    def data(self) -> Events | Counts:
        """The record."""
        return cast(Events | Counts, super().data)

    @property
    def periodogram(self) -> LocalPeriodogram:
        """The statistics and weights that the Whittle likelihood reads."""
        return self._family.periodogram(self.data)

    @announced("Computing the curves")
    def curves(
        self, idata: Fit, time: Times | None = None, *, trial: Label | None = None
    ) -> xr.Dataset:
        """Evaluate every curve of a fit.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        time : array_like, optional
            Any times within the window. By default, those of the fit.
        trial : label, "population" or "new", optional
            Under :class:`ByTrial`, whose result to give. By default, as in the fit.

        Returns
        -------
        xarray.Dataset
            The draws of each parameter, over ``time`` if it varies.
        """
        return drop_scalars(self._family.of_trial(trial).curves(idata, time), time=time)

    @announced("Computing the spectrum")
    def spectrum(
        self,
        idata: Fit,
        time: Times | None = None,
        omega: ArrayLike | None = None,
        *,
        bin_size: Duration | None = None,
        normalize: bool = False,
        trial: Label | None = None,
    ) -> xr.DataArray:
        """Return the local Bartlett density of each draw.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        time : array_like, optional
            By default 101 times across the window, or with channels, 5.
        omega : array_like, optional
            Angular frequencies. By default 50 across the bands, or with channels, 30.
        bin_size : float or duration, optional
            Gives the aliased density that binned counts of one channel show, as in
            :class:`Process`, with the noise of any ``dispersion``.
        normalize : bool, default False
            Whether to divide by the Poisson level, ``mean density / 2π``, as
            :func:`kernel_spectrum` can. With channels, it is the geometric mean of two levels.
        trial : label, "population" or "new", optional
            Under :class:`ByTrial`, whose result to give. By default, the population's.

        Returns
        -------
        xarray.DataArray
            Over (time, omega). With channels it is a matrix over (channel, other), which
            :func:`coherence` takes. Its angle is the phase, negative where ``other`` leads.
        """
        omegas, size = _numbers("omega", omega), self._duration("bin_size", bin_size)
        density = self._family.of_trial(trial).spectrum(idata, time, omegas, size, normalize)
        name = "normalized_spectrum" if normalize else "spectrum"
        return drop_scalars(density.rename(name), time=time, omega=omega)

    @announced("Computing the autocovariance")
    def autocovariance(
        self,
        idata: Fit,
        time: Times | None = None,
        lag: ArrayLike | None = None,
        *,
        bin_size: Duration | None = None,
        draws: int = 200,
        trial: Label | None = None,
    ) -> xr.DataArray:
        """Return the local covariance of two counts, with the noise of any ``dispersion``.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        time : array_like, optional
            By default, 11 times across the window.
        lag : array_like, optional
            How many whole bins apart the counts are. By default, from 0 to 20.
        bin_size : float or duration, optional
            By default, that of the data's own bins.
        draws : int, default 200
            The most posterior draws to use.
        trial : label, "population" or "new", optional
            Under :class:`ByTrial`, whose result to give. By default, the population's.

        Returns
        -------
        xarray.DataArray
            Over (draw, time, lag). Take quantiles over ``draw`` for bands.
        """
        lags, size = _numbers("lag", lag), self._duration("bin_size", bin_size)
        family = self._family.of_trial(trial)
        chosen = family.posterior.draws(idata).at_most(whole_number("draws", draws, 1))
        return drop_scalars(family.autocovariance(chosen, time, lags, size), time=time, lag=lag)

    @announced("Computing the fertility")
    def fertility(
        self,
        idata: Fit,
        time: Times | None = None,
        lag: ArrayLike | None = None,
        *,
        trial: Label | None = None,
    ) -> xr.DataArray:
        """Return ``branching · h(lag)`` of each draw: the rate of children at each lag.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        time : array_like, optional
            By default 11 times across the window, or with channels, 5.
        lag : array_like, optional
            By default 200 lags where most children fall, or with channels, 100.
        trial : label, "population" or "new", optional
            Under :class:`ByTrial`, whose result to give. By default, the population's.

        Returns
        -------
        xarray.DataArray
            Over (time, lag), and with channels, (target, source).
        """
        lags = None if lag is None else self._family.series.clock.numbers("lag", lag)
        fertility = self._family.of_trial(trial).fertility(idata, time, lags)
        return drop_scalars(fertility, time=time, lag=lag)

    @announced("Computing branching")
    def branching(
        self,
        idata: Fit,
        time: Times | None = None,
        within: Duration | None = None,
        detected: float = 1,
        offspring_dispersion: float | None = None,
        *,
        trial: Label | None = None,
    ) -> xr.DataArray:
        """Return each draw's branching, less what you assume only looks like it.

        A spectrum cannot tell branching from a baseline that wanders, from lost events or from
        uneven families. So those three arguments are assumptions, and the result is no better
        than they are. It needs one series; the corrections also need a model with no marks, whose
        branching stays below 1.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        time : array_like, optional
            Any times within the window. By default, those of the fit.
        within : float or duration, optional
            Counts only the children up to this lag, and takes later ones for a wandering baseline.
            Any correction is then of that part.
        detected : float, default 1
            The share of events that are seen, if each is lost by chance. Losses hide branching.
        offspring_dispersion : float, optional
            The size of a negative binomial number of children, whose variance is ``branching +
            branching² / size``. Uneven families pass for more branching. By default it is Poisson.
        trial : label, "population" or "new", optional
            Under :class:`ByTrial`, whose result to give. By default, each trial's.

        Returns
        -------
        xarray.DataArray
            Over ``time``, unless it is constant and no times were given.

        Examples
        --------
        >>> import bayeshawkes as bh
        >>> events = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1)
        >>> model = bh.Model(events, baseline=bh.Constant(), branching=bh.Constant())
        >>> mode = model.find_map()
        >>> [round(float(model.branching(mode, detected=p)), 1) for p in (1, 0.4)]
        [0.5, 0.7]
        """
        if positive_number("detected", detected) > 1:
            raise ValueError(f"detected is a share of the events, up to 1; got {detected!r}.")
        if offspring_dispersion is not None:
            positive_number("offspring_dispersion", offspring_dispersion)
        family, lag = self._family.of_trial(trial), self._duration("within", within)
        curve = family.branching(idata, time, lag, detected, offspring_dispersion)
        return drop_scalars(curve, time=time)

    @announced("Computing the lags")
    def lags(
        self, idata: Fit, time: Times | None = None, *, trial: Label | None = None
    ) -> xr.Dataset:
        """Describe when children come.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        time : array_like, optional
            For a kernel that drifts. By default, the middle of the window.
        trial : label, "population" or "new", optional
            Under :class:`ByTrial`, whose result to give. By default, the population's.

        Returns
        -------
        xarray.Dataset
            For each draw, the ``median_lag``, and the ``share`` of children in each ``decade`` of
            lag, labelled by its lower end. And the ``horizon``: slower excitation than this counts
            as baseline, or for a kernel of fixed shape, is only extrapolated. With channels, the
            first two are over (target, source).
        """
        lags = self._family.of_trial(trial).lags(idata, time)
        return drop_scalars(lags, time=0 if time is None else time)

    @announced("Computing the leads")
    def lead_lag(
        self, idata: Fit, time: Times | None = None, *, lag: Sequence[Duration] | None = None
    ) -> xr.Dataset:
        """Tell which of each two channels leads, in each range of lag.

        A source leads if it sets off more events of the target, per unit time, than the target sets
        off of the source. For that to differ from lag to lag, fit ``kernel=Flexible()`` with
        ``kernels="per_edge"``. Any other model gets a warning.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        time : array_like, optional
            The result is the mean over these times. By default, over the window.
        lag : sequence of float or duration, optional
            The rising ends of the ranges, such as ``[0, "1ms", "1s"]``. By default they are the
            decades that hold children, and the first range reaches down to 0.

        Returns
        -------
        xarray.Dataset
            Over (target, source, lag), where a range runs from ``lag_from`` to ``lag``: each draw's
            ``children`` of one event of the source, and their ``flow`` per unit time. Unless the
            fit is a mode, also the ``probability`` that the source leads the target.
            ``attrs["assumption"]`` says what the kernels settle in advance, if anything.
        """
        ends = None if lag is None else lag_ends(lag, self._family.series.clock)
        return self._family.lead_lag(idata, time, ends)

    def etas(self, idata: Fit, reference_mark: float | None = None) -> xr.Dataset:
        """Return a fit in the parameters of Ogata's ETAS model.

        Its intensity is ``mu + Σ K · exp(alpha · (mark − reference_mark)) / (lag + c)^p``. The
        model must have marks, constant curves, and the :class:`Omori` or :class:`PowerLaw` kernel.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        reference_mark : float, optional
            By default, the smallest mark.

        Returns
        -------
        xarray.Dataset
            Each draw's ``mu``, ``K``, ``c``, ``alpha`` and ``p``.
        """
        return self._family.etas(idata, reference_mark)

    @announced("Computing the intensity")
    def intensity(
        self, idata: Fit, time: Times | None = None, *, trial: Label | None = None, draws: int = 200
    ) -> xr.DataArray:
        """Return the rate of events given their history.

        It needs event times and a causal kernel. The result is NaN inside a gap. After one, history
        goes on; with several channels it starts afresh. Under ``detection=`` it is the rate of the
        events that are recorded.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        time : array_like, optional
            By default 2,000 times across the window. The intensity jumps at each event, so choose a
            short range to see it in detail.
        trial : label, optional
            Needed if the data have trials.
        draws : int, default 200
            The number of posterior draws.

        Returns
        -------
        xarray.DataArray
            Over (draw, time), and then any ``channel``.
        """
        chosen = self._draws(idata).evenly(whole_number("draws", draws, 1, MOST_DRAWS))
        return drop_scalars(self._family.intensity(chosen, time, trial), time=time)

    @announced("Computing the residuals")
    def residuals(self, idata: Fit, *, random_seed: Seed = 0) -> xr.Dataset:
        """Rescale time by the fitted intensity, which makes a true model a unit Poisson process.

        It needs a causal kernel, and uses the posterior median of each curve. For counts, the
        residual is the quantile of each given those before it, put on the same scale.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        random_seed : int or numpy.random.Generator, default 0
            Places rounded times at random within their cells, and counts among their quantiles.

        Returns
        -------
        xarray.Dataset
            ``residual``, the rescaled wait before each event, and the ``statistic`` and ``p_value``
            of the Kolmogorov–Smirnov test that these are exponential with mean 1. For counts,
            ``normal`` is each one's z-score. With channels, a wait is since the last event of the
            same channel, which ``event_channel`` names (for counts, ``bin_channel``), and the test
            is over ``channel``. With trials, ``event_trial`` (or ``bin_trial``) names each one's.
        """
        return self._family.residuals(idata, generator(random_seed))

    @announced("Nowcasting")
    def nowcast(self, idata: Fit, *, draws: int = 1000, random_seed: Seed = None) -> xr.DataArray:
        """Return what each count will be when all its reports are in.

        It needs counts with dates of report, or a model with ``truncation=``.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        draws : int, default 1000
            The number of nowcasts, each from its own posterior draw.
        random_seed : int or numpy.random.Generator, optional
            The same seed gives the same nowcasts.

        Returns
        -------
        xarray.DataArray
            Over (draw, time), or (draw, trial, time), where ``time`` is the start of each bin. The
            coordinate ``reported`` holds the counts so far. A missing bin is NaN.

        Examples
        --------
        >>> import bayeshawkes as bh
        >>> cases = bh.Counts([100, 104, 97, 101, 95, 103, 99, 106, 98, 102, 79, 51])
        >>> model = bh.Model.auto(
        ...     cases, kernel=bh.Discrete([0, 0.5, 0.5]), truncation=bh.Discrete([0.5, 0.3, 0.2]))
        >>> nowcast = model.nowcast(model.find_map(), random_seed=1)
        >>> nowcast.median("draw").round(-1).values[-2:].tolist()
        [100.0, 100.0]
        """
        chosen = self._draws(idata).evenly(whole_number("draws", draws, 1, MOST_DRAWS))
        return self._family.nowcast(chosen, generator(random_seed))

    def completeness(self, idata: Fit, time: Times | None = None) -> xr.DataArray:
        """Return how complete the record is, over time.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        time : array_like, optional
            Any times within the window. For counts, by default the start of each bin. For events,
            even times, and more at each jump and just after the largest events.

        Returns
        -------
        xarray.DataArray
            For each draw, over ``time``. For counts whose reports are still coming in, it is the
            share of a bin's eventual count that is reported so far. For events with a law of
            ``marks``, it is the magnitude from which 90% are recorded, given the earlier ones, and
            is also over any ``trial``. It is never below the smallest magnitude, where it stays if
            the model has no ``detection``.
        """
        return drop_scalars(self._family.completeness(idata, time), time=time)

    @announced("Tracing the parents")
    def parents(self, idata: Fit, *, draws: int = 50) -> xr.Dataset:
        """Tell, for each event, whether it came of itself, and if not what set it off.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        draws : int, default 50
            The most posterior draws to average over.

        Returns
        -------
        xarray.Dataset
            Over ``event``, the position in ``data.times``: the probability that it is
            ``background``; the position of its likeliest ``parent``, or −1 if it can have none; and
            the ``parent_probability`` of that one, at the posterior median.
        """
        return self._family.parents(idata, whole_number("draws", draws, 1))

    def spread(self, idata: Fit, mark: ArrayLike | None = None) -> xr.DataArray:
        """Return the median distance from a parent to its children, for events with a ``location``.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        mark : array_like, optional
            The parent's mark. By default, 50 across the record's.

        Returns
        -------
        xarray.DataArray
            For each draw, and over ``mark`` if the events have marks.
        """
        return drop_scalars(self._family.spread(idata, _numbers("mark", mark)), mark=mark)

    @announced("Mapping the background")
    def background_map(
        self, idata: Fit, window: Bounds | None = None, *, cells: int = 100, draws: int = 100
    ) -> xr.DataArray:
        """Return the density of the places of background events.

        It integrates to 1 over the plane, and is learned from the whole record.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        window : [(west, east), (south, north)], optional
            In degrees if the places were. By default it holds every event.
        cells : int, default 100
            The number of cells along its longer side. Each holds its mean density.
        draws : int, default 100
            The most posterior draws to use.

        Returns
        -------
        xarray.DataArray
            Over (draw, y, x).
        """
        return self._family.background_map(idata, window, cells, whole_number("draws", draws, 1))

    def edge_probability(
        self, idata: Fit, threshold: float = 0.05, *, time: Times | None = None
    ) -> xr.DataArray:
        """Return the probability that each edge between channels matters.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit`.
        threshold : float, default 0.05
            An edge matters if an event of the source has more children than this on the target.
        time : array_like, optional
            When to ask. By default, of the edge's mean over the window.

        Returns
        -------
        xarray.DataArray
            Over (target, source), and any times.
        """
        chance = self._family.edge_probability(idata, positive_number("threshold", threshold), time)
        return drop_scalars(chance, time=time if "time" in chance.dims else None)

    def _duration(self, name: str, value: Duration | None) -> float | None:
        return None if value is None else self._family.series.clock.duration(name, value)


#: The arguments of a model beside its data, with their defaults.
ARGUMENTS = {
    name: parameter.default
    for name, parameter in inspect.signature(Model.__init__).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY
}


def _record_in(data: Events | Counts | LocalPeriodogram) -> Events | Counts:
    return data.data if isinstance(data, LocalPeriodogram) else data


def _numbers(name: str, values: ArrayLike | None) -> Array | None:
    return None if values is None else Clock().numbers(name, values)
