"""The posterior of a stationary network."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from bayeshawkes._exact import network
from bayeshawkes._exact.network_cells import compensators
from bayeshawkes._exact.terms import runs_for_small_terms
from bayeshawkes._families.network.density import NetworkDensity, scales_given, units_of
from bayeshawkes._inference.draws import Draws
from bayeshawkes._inference.likelihood import Likelihood
from bayeshawkes._inference.options import SamplerDefaults
from bayeshawkes._inference.posterior import Posterior
from bayeshawkes._lasso import solver
from bayeshawkes._lasso.baselines import Cells
from bayeshawkes._lasso.dictionary import Dictionary
from bayeshawkes._lasso.gram import Contrast, contrast
from bayeshawkes._lasso.lasso import network_coords
from bayeshawkes._lasso.segments import Segments
from bayeshawkes._lasso.shared_rate import check_shared_rate
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._results import sample_dims
from bayeshawkes._typing import Array

#: A fit of this many steps holds 320 MB of draws for each of three variables, and takes hours.
_MOST_COEFFICIENTS = 20_000

#: The log-likelihood has a term for about this many events, which LOO can leave out reliably.
_BLOCK_EVENTS = 25

#: Its terms number between so many: enough for a standard error, and few enough to be quick.
_BLOCKS = (20, 400)

#: Residuals take the median of each baseline and height over this many draws.
_MEDIAN_DRAWS = 200


class NetworkDraws(Draws):
    """The baselines and interactions under each draw."""

    def __init__(self, variables: xr.Dataset, mean: str = "baseline", *others: str) -> None:
        """Take the variable of the ``mean`` baselines, and any ``others`` over the targets."""
        if "interactions" not in variables:
            raise ValueError("idata holds no interactions; pass the result of NetworkModel.fit.")
        names = [mean, "interactions", *others]
        found = variables[[name for name in names if name in variables]]
        super().__init__(found.transpose("target", "source", "lag", ...), names)
        self._mean = mean

    @property
    def mean_baselines(self) -> Array:
        """Over (draw, target)."""
        return self[self._mean]

    @property
    def heights(self) -> Array:
        """Over (draw, target, source · step)."""
        return self["interactions"].reshape(*self.mean_baselines.shape, -1)


class NetworkPosterior(Posterior[NetworkDraws]):
    """Everything that a :class:`NetworkModel` is made of, if its baselines are constant."""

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
        self._jumps = self._listed_jumps()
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
    def cells(self) -> Cells:
        """The cells of time, within each of which the baselines are level."""
        return Cells.whole(self.record)

    @property
    def sampler_defaults(self) -> SamplerDefaults:
        # The horseshoe has hundreds of coordinates, each of them cheap to estimate.
        return SamplerDefaults(draws=500, tune=400, target_accept=0.85, adaptation="diag")

    def _draws(self, variables: xr.Dataset) -> NetworkDraws:
        return NetworkDraws(variables)

    def cells_over(self, start: float, end: float) -> Cells:
        """Return the cells of any other period."""
        return self.cells

    def baselines(self, draws: NetworkDraws, time: Array) -> Array:
        """Return the baselines, in a shape that broadcasts to (draw, target, time)."""
        return draws.mean_baselines[..., None]

    def rows(self, draws: NetworkDraws, cells: Cells | None = None) -> Iterator[Array]:
        """Yield for each draw a row for each target: its baseline in each cell, and its heights."""
        return iter(np.concatenate([draws.mean_baselines[..., None], draws.heights], axis=2))

    def typical_rows(self, draws: NetworkDraws) -> Array:
        """Return the posterior median of those rows."""
        return np.median(list(self.rows(draws.at_most(_MEDIAN_DRAWS))), axis=0)

    def density(self) -> NetworkDensity:
        # The sampler needs only the sum of the terms.
        start = self._lasso(self._contrast)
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
        copies = len(self.likelihood.block)
        return (np.tile(x.ravel(), (copies, 1)) for x in self.rows(self._draws(variables)))

    def monitored(self, variables: xr.Dataset) -> xr.Dataset:
        return variables[["strength", "baseline"]]

    def diagnose(self, variables: xr.Dataset) -> None:
        support, n_steps = self.dictionary.length, len(self.dictionary.lags)
        jumps = network.list_jumps(self.record, support, n_steps, cuts=self.cells.cuts)
        rows, elapsed = self.typical_rows(self._draws(variables)), np.cumsum(jumps.wait)

        def expected(segments: Segments) -> Array:
            ends = np.cumsum(segments.length)
            totals = [np.interp(ends, elapsed, x) for x in compensators(rows, n_steps, jumps)]
            return np.diff(totals, prepend=0).T

        check_shared_rate(self.record, support, expected, has_curve=self.cells.design.size > 0)

    def _lasso(self, terms: Contrast) -> Array:
        """Return the (target, feature) coefficients to start from."""
        x = np.log(terms.sums.size + 1)
        return solver.solve(terms, x, self.units.rate, solver.Weights(), True)

    def _listed_jumps(self) -> network.Jumps:
        return network.list_jumps(self.record, self.dictionary.length, len(self.dictionary.lags))

    def _in_blocks(self, n_blocks: int) -> Likelihood:
        m, n_steps = self.record.n_channels, len(self.dictionary.lags)
        arguments = (*network.cut(self._jumps, m, n_steps, n_blocks), *self._jumps)
        return Likelihood(
            "events", network.network, None, arguments, np.arange(n_blocks), n_scored=2
        )
