"""The Bayesian counterpart of the Lasso."""

from typing import Any, Self, cast

import numpy as np
import xarray as xr

from bayeshawkes._checks import positive_number, probability, whole_number
from bayeshawkes._compat import groups_of, put_group
from bayeshawkes._inference.network_posterior import NetworkPosterior
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._lasso.lasso import (
    DEFAULT_BASIS,
    network_dictionary,
    network_record,
)
from bayeshawkes._models.front import Front
from bayeshawkes._moments.network import matrix_spectrum
from bayeshawkes._numerics.seeds import generator
from bayeshawkes._predict import network_check, network_score
from bayeshawkes._predict.score import Score
from bayeshawkes._records.data import record_of
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import Series, published
from bayeshawkes._records.totals import labelled_totals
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
            their integral ``strength`` (target, source). Its log-likelihood has a term for each
            block of time, over all channels.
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

    def score(self, idata: Fit, data: Events, start: Any = None, *, draws: int = 200) -> Score:
        """Return the log predictive density of each event's time and channel, from ``start`` on.

        The arguments are those of :meth:`Model.score`, and channels are matched by their labels.
        Intensities are held above a hundredth of each channel's fitted rate, so the score is
        finite. A warning tells of events at which every draw's intensity would be zero.
        """
        posterior = self._posterior
        first = None if start is None else float(posterior.record.clock.numbers("start", start)[0])
        if not isinstance(data, Events):
            raise TypeError(f"data must be Events(times, channel=...), got {type(data).__name__}.")
        chosen = posterior.spread(idata, whole_number("draws", draws, 1), repeat=False)
        return network_score.score(posterior, chosen, record_of(data), first)

    def predictive_check(
        self,
        idata: Fit,
        draws: int = 200,
        *,
        level: float = 0.05,
        random_seed: Seed = None,
        cores: int | None = None,
    ) -> xr.Dataset:
        """Test whether the data's rates and cross-correlations look like those of replicates.

        The arguments are those of :meth:`Model.predictive_check`, and it too stores the replicates,
        binned, in the ``posterior_predictive`` group of ``idata``.

        Returns
        -------
        xarray.Dataset
            ``p_value``; ``mean_density`` over (time, channel); and ``correlation`` over (target,
            source, lag), the number of pairs of events over that of independent Poisson channels.
            Both come with ``_replicates``, ``_lower``, ``_median``, ``_upper`` and ``_misfit``. The
            envelope is NaN where events are too few. ``attrs["verdict"]`` says it in words.
        """
        level, rng = probability("level", level), generator(random_seed)
        size = whole_number("draws", draws, int(np.ceil(1 / level)) - 1)
        chosen = self._posterior.spread(idata, size)
        check, counts = network_check.predictive_check(self._posterior, chosen, level, rng, cores)
        if not isinstance(idata, xr.Dataset) and "posterior" in groups_of(idata):
            put_group(idata, "posterior_predictive", counts)
            observed = groups_of(idata).get("observed_data", xr.Dataset())
            totals = labelled_totals(self._posterior.record)
            put_group(idata, "observed_data", observed.assign(counts=totals))
        return check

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
