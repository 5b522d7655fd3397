"""The Bayesian counterpart of the Lasso."""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from bayeshawkes._checks import positive_number
from bayeshawkes._compat import make_fit
from bayeshawkes._data.events import Events
from bayeshawkes._model import diagnostics, sampler
from bayeshawkes._model.posterior import check_subject, posterior_of
from bayeshawkes._network import solver
from bayeshawkes._network.gram import contrast
from bayeshawkes._network.lasso import DEFAULT_BASIS, network_coords, network_dictionary
from bayeshawkes._network.likelihood import lay_out
from bayeshawkes._network.posterior import NetworkDensity, scales_of
from bayeshawkes._network.spectra import matrix_spectrum
from bayeshawkes._typing import Fit, Seed

_MOST_COEFFICIENTS = 20_000


class NetworkModel:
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
        self._dictionary = functions = network_dictionary(events, support, n_basis, dictionary)
        self._events, m = events, events._n_channels
        if m * m * len(functions.lags) > _MOST_COEFFICIENTS:
            raise ValueError(
                f"Channels² × steps must be at most {_MOST_COEFFICIENTS:,}, got "
                f"{m * m * len(functions.lags):,}; use lasso."
            )
        sparsity = 1 / m if sparsity is None else positive_number("sparsity", sparsity)
        self._contrast = contrast(events, functions)
        self._jumps = lay_out(events, functions.length, len(functions.lags))
        self._scales = scales_of(self._contrast, functions, sparsity)
        self._options = {
            "support": functions.length,
            "n_basis": int(n_basis),
            "dictionary": dictionary,
            "sparsity": sparsity,
        }

    @property
    def data(self) -> Events:
        """The record."""
        return self._events

    @cached_property
    def pymc_model(self) -> Any:
        """The same model as a ``pm.Model``."""
        from bayeshawkes._network.graph import build

        coords = network_coords(self._events, self._dictionary)
        return build(self._jumps, self._dictionary, self._scales, coords)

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
        options = {
            "adaptation": "diag",
            "progressbar": progressbar,
            "target_accept": target_accept,
        } | options
        groups = sampler.sample(
            self._density(), random_seed, draws=draws, tune=tune, chains=chains, **options
        )
        posterior = groups["posterior"].assign_coords(
            network_coords(self._events, self._dictionary)
        )
        posterior["strength"] = posterior["interactions"].mean("lag") * self._dictionary.length
        diagnostics.check_sampler(posterior[["baseline", "strength"]], groups["sample_stats"])
        return make_fit(groups | {"posterior": posterior.assign_attrs(subject=self._subject)})

    def edge_probability(self, idata: Fit, threshold: float = 0.03) -> xr.DataArray:
        """Return the probability, over (target, source), that an interaction matters.

        It matters if the integral of its absolute value is above ``threshold``: if an event of the
        source adds or removes that many of the target's.
        """
        size = abs(self._posterior(idata)["interactions"]).mean("lag") * self._dictionary.length
        return (
            (size > positive_number("threshold", threshold))
            .mean(("chain", "draw"))
            .rename("edge_probability")
        )

    def spectrum(self, idata: Fit, omega: Any) -> xr.DataArray:
        """Return each draw's matrix Bartlett density, as :meth:`Network.spectrum` defines it."""
        posterior = self._posterior(idata)
        return matrix_spectrum(posterior["baseline"], posterior["interactions"], omega)

    def save(self, path: Any, idata: Fit) -> None:
        """Write the data, this model and its fit to one netCDF file, for :func:`load` or ArviZ."""
        from bayeshawkes._io.storage import save

        self._posterior(idata)
        save(self, path, idata)

    def __repr__(self) -> str:
        functions, show = self._dictionary, self._events._clock.format_duration
        return (
            f"NetworkModel({self._events!r}, {functions.size} {functions.name} functions over "
            f"{show(functions.length)}, sparsity {self._scales.sparsity:.2g})"
        )

    @property
    def _subject(self) -> str:
        """Marks a fit as this model's. Saved fits hold this text, so its wording must stay."""
        functions = self._dictionary
        return (
            f"{self._events._summary} on {self._events._n_channels} channel(s), with "
            f"{functions.size} {functions.name} functions over {functions.length:.9g}"
        )

    def _posterior(self, idata: Fit) -> xr.Dataset:
        posterior = posterior_of(idata)
        if "interactions" not in posterior:
            raise ValueError("idata holds no interactions; pass the result of NetworkModel.fit.")
        check_subject(posterior, self._subject)
        return posterior

    def _density(self) -> NetworkDensity:
        start = solver.solve(
            self._contrast,
            np.log(self._contrast.sums.size + 1),
            self._scales.rate,
            "bernstein",
            True,
        )
        return NetworkDensity(self._jumps, self._dictionary, self._scales, start)
