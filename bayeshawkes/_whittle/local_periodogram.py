"""The statistics of a record, as users see them."""

from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from bayeshawkes._numerics.progress import announced
from bayeshawkes._periodogram.flaws import check_holes
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import series_of
from bayeshawkes._typing import Array, Duration
from bayeshawkes._whittle.block_statistics import BlockStatistics, summarise


class LocalPeriodogram:
    """Counts and band-averaged periodograms of consecutive blocks, with calibration weights.

    Every default comes from the data alone, so all models of one record score the same numbers.

    Parameters
    ----------
    data : Events or Counts
        The record.
    n_blocks : int, optional
        The number of blocks. By default it grows with the square root of the number of events,
        from 10 to 48, and is lowered where clusters would not fit inside a block.
    block_length : float or duration, optional
        In place of ``n_blocks``; rounded so that the blocks fill the window.
    omega_min, omega_max : float, optional
        The range of angular frequencies. By default, from one cycle per block to two octaves
        above the last excess power.
    bands_per_octave : int, optional
        By default 6 where the spectrum has structure, and fewer elsewhere.
    trend_degree : int, default 2
        The degree of the polynomial removed from each block, from 0 (none) to 2.
    weights : float or array_like, optional
        One weight, or one for each block, in place of the calibration. With 1, intervals are
        those of the plain Whittle likelihood, which are too narrow.
    trials : {"pooled", "levels", "apart"}, default "pooled"
        Whether a block pools the trials as alike; or pools their spectra but keeps each one's
        count, for a baseline with a level in each; or lies in one trial, so that anything may
        differ. A model takes the first of these that it can, so to compare two, build both on the
        periodogram of the one in which more differs.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1)
    >>> periodogram = bh.LocalPeriodogram(events, n_blocks=12)
    >>> periodogram.n_blocks, periodogram.power.dims
    (12, ('time', 'omega'))
    """

    @announced("Computing the periodogram")
    def __init__(
        self,
        data: Events | Counts,
        *,
        n_blocks: int | None = None,
        block_length: Duration | None = None,
        omega_min: float | None = None,
        omega_max: float | None = None,
        bands_per_octave: int | None = None,
        trend_degree: int = 2,
        weights: ArrayLike | None = None,
        trials: str = "pooled",
    ) -> None:
        self._data = data
        self._statistics = summarise(
            series_of(data),
            n_blocks=n_blocks,
            block_length=block_length,
            omega_min=omega_min,
            omega_max=omega_max,
            bands_per_octave=bands_per_octave,
            trend_degree=trend_degree,
            weights=weights,
            trials=trials,
        )
        check_holes(self._statistics.record)

    @property
    def data(self) -> Events | Counts:
        """The record."""
        return self._data

    @property
    def n_blocks(self) -> int:
        """The number of blocks."""
        return len(self._statistics.weights)

    @property
    def block_length(self) -> float:
        """The length of a block."""
        return self._statistics.grid.length

    @property
    def time(self) -> Array:
        """The centre of each block, on the scale of ``data.times``."""
        return self._statistics.grid.blocks.centre.copy()

    @property
    def omega(self) -> Array:
        """The angular frequency at the centre of each band."""
        return self._statistics.grid.omega.copy()

    @property
    def counts(self) -> xr.DataArray:
        """The number of events in each block."""
        return self._label("counts", self._statistics.grid.blocks.count)

    @property
    def power(self) -> xr.DataArray:
        """The mean of ``|Σ exp(−iωt)|² / count`` in each band: 1 for a Poisson process.

        It is NaN in a block with fewer than two events.
        """
        return self._label("power", self._statistics.grid.bands.power).where(self.ordinates > 0)

    @property
    def ordinates(self) -> xr.DataArray:
        """The effective number of ordinates behind each value of ``power``."""
        return self._label("ordinates", self._statistics.grid.bands.ordinates)

    @property
    def weights(self) -> xr.DataArray:
        """The factor on each block's Whittle term."""
        return self._label("weights", self._statistics.weights)

    @property
    def overdispersion(self) -> float:
        """The divisor of the whole likelihood: above 1 if blocks differ more than they should."""
        return self._statistics.overdispersion

    def __repr__(self) -> str:
        return repr(self._statistics)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles of version 0.2 have another name for the statistics.
        self._data = state["_data"]
        self._statistics = state["_summary" if "_summary" in state else "_statistics"]

    def _label(self, name: str, values: Array) -> xr.DataArray:
        coords = {"time": self._statistics.record.clock.axis(self.time), "omega": self.omega}
        dims, trial = list(coords)[: values.ndim], self._statistics.grid.blocks.trial
        array = xr.DataArray(values.copy(), {dim: coords[dim] for dim in dims}, dims, name=name)
        if trial is None:
            return array
        return array.assign_coords(trial=("time", self._statistics.record.trial_labels[trial]))


def statistics_of(data: Events | Counts | LocalPeriodogram) -> BlockStatistics:
    """Return the inside of a periodogram, or the default statistics of a record."""
    return data._statistics if isinstance(data, LocalPeriodogram) else summarise(series_of(data))


def periodogram_around(statistics: BlockStatistics, data: Events | Counts) -> LocalPeriodogram:
    """Wrap the statistics of ``data`` for a user."""
    periodogram = object.__new__(LocalPeriodogram)
    periodogram._data, periodogram._statistics = data, statistics
    return periodogram
