"""The Bayesian counterpart of the Lasso."""

from typing import Any, Self, cast

import xarray as xr

from bayeshawkes._checks import positive_number
from bayeshawkes._inference.network_posterior import NetworkPosterior
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._lasso.lasso import (
    DEFAULT_BASIS,
    network_dictionary,
    network_record,
)
from bayeshawkes._models.front import Front
from bayeshawkes._moments.network import matrix_spectrum
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import Series, published
from bayeshawkes._typing import Fit, Seed


class NetworkModel(Front[NetworkPosterior]):
    """A Bayesian model of stationary interactions between channels, which may be of either sign.

    The likelihood is exact, with the positive part of the intensity. The prior on the coefficients
    is a regularised horseshoe with a scale for each edge and one for each coefficient, so that
    whole edges vanish and so do the idle lags of real ones.

    Parameters
    ----------
    events, support, n_basis, dictionary
        As in :func:`lasso`. Fourier functions are drawn in steps, eight for each function.
    sparsity : float, optional
        About the prior share of edges that exist. By default, one over the number of channels.
    """

    def __init__(
        self,
        events: Events,
        *,
        support: Any = None,
        n_basis: int = DEFAULT_BASIS,
        dictionary: str = "histogram",
        sparsity: float | None = None,
    ) -> None:
        self._events, record = events, network_record(events)
        functions = network_dictionary(record, support, n_basis, dictionary)
        sparsity = (
            1 / record.n_channels if sparsity is None else positive_number("sparsity", sparsity)
        )
        self._posterior = NetworkPosterior(record, functions, sparsity)

    @property
    def data(self) -> Events:
        """The record."""
        return self._events

    def fit(
        self,
        draws: int = 500,
        *,
        tune: int = 400,
        chains: int = 4,
        random_seed: Seed = None,
        progressbar: bool = True,
        target_accept: float = 0.85,
        **options: Any,
    ) -> Fit:
        """Sample the posterior, with the arguments and warnings of :meth:`Model.fit`.

        Returns
        -------
        DataTree or InferenceData
            Its posterior holds ``baseline`` (target), ``interactions`` (target, source, lag), and
            their integral ``strength`` (target, source).
        """
        options |= {"progressbar": progressbar, "target_accept": target_accept}
        options.setdefault("adaptation", "diag")
        return self._fit(random_seed, draws=draws, tune=tune, chains=chains, **options)

    def edge_probability(self, idata: Fit, threshold: float = 0.03) -> xr.DataArray:
        """Return the probability, over (target, source), that an interaction matters.

        It matters if the integral of its absolute value is above ``threshold``: if an event of the
        source adds or removes that many of the target's.
        """
        steps = self._posterior.draws(idata)["interactions"]
        size = abs(steps).mean("lag") * self._posterior.dictionary.length
        return (
            (size > positive_number("threshold", threshold))
            .mean(("chain", "draw"))
            .rename("edge_probability")
        )

    def spectrum(self, idata: Fit, omega: Any) -> xr.DataArray:
        """Return each draw's matrix Bartlett density, as :meth:`Network.spectrum` defines it."""
        posterior = self._posterior.draws(idata)
        return matrix_spectrum(posterior["baseline"], posterior["interactions"], omega)

    def __repr__(self) -> str:
        posterior = self._posterior
        functions, show = posterior.dictionary, posterior.record.clock.format_duration
        return (
            f"NetworkModel({self._events!r}, {functions.size} {functions.name} functions over "
            f"{show(functions.length)}, sparsity {posterior.units.sparsity:.2g})"
        )

    def _describe(self, arrays: Arrays) -> dict[str, Any]:
        functions = self._posterior.dictionary
        return {
            "support": functions.length,
            "n_basis": int(functions.size),
            "dictionary": functions.name,
            "sparsity": self._posterior.units.sparsity,
        }

    @classmethod
    def _rebuild(
        cls, record: Series, spec: dict[str, Any], arrays: Arrays, kernel: type[Kernel] | None
    ) -> Self:
        return cls(cast(Events, published(record)), **spec)
