"""The model that users build, print, fit and query."""

import inspect
from typing import Any, Self, cast

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import one_of
from bayeshawkes._curves.curves import Constant, CurveLike, Spline
from bayeshawkes._curves.description import describe_curve, rebuild_curve
from bayeshawkes._inference.assembly import assemble
from bayeshawkes._inference.channel_parts import SHARINGS
from bayeshawkes._inference.curve_posterior import GRID_TIMES, CurvePosterior
from bayeshawkes._inference.intervals import tabulate
from bayeshawkes._inference.wishes import Wishes
from bayeshawkes._kernels.description import describe_kernel, rebuild_kernel
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.parameter import FREE_BRANCHING
from bayeshawkes._models.channels import ChannelModel, has_channels
from bayeshawkes._models.choice import automatic
from bayeshawkes._models.predictions import Predictions
from bayeshawkes._models.printing import curve_rows
from bayeshawkes._predict import moments
from bayeshawkes._predict.etas import etas
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import Series, published, series_of
from bayeshawkes._results import drop_scalars, sample_dims
from bayeshawkes._typing import Array, Fit, Seed
from bayeshawkes._whittle.block_statistics import BlockStatistics, summarise
from bayeshawkes._whittle.local_periodogram import (
    LocalPeriodogram,
    periodogram_around,
    statistics_of,
)

_SPLINE, _EXPONENTIAL = Spline(), Exponential()
_GRID_FREQUENCIES = 50


class Model(Predictions):
    """A Bayesian Hawkes model of one record, with parameters that may drift over time.

    Parameters
    ----------
    data : Events, Counts or LocalPeriodogram
        The record. Pass a periodogram to choose blocks, bands or weights yourself. With several
        channels, the result is a network, whose ``branching`` is over (target, source).
    baseline, branching : curve or float
        ``Spline()``, ``Constant()``, ``Periodic(period)``, ``Covariate(values)``, a sum of
        them, or a number to hold the parameter fixed. Under the renewal likelihood the baseline
        is constant by default, and a spline of branching may turn within a generation.
    kernel : Kernel
        With curves or numbers as its parameters. One that is left out is ``Constant()``.
    likelihood : {"whittle", "exact", "renewal"}
        The cost of the calibrated Whittle likelihood does not grow with the number of events. The
        exact one needs event times and a causal kernel, and suits small or very sparse records.
        The next three arguments need it. The renewal likelihood takes each count as negative
        binomial given the earlier ones, lets branching pass 1, and suits outbreaks.
    productivity : curve or float, optional
        Makes the model read the marks. An event's children are then ``branching`` times
        ``exp(productivity · mark)``, over the mean of that factor among the record's marks.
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
    kernels : {"shared", "self_and_cross", "per_channel", "per_edge"}
        For several channels: which edges share the kernel's parameters. There, ``baseline`` may
        also be a list over channels, and ``branching`` a nested one over (target, source).
    """

    def __new__(cls, data: Any = None, **arguments: Any) -> Any:
        return ChannelModel(data, **arguments) if has_channels(data) else super().__new__(cls)

    def __init__(
        self,
        data: Events | Counts | LocalPeriodogram,
        *,
        baseline: CurveLike = _SPLINE,
        branching: CurveLike = _SPLINE,
        kernel: Kernel = _EXPONENTIAL,
        likelihood: str = "whittle",
        productivity: CurveLike = None,
        start: Any = None,
        supercritical: bool = False,
        reporting: CurveLike = None,
        dispersion: CurveLike = None,
        kernels: str = "shared",
    ) -> None:
        one_of("kernels", kernels, SHARINGS)
        self._data, record, summary = _unpacked(data, start)
        if likelihood == "renewal" and baseline is _SPLINE:
            # A baseline that drifts would take over the outbreak.
            baseline = Constant()
        wishes = Wishes(
            baseline, branching, kernel, productivity, False, supercritical, reporting, dispersion
        )
        self._posterior = assemble(likelihood, record, summary, wishes)

    @classmethod
    def auto(cls, data: Events | Counts | LocalPeriodogram, **overrides: Any) -> Self:
        """Build the model that suits a record. Print it to see each choice, with its reason.

        It chooses the kernel, the likelihood, any cycles and the smoothness, and reads any marks.
        The likelihood depends on the data alone, so automatic models of one record can be compared.

        Parameters
        ----------
        data : Events, Counts or LocalPeriodogram
        **overrides
            Any argument of :class:`Model`, in place of the choice made for it. With
            ``productivity=None`` the marks are left unread.
        """
        if has_channels(data):
            return cast(Self, ChannelModel.auto(cast(Events | Counts, data), **overrides))
        model = cls.__new__(cls)
        one_of("kernels", overrides.pop("kernels", "shared"), SHARINGS)
        model._data, record, summary = _unpacked(data, overrides.pop("start", None))
        model._posterior, model._reasons = automatic(record, summary, overrides)
        return model

    @property
    def data(self) -> Events | Counts:
        """The record."""
        return self._data

    @property
    def periodogram(self) -> LocalPeriodogram:
        """The statistics and weights that the Whittle likelihood reads."""
        return periodogram_around(self._posterior.summary or statistics_of(self._data), self._data)

    def fit(
        self,
        draws: int = 1000,
        *,
        tune: int = 600,
        chains: int = 4,
        random_seed: Seed = None,
        progressbar: bool = True,
        target_accept: float | None = None,
        **options: Any,
    ) -> Fit:
        """Sample the posterior with NUTS, and warn if the result should not be trusted.

        The arguments mean what they do in ``pm.sample``. Other ``options``, such as ``cores``,
        go on to ``nutpie.sample``. By default ``target_accept`` is 0.9, or 0.96 with a
        :class:`Flexible` kernel. With that kernel or the renewal likelihood, full-length chains
        that have not mixed are run once more, with four times the steps for each draw.

        Returns
        -------
        DataTree or InferenceData
            Its posterior holds ``baseline``, ``branching``, ``mean_density`` and the kernel's
            parameters, over ``time`` if they vary. Its log-likelihood has one term for each block.
        """
        if target_accept is None:
            target_accept = self._posterior.target_accept
        options |= {"progressbar": progressbar, "target_accept": target_accept}
        return self._fit(random_seed, draws=draws, tune=tune, chains=chains, **options)

    def find_map(self, *, priors: bool = True) -> xr.Dataset:
        """Return the posterior mode, with the variables of a fit but no chains or draws.

        It is the mode in the sampler's coordinates, where amplitudes come out close to their
        marginal likelihood estimates. Without ``priors`` the levels have none, so for constant
        curves it is the maximum likelihood estimate.
        """
        self._check_unchanged()
        return self._located_mode(self._posterior.mode(priors), priors)

    def curves(self, idata: Fit, time: Any = None) -> xr.Dataset:
        """Evaluate every curve of a fit at any ``time`` within the window."""
        curves = self._posterior.draws(idata).curves(self._times(time))
        return drop_scalars(curves, time=time)

    def spectrum(
        self, idata: Fit, time: Any = None, omega: Any = None, *, bin_size: Any = None
    ) -> xr.DataArray:
        """Return the local Bartlett density of each draw, over ``time`` and ``omega``.

        By default, 101 times across the window and 50 angular frequencies across the bands. With
        ``bin_size`` it is the aliased density that binned counts show, as in :class:`Process`, with
        the noise of any ``dispersion``.
        """
        grid = self._posterior.frequencies(_GRID_FREQUENCIES) if omega is None else omega
        times, omegas = self._times(time, GRID_TIMES), Clock().numbers("omega", grid)
        clock = self._posterior.record.clock
        size = None if bin_size is None else clock.duration("bin_size", bin_size)
        array = moments.spectrum(self._posterior.draws(idata), times, omegas, size)
        return drop_scalars(array, time=time, omega=omega)

    def autocovariance(
        self,
        idata: Fit,
        time: Any = None,
        lag: Any = None,
        *,
        bin_size: Any = None,
        draws: int = 200,
    ) -> xr.DataArray:
        """Return the local covariance of two counts, ``lag`` whole bins apart, for some draws.

        By default, 11 times across the window, lags from 0 to 20, and the data's own bins. It
        includes the noise of any ``dispersion``. Take quantiles over ``draw`` for bands.
        """
        lags = Clock().numbers("lag", np.arange(21) if lag is None else lag)
        clock = self._posterior.record.clock
        size = None if bin_size is None else clock.duration("bin_size", bin_size)
        chosen, times = self._at_most(idata, draws), self._times(time, 11)
        return drop_scalars(moments.autocovariance(chosen, times, lags, size), time=time, lag=lag)

    def fertility(self, idata: Fit, time: Any = None, lag: Any = None) -> xr.DataArray:
        """Return ``branching · h(lag)`` of each draw, over ``time`` and ``lag``.

        By default, 11 times across the window, and 200 lags where most children fall.
        """
        lags = None if lag is None else self._posterior.record.clock.numbers("lag", lag)
        array = moments.fertility(self._posterior.draws(idata), self._times(time, 11), lags)
        return drop_scalars(array, time=time, lag=lag)

    def lags(self, idata: Fit, time: Any = None) -> xr.Dataset:
        """Describe when children come, at ``time`` if the kernel drifts (by default, midway).

        Returns
        -------
        xarray.Dataset
            For each draw, the ``median_lag``, and the ``share`` of children in each ``decade`` of
            lag, labelled by its lower end. And the ``horizon``: slower excitation than this counts
            as baseline, or for a kernel of fixed shape, is only extrapolated.
        """
        record = self._posterior.record
        times = np.array([np.mean(record.window)]) if time is None else record.inside(time)
        lags = moments.lags(self._posterior.draws(idata), times)
        return drop_scalars(
            lags.assign(horizon=self._posterior.horizon), time=0 if time is None else time
        )

    def etas(self, idata: Fit, reference_mark: float | None = None) -> xr.Dataset:
        """Return each draw's ``mu``, ``K``, ``c``, ``alpha`` and ``p`` of Ogata's ETAS model.

        Its intensity is ``mu + Σ K · exp(alpha · (mark − reference_mark)) / (lag + c)^p``, by
        default with the smallest mark as the reference. The model must have marks, constant curves,
        and the :class:`Omori` or :class:`PowerLaw` kernel.
        """
        return etas(self._posterior.draws(idata), reference_mark)

    def summary(self, idata: Fit, time: Any = None, *, prob: float = 0.9) -> pd.DataFrame:
        """Tabulate each parameter's mean, sd and central interval, at ``time`` if it varies.

        ``lower`` and ``upper`` enclose ``prob``. By default, at five times across the window.
        Where branching may pass 1, ``above_1`` is the probability that it does.
        """
        curves = self._posterior.shown(self.curves(idata, self._times(time, 5)))
        table = tabulate(self._located_curves(curves, idata), prob)
        if self._posterior.may_pass_one and "branching" in curves:
            chance = (curves["branching"] > 1).mean(sample_dims(curves))
            table.loc[table["parameter"] == "branching", "above_1"] = chance.to_numpy()
        clock = self._posterior.record.clock
        return table.assign(time=clock.local(table["time"])) if "time" in table else table

    def __repr__(self) -> str:
        title = f"Hawkes model with the {type(self._posterior.kernel).__name__} kernel"
        return self._printed(title, curve_rows(self._posterior) + self._place_lines())

    def _times(self, time: Any, size: int | None = None) -> Array:
        """Return the user's times, or else ``size`` across the window, or else those of a fit."""
        if time is not None:
            return self._posterior.record.inside(time)
        return (
            self._posterior.time
            if size is None
            else np.linspace(*self._posterior.record.window, size)
        )

    def _describe(self, arrays: Arrays) -> dict[str, Any]:
        posterior = self._posterior
        # The exact likelihood can make a summary of its own, from times that it takes as unrounded.
        summary = posterior.summary
        summary = summary if summary and summary.record is posterior.record else None
        self._describe_places(arrays)
        return describe_kernel(posterior.kernel) | {
            "kind": "Model",
            "likelihood": posterior.method,
            "periodogram": summary and summary.options,
            "curves": {part.name: describe_curve(part, arrays) for part in posterior.parts},
            "start": posterior.record.window[0] if posterior.record.has_history else None,
            "supercritical": posterior.parts[1].parameter == FREE_BRANCHING,
            "reasons": dict(self._reasons),
            "lost_priors": self._priors_as_text(posterior.parts),
        }

    @classmethod
    def _rebuild(
        cls, record: Series, spec: dict[str, Any], arrays: Arrays, kernel: type[Kernel] | None
    ) -> Self:
        curves = {name: rebuild_curve(curve, arrays) for name, curve in spec["curves"].items()}
        model, options = cls.__new__(cls), spec["periodogram"]
        model._data, record, _ = _unpacked(published(record), spec.get("start"))
        wishes = Wishes(
            curves["baseline"],
            curves["branching"],
            rebuild_kernel(spec, curves, kernel),
            curves.get("productivity", curves.get("exponent")),
            tilted="tilt" in curves,
            supercritical=spec.get("supercritical", False),
            reporting=curves.get("reporting"),
            dispersion=curves.get("dispersion"),
        )
        summary = None if options is None else summarise(record, **options)
        model._posterior = assemble(spec["likelihood"], record, summary, wishes)
        model._posterior.fine = bool(spec.get("reasons"))
        model._rebuild_places(arrays)
        model._lost_priors = tuple(spec["lost_priors"])
        model._reasons = spec.get("reasons", {})
        return model


Model.register(ChannelModel)
# So that help and editors show the arguments, and not those of the switch between the two.
Model.__new__.__signature__ = inspect.signature(Model.__init__)  # type: ignore[attr-defined]


def posterior_behind(model: Model) -> CurvePosterior:
    """Return what a model is made of."""
    if not isinstance(model, Model):
        raise TypeError(f"The first argument must be the Model, got {type(model).__name__}.")
    return model._posterior


def _unpacked(
    data: Events | Counts | LocalPeriodogram, start: Any
) -> tuple[Events | Counts, Series, BlockStatistics | None]:
    """Return the user's data, the record to fit, and any summary of it that was given."""
    if isinstance(data, LocalPeriodogram):
        if start is not None:
            raise ValueError("start= needs the Events themselves, and not their periodogram.")
        return data.data, series_of(data.data), statistics_of(data)
    record = series_of(data)
    if start is None:
        return data, record, None
    if not isinstance(record, EventRecord):
        raise ValueError("start= needs event times; for Counts, leave out the earlier bins.")
    return data, record.since(float(record.clock.numbers("start", start)[0])), None
