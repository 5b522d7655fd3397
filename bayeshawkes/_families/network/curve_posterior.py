"""The posterior of a network whose baselines are curves."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from types import ModuleType

import numpy as np
import xarray as xr

from bayeshawkes._exact.network import Jumps, list_jumps
from bayeshawkes._exact.network_cells import network_in_cells
from bayeshawkes._families.network import curve_coordinates
from bayeshawkes._families.network.baseline import BaselineCurve
from bayeshawkes._families.network.density import NetworkDensity
from bayeshawkes._families.network.frames import Frames, frames_of
from bayeshawkes._families.network.posterior import NetworkDraws, NetworkPosterior
from bayeshawkes._inference.likelihood import Likelihood
from bayeshawkes._lasso.baselines import Cells, FreeBaselines
from bayeshawkes._lasso.dictionary import Dictionary
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._results import sample_dims
from bayeshawkes._typing import Array

#: The variable that holds each baseline's mean over the fitted time.
MEAN = "baseline_mean"


class CurveNetworkPosterior(NetworkPosterior):
    """The same network and priors, with each baseline multiplied by a curve of mean 1."""

    def __init__(
        self, record: EventRecord, dictionary: Dictionary, sparsity: float, curve: BaselineCurve
    ) -> None:
        if MEAN in curve.bases:
            raise ValueError("A network's covariate cannot be named 'mean'; give it another name.")
        self.curve = curve
        super().__init__(record, dictionary, sparsity)
        self.coords["time"] = record.clock.axis(curve.cells.times)
        for name, own in curve.columns.items():
            self.coords[f"{name}_basis"] = np.arange(own.stop - own.start)

    @property
    def subject(self) -> str:
        return f"{super().subject}, and baseline={self.curve.parameter.form}"

    @property
    def covariates(self) -> dict[str, Array]:
        values = {name: basis.covariate() for name, basis in self.curve.bases.items()}
        return {name: x for name, x in values.items() if x is not None}

    @property
    def cells(self) -> Cells:
        return self.curve.cells

    @cached_property
    def frames(self) -> Frames:
        """The coordinates of the curves' coefficients."""
        return frames_of(self.curve)

    def _draws(self, variables: xr.Dataset) -> NetworkDraws:
        return NetworkDraws(variables, MEAN, *self.curve.bases)

    def cells_over(self, start: float, end: float) -> Cells:
        return self.curve.cells_over(start, end)

    def baselines(self, draws: NetworkDraws, time: Array) -> Array:
        draws.check_size(len(time) * self.record.n_channels)
        return np.array(list(self._baselines(draws, self.curve.design(time))))

    def curves(self, draws: NetworkDraws, time: Array) -> xr.DataArray:
        """Return the same with labels, over the fit's draws, time and target."""
        values = draws.label(self.baselines(draws, time).swapaxes(1, 2), "time", "target")
        return values.assign_coords(time=self.record.clock.axis(time), target=self.coords["target"])

    def rows(self, draws: NetworkDraws, cells: Cells | None = None) -> Iterator[Array]:
        baselines = self._baselines(draws, (cells or self.cells).design)
        return map(np.hstack, zip(baselines, draws.heights, strict=True))

    def density(self) -> NetworkDensity:
        beside = FreeBaselines(self.record, self.dictionary, self.cells, self._contrast)
        return _CurveDensity(self, self._in_blocks(1), self._lasso(beside.contrast()))

    def report(self, variables: xr.Dataset) -> xr.Dataset:
        curves = self.curves(self._draws(variables), self.cells.times)
        return super().report(variables.assign(baseline=curves))

    def with_free_variables(self, variables: xr.Dataset) -> xr.Dataset:
        draws, samples = self._draws(variables), sample_dims(variables)
        coefficients = self._coefficients(draws)
        amplitudes = np.empty(coefficients.shape)
        for name, own in self.curve.columns.items():
            if (prior := self.curve.parameter.amplitudes[name]).fixed:
                amplitudes[..., own] = prior.value
            else:
                drawn = variables[prior.name].transpose(*samples, "target").to_numpy()
                amplitudes[..., own] = drawn.reshape(draws.size, -1, 1)
        raw = self.frames.raw(coefficients, amplitudes)
        return variables.assign(
            {
                f"{name}_raw": draws.label(raw[..., own], "target", f"{name}_basis")
                for name, own in self.curve.columns.items()
            }
        )

    def monitored(self, variables: xr.Dataset) -> xr.Dataset:
        return variables[["strength", MEAN, "baseline", *self.covariates]]

    def _coefficients(self, draws: NetworkDraws) -> Array:
        """Return those of the curves, over (draw, target, column)."""
        shape = (*draws.mean_baselines.shape, -1)
        return np.concatenate([draws[name].reshape(shape) for name in self.curve.bases], axis=2)

    def _baselines(self, draws: NetworkDraws, design: Array) -> Iterator[Array]:
        for mean, coefficients in zip(draws.mean_baselines, self._coefficients(draws), strict=True):
            yield mean[:, None] * self.curve.factors(coefficients, design)

    def _listed_jumps(self) -> Jumps:
        functions = self.dictionary
        return list_jumps(self.record, functions.length, len(functions.lags), cuts=self.cells.cuts)

    def _in_blocks(self, n_blocks: int) -> Likelihood:
        return replace(
            super()._in_blocks(n_blocks), template=network_in_cells, block=np.array([-1])
        )


class _CurveDensity(NetworkDensity):
    """The density at points of ``curve_coordinates.py``."""

    _maps: ModuleType = curve_coordinates

    def __init__(
        self, posterior: CurveNetworkPosterior, likelihood: Likelihood, start: Array
    ) -> None:
        self._curve, self._frames = posterior.curve, posterior.frames
        amplitudes = self._curve.parameter.amplitudes
        #: The departures whose amplitudes are learned.
        self._free = [name for name, amplitude in amplitudes.items() if not amplitude.fixed]
        super().__init__(likelihood, posterior.dictionary, posterior.units, start)

    def variables(self, points: xr.DataArray) -> xr.Dataset:
        variables, dims = super().variables(points).rename(baseline=MEAN), points.dims[:-1]
        rows = np.array(points, order="C").reshape(-1, len(self.centre))
        states = (self._maps.forward(row, self._whole_structure)[0] for row in rows)
        both = np.array([np.hstack([state.logs, state.coefficients]) for state in states])
        logs, coefficients = np.split(
            both.reshape(*points.shape[:-1], *both.shape[1:]), [len(self._free)], axis=-1
        )
        for name, own in self._curve.columns.items():
            variables[name] = (
                ((*dims, "target"), coefficients[..., own.start])
                if own.stop - own.start == 1
                else ((*dims, "target", f"{name}_basis"), coefficients[..., own])
            )
        for slot, name in enumerate(self._free):
            variables[f"{name}_amplitude"] = (*dims, "target"), np.exp(logs[..., slot])
        return variables

    def _extended(self) -> tuple[tuple[Array, ...], Array]:
        curve, frames = self._curve, self._frames
        slots = np.full(frames.amplitudes.shape[1], -1)
        for slot, name in enumerate(self._free):
            slots[curve.columns[name]] = slot
        structure = curve_coordinates.Structure(
            **self._structure._asdict(),
            design=curve.cells.design.T.copy(),
            shares=curve.shares,
            rotation=frames.rotation,
            information=frames.information,
            slot=slots,
            amplitude=frames.amplitudes[0].copy(),
        )
        logs = np.log(frames.amplitudes[:, [curve.columns[name].start for name in self._free]])
        raw = frames.raw(frames.coefficients, frames.amplitudes)
        return structure, np.concatenate([self.centre, logs, raw], axis=None)
