"""The Bayesian counterpart of the Lasso."""

import xarray as xr
from numpy.typing import ArrayLike

from bayeshawkes._checks import positive_number
from bayeshawkes._families.network.family import NetworkFamily
from bayeshawkes._lasso.lasso import DEFAULT_BASIS
from bayeshawkes._models.base import BaseModel
from bayeshawkes._moments.network import matrix_spectrum
from bayeshawkes._records.events import Events
from bayeshawkes._results import posterior_of, sample_dims
from bayeshawkes._typing import Duration, Fit


class NetworkModel(BaseModel):
    """A Bayesian model of stationary interactions between channels, which may be of either sign.

    The likelihood is exact, with the positive part of the intensity. The prior on the coefficients
    is a regularised horseshoe with a scale for each edge and one for each coefficient, so that
    whole edges vanish and so do the idle lags of real ones.

    A fit holds ``baseline`` (target), ``interactions`` (target, source, lag), and their integral
    ``strength`` (target, source). Its log-likelihood has a term for each run of events.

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
    ) -> None:
        arguments = {
            "support": support,
            "n_basis": n_basis,
            "dictionary": dictionary,
            "sparsity": sparsity,
        }
        self._build(events, lambda: (NetworkFamily.build(events, arguments), {}))

    def edge_probability(self, idata: Fit, threshold: float = 0.03) -> xr.DataArray:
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
        steps = self._variables(idata)["interactions"]
        size = abs(steps).mean("lag") * self._family.posterior.dictionary.length
        matters = size > positive_number("threshold", threshold)
        return matters.mean(sample_dims(steps)).rename("edge_probability")

    def spectrum(self, idata: Fit, omega: ArrayLike) -> xr.DataArray:
        """Return each draw's matrix Bartlett density, as :meth:`Network.spectrum` defines it.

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
        variables = self._variables(idata)
        return matrix_spectrum(variables["baseline"], variables["interactions"], omega)

    def _variables(self, idata: Fit) -> xr.Dataset:
        self._draws(idata)
        return posterior_of(idata)
