"""The posterior of a stationary network."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from bayeshawkes._exact import network
from bayeshawkes._exact.terms import runs_for_small_terms
from bayeshawkes._families.network.density import NetworkDensity, scales_given, units_of
from bayeshawkes._inference.draws import Draws
from bayeshawkes._inference.likelihood import Likelihood
from bayeshawkes._inference.options import SamplerDefaults
from bayeshawkes._inference.posterior import Posterior
from bayeshawkes._lasso import solver
from bayeshawkes._lasso.dictionary import Dictionary
from bayeshawkes._lasso.gram import contrast
from bayeshawkes._lasso.lasso import network_coords
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._results import sample_dims
from bayeshawkes._typing import Array

#: A fit of this many steps holds 320 MB of draws for each of three variables, and takes hours.
_MOST_COEFFICIENTS = 20_000

#: The log-likelihood has a term for about this many events, which LOO can leave out reliably.
_BLOCK_EVENTS = 25

#: Its terms number between so many: enough for a standard error, and few enough to be quick.
_BLOCKS = (20, 400)


class NetworkDraws(Draws):
    """The baselines and interactions under each draw."""

    def __init__(self, variables: xr.Dataset) -> None:
        if "interactions" not in variables:
            raise ValueError("idata holds no interactions; pass the result of NetworkModel.fit.")
        ordered = variables[["baseline", "interactions"]].transpose(..., "target", "source", "lag")
        super().__init__(ordered, ["baseline", "interactions"])

    @property
    def rows(self) -> Array:
        """A row for each (draw, target): its baseline, then its (source, step) heights."""
        baseline = self["baseline"][..., None]
        return np.concatenate([baseline, self["interactions"].reshape(*baseline.shape[:2], -1)], 2)


class NetworkPosterior(Posterior[NetworkDraws]):
    """Everything that a :class:`NetworkModel` is made of."""

    record: EventRecord

    def __init__(self, record: EventRecord, dictionary: Dictionary, sparsity: float) -> None:
        self.record, self.dictionary = record, dictionary
        if self.size > _MOST_COEFFICIENTS:
            raise ValueError(
                f"Channels² × steps must be at most {_MOST_COEFFICIENTS:,}, got "
                f"{self.size:,}; use lasso."
            )
        self.coords = network_coords(record, dictionary) | {"function": np.arange(dictionary.size)}
        self._contrast = contrast(record, dictionary)
        self._jumps = network.list_jumps(record, dictionary.length, len(dictionary.lags))
        scored = int(np.sum(self._jumps.target >= 0))
        n_blocks = max(
            int(np.clip(scored // _BLOCK_EVENTS, *_BLOCKS)), runs_for_small_terms(record)
        )
        self.likelihood = self._in_blocks(min(n_blocks, max(scored, 1)))
        self.units = units_of(self._contrast, dictionary, sparsity)

    @property
    def subject(self) -> str:
        functions = self.dictionary
        return (
            f"{self.record.caption} on {self.record.n_channels} channel(s), with "
            f"{functions.size} {functions.name} functions over {functions.length:.9g}"
        )

    @property
    def size(self) -> int:
        return self.record.n_channels**2 * len(self.dictionary.lags)

    @property
    def floor(self) -> Array:
        """The least intensity of each target at which an event is scored."""
        return self.likelihood.arguments[1]

    @property
    def sampler_defaults(self) -> SamplerDefaults:
        # The horseshoe has hundreds of coordinates, each of them cheap to estimate.
        return SamplerDefaults(draws=500, tune=400, target_accept=0.85, adaptation="diag")

    def _draws(self, variables: xr.Dataset) -> NetworkDraws:
        return NetworkDraws(variables)

    def density(self) -> NetworkDensity:
        x = np.log(self._contrast.sums.size + 1)
        start = solver.solve(self._contrast, x, self.units.rate, solver.Weights(), True)
        # The sampler needs only the sum of the terms.
        return NetworkDensity(self._in_blocks(1), self.dictionary, self.units, start)

    def report(self, variables: xr.Dataset) -> xr.Dataset:
        strength = variables["interactions"].mean("lag") * self.dictionary.length
        return variables.assign(strength=strength).assign_coords(self.coords)

    def with_free_variables(self, variables: xr.Dataset) -> xr.Dataset:
        if "raw" in variables:
            return variables
        # Files of format 1 hold the interactions alone.
        pair = (*sample_dims(variables), "target", "source")
        steps = variables["interactions"].transpose(*pair, "lag").to_numpy()
        z = steps @ np.linalg.pinv(self.dictionary.table).T / self.units.error
        edge, local = scales_given(z, self.units, np.random.default_rng(0))
        return variables.assign(
            edge_scale=(pair, np.exp(edge[..., 0])),
            local_scale=((*pair, "function"), np.exp(local)),
            raw=((*pair, "function"), z * np.sqrt(self.units.precisions(edge, local)[2] + 1)),
        ).assign_coords(function=self.coords["function"])

    def values(self, variables: xr.Dataset) -> Iterator[Array]:
        return (
            np.tile(x.ravel(), (self.likelihood.n_terms, 1)) for x in NetworkDraws(variables).rows
        )

    def monitored(self, variables: xr.Dataset) -> xr.Dataset:
        return variables[["strength", "baseline"]]

    def _in_blocks(self, n_blocks: int) -> Likelihood:
        m, n_steps = self.record.n_channels, len(self.dictionary.lags)
        arguments = (*network.cut(self._jumps, m, n_steps, n_blocks), *self._jumps)
        return Likelihood(
            "events", network.network, None, arguments, np.arange(n_blocks), n_scored=2
        )
