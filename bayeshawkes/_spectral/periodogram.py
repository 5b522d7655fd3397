"""The summary of a record that the Whittle likelihood reads."""

from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from bayeshawkes._checks import collected_warnings, positive_number, warn, whole_number
from bayeshawkes._data.counts import Counts
from bayeshawkes._data.events import Events
from bayeshawkes._data.record import as_record
from bayeshawkes._spectral.bands import average
from bayeshawkes._spectral.cutting import (
    BLOCK_LIMIT,
    FEWEST_BLOCKS,
    cut_blocks,
    default_blocks,
    most_blocks,
)
from bayeshawkes._spectral.grid import Grid
from bayeshawkes._spectral.likelihood import Cells
from bayeshawkes._spectral.lines import find_lines
from bayeshawkes._typing import Array

_ENOUGH_EVENTS = 200
_CLUSTERS_PER_BLOCK = 20
_NEIGHBOURS = 100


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
    """

    def __init__(
        self,
        data: Events | Counts,
        *,
        n_blocks: int | None = None,
        block_length: Any = None,
        omega_min: float | None = None,
        omega_max: float | None = None,
        bands_per_octave: int | None = None,
        trend_degree: int = 2,
        weights: Any = None,
    ) -> None:
        as_record(data)
        self._data = data
        whole_number("trend_degree", trend_degree, 0, 2)
        if bands_per_octave is not None:
            whole_number("bands_per_octave", bands_per_octave, 1, 48)
        limits = [
            None if omega is None else positive_number(name, omega)
            for name, omega in [("omega_min", omega_min), ("omega_max", omega_max)]
        ]

        # Found once, and only after the first cut has checked that there are enough events.
        lines = cache(lambda: find_lines(data))

        def grid(n_blocks: int) -> Grid:
            blocks = cut_blocks(data, n_blocks, trend_degree)
            cycles = np.median(blocks.length) / (2 * np.pi)
            lowest, highest = (omega and omega * cycles for omega in limits)
            return Grid(
                blocks,
                average(blocks, lowest, highest, bands_per_octave),
                lines(),
                data.window,
            )

        span = data.window[1] - data.window[0]
        if block_length is not None:
            if n_blocks is not None:
                raise ValueError("Pass n_blocks or block_length, not both.")
            n_blocks = round(span / data._clock.duration("block_length", block_length))
        if n_blocks is not None:
            name = "n_blocks" if block_length is None else "The window's length over block_length"
            self._grid = grid(whole_number(name, n_blocks, 1, BLOCK_LIMIT))
        else:
            n_blocks = default_blocks(data)
            self._grid = grid(n_blocks)
            # Blocks that are too short understate the clusters, so this may take several rounds.
            while duration := self._grid.pilot.cluster_duration:
                fewer = max(int(span / (_CLUSTERS_PER_BLOCK * duration)), FEWEST_BLOCKS)
                if fewer > 0.85 * n_blocks:
                    break
                self._grid = grid(n_blocks := fewer)
        if data._n_events < _ENOUGH_EVENTS:
            warn(
                f"With only {data._n_events} events the Whittle likelihood is a rough "
                "approximation, and the priors will shape the result."
            )
        if isinstance(data, Events):
            _report_rounding(data, self._grid)
            _report_silence(data)

        size = len(self._grid.position)
        self._weights = self._grid.pilot.weights if weights is None else _weights(weights, size)
        #: The arguments that give this same summary again.
        self._options = {
            "n_blocks": int(n_blocks),
            "omega_min": limits[0],
            "omega_max": limits[1],
            "bands_per_octave": bands_per_octave and int(bands_per_octave),
            "trend_degree": int(trend_degree),
            "weights": None if weights is None else self._weights.tolist(),
        }
        self._overdispersion = self._grid.pilot.overdispersion if weights is None else 1.0

    @property
    def data(self) -> Events | Counts:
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

    def _shortened(self, length: float) -> "LocalPeriodogram":
        """Return the periodogram with blocks nearest to ``length``, as far as the data allow."""
        data, span = self._data, self._data.window[1] - self._data.window[0]
        n_blocks = min(int(np.ceil(span / length)), most_blocks(data))
        if span / n_blocks >= self.block_length:
            return self
        with collected_warnings():
            return LocalPeriodogram(data, n_blocks=n_blocks)

    def _cells(self, nodes: Array | None = None) -> Cells:
        return self._grid.cells(nodes).weighted(self._weights, 1 / self._overdispersion)

    def _label(self, name: str, values: Array) -> xr.DataArray:
        coords = {"time": self._data._clock.axis(self.time), "omega": self.omega}
        dims = list(coords)[: values.ndim]
        return xr.DataArray(values.copy(), {dim: coords[dim] for dim in dims}, dims, name=name)


def _report_rounding(events: Events, grid: Grid) -> None:
    ties = f"{events._n_ties:,} of the {len(events):,} events are tied with another"
    if events.resolution is None:
        if events._n_ties:
            warn(
                f"{ties}, and no rounding explains it. Ties are kept, and look like instant "
                "excitation. Remove duplicates, or pass the resolution of the times to Events."
                + " If these numbers are counts, use Counts."
                * (2 * events._n_ties > len(events))
            )
    elif events._given_resolution is None and (events._n_ties or grid.step):
        step = events._clock.format_duration(events.resolution)
        also = f", and {ties}" if events._n_ties else ""
        warn(
            f"The times are rounded to a resolution of {step}{also}. "
            "They are fitted as counts on that grid, with none dropped. Pass resolution= to "
            "Events to confirm or change this."
        )


def _report_silence(events: Events) -> None:
    """Warn of a long pause that starts and ends too abruptly to be anything but a gap."""
    for _, start, end, times in events._stretches if events._trials is None else []:
        if len(times) < 4 * _NEIGHBOURS:
            continue
        at = int(np.diff(times[_NEIGHBOURS:-_NEIGHBOURS]).argmax()) + _NEIGHBOURS
        before, last, first, after = times[[at - _NEIGHBOURS, at, at + 1, at + 1 + _NEIGHBOURS]]
        if first - last > max(0.03 * (end - start), 5 * (last - before), 5 * (after - first)):
            warn(
                f"There are no events from {events._clock.format(last)} to "
                f"{events._clock.format(first)}. If nothing was observed then, as at night on an "
                "exchange, say so with Events(..., gaps=...) or split_days(), or the fit "
                "will be wrong."
            )


def _weights(weights: Any, size: int) -> Array:
    values = np.asarray(weights, dtype=float)
    if values.shape not in ((), (size,)) or not np.all(np.isfinite(values) & (values > 0)):
        raise ValueError(
            f"weights must be one positive number, or {size} of them (one for each block); "
            f"got {weights!r}."
        )
    return np.broadcast_to(values, size).copy()
