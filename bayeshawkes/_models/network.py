"""The Bayesian counterpart of the Lasso."""

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayeshawkes._checks import positive_number, whole_number
from bayeshawkes._curves.curves import Curve
from bayeshawkes._families.network.curve_posterior import MEAN
from bayeshawkes._families.network.family import EDGE_THRESHOLD, NetworkFamily
from bayeshawkes._lasso.lasso import DEFAULT_BASIS
from bayeshawkes._models.base import MOST_DRAWS, BaseModel
from bayeshawkes._moments.network import matrix_spectrum
from bayeshawkes._numerics.progress import announced
from bayeshawkes._numerics.seeds import generator
from bayeshawkes._records.events import Events
from bayeshawkes._results import drop_scalars, posterior_of
from bayeshawkes._typing import Duration, Fit, Label, Seed, Times


class NetworkModel(BaseModel):
    """A Bayesian model of stationary interactions between channels, which may be of either sign.

    The likelihood is exact, with the positive part of the intensity. The prior on the coefficients
    is a regularised horseshoe with a scale for each edge and one for each coefficient, so that
    whole edges vanish and so do the idle lags of real ones.

    A fit holds ``baseline`` (target), ``interactions`` (target, source, lag), and their integral
    ``strength`` (target, source). Its log-likelihood has a term for each run of events. If the
    baseline is a curve, ``baseline`` is over (time, target), and ``baseline_mean`` is its mean.

    Parameters
    ----------
    events : Events
        With any number of channels.
    support : float or duration, optional
        The longest lag of an interaction. By default, the mean wait in a typical channel.
    n_basis : int, optional
        The number of functions in each interaction, as in :func:`lasso`.
    dictionary : str, default "histogram"
        The kind of those functions, as in :func:`lasso`. Fourier functions are drawn in steps,
        eight for each function.
    sparsity : float, optional
        About the prior share of edges that exist. By default, one over the number of channels.
    baseline : curve, optional
        How each channel's baseline may change over time, in the same way in every trial:
        ``Spline()``, a :class:`Covariate`, a :class:`Periodic` or a sum, on the log scale. Each
        channel has its own coefficients. By default it is constant.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> truth = bh.Network(5, [[[0], [0]], [[6], [0]]], 0.1, channels=["a", "b"])
    >>> events = truth.simulate((0, 100), random_seed=1)
    >>> bh.NetworkModel(events, support=0.1, n_basis=2).data.channels
    ['a', 'b']
    """

    _family: NetworkFamily

    def __init__(
        self,
        events: Events,
        *,
        support: Duration | None = None,
        n_basis: int = DEFAULT_BASIS,
        dictionary: str = "histogram",
        sparsity: float | None = None,
        baseline: Curve | None = None,
    ) -> None:
        arguments = {
            "support": support,
            "n_basis": n_basis,
            "dictionary": dictionary,
            "sparsity": sparsity,
            "baseline": baseline,
        }
        self._build(events, lambda: (NetworkFamily.build(events, arguments), {}))

    def edge_probability(self, idata: Fit, threshold: float = EDGE_THRESHOLD) -> xr.DataArray:
        """Return the probability that each interaction matters.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit`.
        threshold : float, default 0.03
            An interaction matters if the integral of its absolute value is above this: if an event
            of the source adds or removes that many of the target's.

        Returns
        -------
        xarray.DataArray
            Over (target, source).
        """
        self._draws(idata)
        return self._family.edge_probability(idata, positive_number("threshold", threshold), None)

    def summary(
        self,
        idata: Fit,
        time: Times | None = None,
        *,
        prob: float = 0.9,
        trial: Label | None = None,
    ) -> pd.DataFrame:
        """Tabulate each edge and each channel, with means, sds and central intervals.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit`.
        time : array_like, optional
            The times at which to give a baseline that is a curve. By default, its mean is given.
        prob : float, default 0.9
            The probability between ``lower`` and ``upper``.
        trial : None
            A network's trials share every parameter, so none can be named.

        Returns
        -------
        pandas.DataFrame
            A row for each edge's ``strength``, with its :meth:`edge_probability` and, if that is
            over a half, its ``median_lag``. Then rows for each channel's ``baseline``, and for each
            covariate ``baseline_{name}_ratio``: the factor on it for one more unit.

        Examples
        --------
        >>> import bayeshawkes as bh
        >>> truth = bh.Network(5, [[[0], [0]], [[6], [0]]], 0.1, channels=["a", "b"])
        >>> model = bh.NetworkModel(truth.simulate((0, 100), random_seed=1), support=0.1, n_basis=1)
        >>> table = model.summary(model.fit(random_seed=1, progressbar=False))
        >>> table.query("edge_probability > 0.5")[["source", "target"]].values.tolist()
        [['a', 'b']]
        """
        return super().summary(idata, time, prob=prob, trial=trial)

    @announced("Computing the lags")
    def lags(self, idata: Fit) -> xr.Dataset:
        """Describe when each edge acts, by the absolute value of its interaction.

        For an edge that is absent, the result only repeats the prior.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit`.

        Returns
        -------
        xarray.Dataset
            For each draw, target and source: the ``median_lag``, and the ``share`` of the effect in
            each ``decade`` of lag, labelled by its lower end. The ``horizon`` is the support.
        """
        return self._family.lags(idata, None)

    @announced("Computing the intensity")
    def intensity(
        self, idata: Fit, time: Times | None = None, *, trial: Label | None = None, draws: int = 200
    ) -> xr.DataArray:
        """Return the rate of each channel, given the history of all.

        History starts afresh in each trial and after a gap, and the result is NaN inside one.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit`.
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
            Over (draw, time, channel).
        """
        chosen = self._draws(idata).evenly(whole_number("draws", draws, 1, MOST_DRAWS))
        return drop_scalars(self._family.intensity(chosen, time, trial), time=time)

    @announced("Computing the residuals")
    def residuals(self, idata: Fit, *, random_seed: Seed = 0) -> xr.Dataset:
        """Rescale each channel's time by its intensity, which makes a true model unit Poisson.

        It uses the posterior median of the baselines and the interactions.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit`.
        random_seed : int or numpy.random.Generator, default 0
            Places rounded times at random within their cells.

        Returns
        -------
        xarray.Dataset
            Over ``event``, the ``residual``: the rescaled wait since the last event of its
            ``event_channel``. Over ``channel``, the ``statistic`` and ``p_value`` of the
            Kolmogorov–Smirnov test that these are exponential with mean 1. With trials,
            ``event_trial`` names each event's.
        """
        return self._family.residuals(idata, generator(random_seed))

    @announced("Computing the spectrum")
    def spectrum(self, idata: Fit, omega: ArrayLike) -> xr.DataArray:
        """Return each draw's matrix Bartlett density, as :meth:`Network.spectrum` defines it.

        If the baseline is a curve, it is the mean over time.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit`.
        omega : array_like
            Angular frequencies.

        Returns
        -------
        xarray.DataArray
            Over omega and two axes of channels.
        """
        self._draws(idata)
        variables = posterior_of(idata)
        baseline = variables[MEAN if MEAN in variables else "baseline"]
        return matrix_spectrum(baseline, variables["interactions"], omega)
