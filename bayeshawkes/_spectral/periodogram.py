"""The summary of a record that the Whittle likelihood reads."""

from typing import Any

import numpy as np
import xarray as xr

from bayeshawkes._checks import positive_number, warn, whole_number
from bayeshawkes._data.events import Events
from bayeshawkes._spectral.bands import average
from bayeshawkes._spectral.blocks import EventBlocks
from bayeshawkes._spectral.grid import Grid
from bayeshawkes._spectral.likelihood import Cells
from bayeshawkes._typing import Array

_FEWEST_EVENTS, _ENOUGH_EVENTS = 20, 200
_FEWEST_BLOCKS, _MOST_BLOCKS, _BLOCK_LIMIT = 10, 48, 5000
_CLUSTERS_PER_BLOCK = 12


class LocalPeriodogram:
    """Counts and band-averaged periodograms of consecutive blocks, with calibration weights.

    Every default comes from the data alone, so all models of one record score the same numbers.

    Parameters
    ----------
    data : Events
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
        By default 6 where the spectrum has structure, and 3 elsewhere.
    trend_degree : int, default 2
        The degree of the polynomial removed from each block, from 0 (none) to 2.
    weights : float or array_like, optional
        One weight, or one for each block, in place of the calibration. With 1, intervals are
        those of the plain Whittle likelihood, which are too narrow.
    """

    def __init__(
        self,
        data: Events,
        *,
        n_blocks: int | None = None,
        block_length: Any = None,
        omega_min: float | None = None,
        omega_max: float | None = None,
        bands_per_octave: int | None = None,
        trend_degree: int = 2,
        weights: Any = None,
    ) -> None:
        _check_data(data)
        self._data = data
        whole_number("trend_degree", trend_degree, 0, 2)
        if bands_per_octave is not None:
            whole_number("bands_per_octave", bands_per_octave, 1, 48)
        limits = [
            None if omega is None else positive_number(name, omega)
            for name, omega in [("omega_min", omega_min), ("omega_max", omega_max)]
        ]

        def grid(n_blocks: int) -> Grid:
            blocks = EventBlocks(data, n_blocks, trend_degree)
            cycles = np.median(blocks.length) / (2 * np.pi)
            lowest, highest = (omega and omega * cycles for omega in limits)
            return Grid(blocks, average(blocks, lowest, highest, bands_per_octave), data.window)

        span = data.window[1] - data.window[0]
        if block_length is not None:
            if n_blocks is not None:
                raise ValueError("Pass n_blocks or block_length, not both.")
            n_blocks = round(span / data._clock.duration("block_length", block_length))
        if n_blocks is not None:
            name = "n_blocks" if block_length is None else "The window's length over block_length"
            self._grid = grid(whole_number(name, n_blocks, 1, _BLOCK_LIMIT))
        else:
            n_blocks = int(np.clip(0.4 * np.sqrt(len(data)), _FEWEST_BLOCKS, _MOST_BLOCKS))
            self._grid = grid(n_blocks)
            needed = _CLUSTERS_PER_BLOCK * self._grid.pilot.cluster_duration
            if needed > self._grid.length and n_blocks > _FEWEST_BLOCKS:
                self._grid = grid(max(int(span / needed), _FEWEST_BLOCKS))

        size = len(self._grid.position)
        self._weights = self._grid.pilot.weights if weights is None else _weights(weights, size)
        self._overdispersion = self._grid.pilot.overdispersion if weights is None else 1.0

    @property
    def data(self) -> Events:
        """The record."""
        return self._data

    @property
    def n_blocks(self) -> int:
        """The number of blocks."""
        return len(self._weights)

    @property
    def block_length(self) -> float:
        """The length of a block."""
        return self._grid.length

    @property
    def time(self) -> Array:
        """The centre of each block, on the scale of ``data.times``."""
        return self._grid.blocks.centre.copy()

    @property
    def omega(self) -> Array:
        """The angular frequency at the centre of each band."""
        return self._grid.omega.copy()

    @property
    def counts(self) -> xr.DataArray:
        """The number of events in each block."""
        return self._label("counts", self._grid.blocks.count)

    @property
    def power(self) -> xr.DataArray:
        """The mean of ``|Σ exp(−iωt)|² / count`` in each band: 1 for a Poisson process.

        It is NaN in a block with fewer than two events.
        """
        return self._label("power", self._grid.bands.power).where(self.ordinates > 0)

    @property
    def ordinates(self) -> xr.DataArray:
        """The effective number of ordinates behind each value of ``power``."""
        return self._label("ordinates", self._grid.bands.ordinates)

    @property
    def weights(self) -> xr.DataArray:
        """The factor on each block's Whittle term."""
        return self._label("weights", self._weights)

    @property
    def overdispersion(self) -> float:
        """The divisor of the whole likelihood: above 1 if blocks differ more than they should."""
        return self._overdispersion

    def __repr__(self) -> str:
        length, omega = self._data._clock.format_duration(self.block_length), self._grid.omega
        extra = f", overdispersion {self._overdispersion:.3g}" * int(self._overdispersion > 1)
        return (
            f"LocalPeriodogram({self.n_blocks} blocks of {length}, {len(omega)} bands from "
            f"omega={omega[0]:.3g} to {omega[-1]:.3g}, "
            f"median weight {np.median(self._weights):.2g}{extra})"
        )

    def _cells(self, nodes: Array | None = None) -> Cells:
        return self._grid.cells(nodes).weighted(self._weights, 1 / self._overdispersion)

    def _label(self, name: str, values: Array) -> xr.DataArray:
        coords = {"time": self._data._clock.axis(self.time), "omega": self.omega}
        dims = list(coords)[: values.ndim]
        return xr.DataArray(values.copy(), {dim: coords[dim] for dim in dims}, dims, name=name)


def _check_data(data: Any) -> None:
    if not isinstance(data, Events):
        raise TypeError(f"data must be Events, got {type(data).__name__}; use Events(times).")
    if len(data) < _FEWEST_EVENTS:
        raise ValueError(
            f"data holds {len(data)} events, and a spectrum needs at least {_FEWEST_EVENTS}."
        )
    if len(data) < _ENOUGH_EVENTS:
        warn(
            f"With only {len(data)} events the Whittle likelihood is a rough approximation, and "
            "the priors will shape the result."
        )


def _weights(weights: Any, size: int) -> Array:
    values = np.asarray(weights, dtype=float)
    if values.shape not in ((), (size,)) or not np.all(np.isfinite(values) & (values > 0)):
        raise ValueError(
            f"weights must be one positive number, or {size} of them (one for each block); "
            f"got {weights!r}."
        )
    return np.broadcast_to(values, size).copy()
