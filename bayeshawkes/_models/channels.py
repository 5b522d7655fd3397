"""What :class:`Model` becomes for a record of several channels."""

from collections.abc import Mapping
from typing import Any, Self, cast

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import positive_number, warn
from bayeshawkes._curves.curves import Spline
from bayeshawkes._curves.description import describe_curve, rebuild_curve
from bayeshawkes._inference.channel_assembly import assemble_channels
from bayeshawkes._inference.channel_parts import ChannelWishes
from bayeshawkes._inference.intervals import tabulate
from bayeshawkes._kernels.description import describe_kernel, rebuild_kernel
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._models.channel_choice import channel_choices
from bayeshawkes._models.channel_predictions import ChannelPredictions
from bayeshawkes._models.printing import channel_rows
from bayeshawkes._predict import channel_moments
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.data import Data, record_of
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import Series, published
from bayeshawkes._results import drop_scalars, sample_dims
from bayeshawkes._typing import Array, Fit, Seed
from bayeshawkes._whittle.cross_statistics import CrossStatistics, summarise_channels

_WISHES = {
    "baseline": Spline(),
    "branching": Spline(),
    "kernel": Exponential(),
    "kernels": "shared",
}

#: Arguments of :class:`Model` that only one channel can use, at the values that ask for nothing.
_IDLE = {
    "likelihood": "whittle",
    "productivity": None,
    "start": None,
    "supercritical": False,
    "reporting": None,
    "dispersion": None,
}
_FEW_TIMES, _FREQUENCIES, _FEW_CHANNELS = 5, 30, 4


def has_channels(data: object) -> bool:
    """Tell whether ``data`` is a record of several channels."""
    return isinstance(data, Data) and record_of(data).n_channels > 1


class ChannelModel(ChannelPredictions):
    """A Bayesian Hawkes model of several channels: who drives whom, and when.

    ``Model(data)`` and ``Model.auto(data)`` return it if the record has several channels.

    Parameters
    ----------
    data : Events or Counts
        With 2 to 12 channels.
    baseline : curve or float, or a list with one for each channel
    branching : curve or float, or a nested list over (target, source)
        The children that an event of the source has on the target. 0 leaves an edge out.
    kernel : Kernel
    kernels : {"shared", "self_and_cross", "per_channel", "per_edge"}
        Whether all edges share the kernel's parameters; or those within channels have one set and
        those across channels another; or each channel has a set, and those across share one; or
        each edge has its own.
    """

    def __init__(self, data: Events | Counts, **arguments: Any) -> None:
        given = _understood(arguments)
        self._assemble(data, _summarised(data), _WISHES | given)

    @classmethod
    def auto(cls, data: Events | Counts, **overrides: Any) -> Self:
        """Choose the kernel, its sharing and any cycles. Print the model to see the reasons."""
        model, given = cls.__new__(cls), _understood(overrides)
        summary = _summarised(data)
        if getattr(data, "mark", None) is not None and "productivity" not in overrides:
            warn(
                "The marks are not used, since a model of several channels cannot read them, and "
                "that may bias the edges. Pass productivity=None to accept this."
            )
        choices = channel_choices(summary)
        model._assemble(data, summary, {name: x for name, (x, _) in choices.items()} | given)
        reasons = {name: reason for name, (_, reason) in choices.items()}
        model._reasons = reasons | dict.fromkeys(given, "as given")
        return model

    @property
    def data(self) -> Events | Counts:
        """The record."""
        return self._data

    def fit(
        self,
        draws: int | None = None,
        *,
        tune: int | None = None,
        chains: int = 4,
        random_seed: Seed = None,
        progressbar: bool = True,
        target_accept: float | None = None,
        **options: Any,
    ) -> Fit:
        """Sample the posterior, with the arguments and warnings of :meth:`Model.fit`.

        By default a chain has 1,000 ``draws`` after 500 to ``tune``; with over four channels, 500
        after 300. Chains of 1,000 or more that have not mixed are run once more, with four times
        the steps for each draw.

        Returns
        -------
        DataTree or InferenceData
            Its posterior holds ``branching`` (target, source), ``baseline`` and ``mean_density``
            (channel), ``spectral_radius`` and the kernel's parameters, over ``time`` if they vary.
            Its log-likelihood has one term for each block.
        """
        if target_accept is None:
            target_accept = self._posterior.target_accept
        options |= {"progressbar": progressbar, "target_accept": target_accept}
        usual = (1000, 500) if self._posterior.record.n_channels <= _FEW_CHANNELS else (500, 300)
        draws, tune = usual[0] if draws is None else draws, usual[1] if tune is None else tune
        options.setdefault("adaptation", "diag")
        return self._fit(random_seed, draws=draws, tune=tune, chains=chains, **options)

    def find_map(self, *, priors: bool = True) -> xr.Dataset:
        """Return the posterior mode, as :meth:`Model.find_map` does."""
        self._check_unchanged()
        return self._posterior.mode(priors)

    def curves(self, idata: Fit, time: Any = None) -> xr.Dataset:
        """Evaluate every curve of a fit at any ``time`` within the window."""
        times = self._times(time, len(self._posterior.time))
        return drop_scalars(self._posterior.draws(idata).curves(times), time=time)

    def edge_probability(
        self, idata: Fit, threshold: float = 0.05, *, time: Any = None
    ) -> xr.DataArray:
        """Return the probability, over (target, source), that an edge matters.

        It matters if an event of the source has more than ``threshold`` children on the target: on
        average over the window, or else at each ``time``.
        """
        edges = self.curves(idata, time)["branching"]
        edges = edges.mean("time") if time is None and "time" in edges.dims else edges
        matters = edges > positive_number("threshold", threshold)
        return matters.mean(sample_dims(edges)).rename("edge_probability")

    def spectrum(self, idata: Fit, time: Any = None, omega: Any = None) -> xr.DataArray:
        """Return each draw's local spectral matrix, over (time, omega, channel, other).

        By default, at 5 times and 30 angular frequencies. :func:`coherence` takes it. Its angle is
        the phase, which is negative where ``other`` leads ``channel``.
        """
        bands = self._posterior.summary.grid.omega
        grid = np.geomspace(bands[0], bands[-1], _FREQUENCIES) if omega is None else omega
        times, omegas = self._times(time, _FEW_TIMES), Clock().numbers("omega", grid)
        array = channel_moments.spectrum(self._posterior.draws(idata), times, omegas)
        return drop_scalars(array, time=time, omega=omega)

    def fertility(self, idata: Fit, time: Any = None, lag: Any = None) -> xr.DataArray:
        """Return each draw's ``branching · h(lag)``, over (target, source, time, lag).

        By default, at 5 times, and 100 lags where most children fall.
        """
        lags = None if lag is None else self._posterior.record.clock.numbers("lag", lag)
        draws, times = self._posterior.draws(idata), self._times(time, _FEW_TIMES)
        return drop_scalars(channel_moments.fertility(draws, times, lags), time=time, lag=lag)

    def summary(self, idata: Fit, time: Any = None, *, prob: float = 0.9) -> pd.DataFrame:
        """Tabulate as :meth:`Model.summary` does, with columns for the channels of each row."""
        posterior = self._posterior
        curves = posterior.shown(posterior.draws(idata).curves(self._times(time, _FEW_TIMES)))
        # Beside the empty cells of other rows, whole numbers would turn into floats.
        labels = {n: curves[n].astype(object) for n in ("channel", "target", "source")}
        table = tabulate(curves.assign_coords(labels), prob)
        first = ["parameter", *labels]
        table = table[[*first, *table.columns.drop(first)]]
        clock = posterior.record.clock
        return table.assign(time=clock.local(table["time"])) if "time" in table else table

    def __repr__(self) -> str:
        title = f"Hawkes network with the {type(self._posterior.wiring.kernel).__name__} kernel"
        return self._printed(title, channel_rows(self._posterior, self._data.channels or []))

    def _assemble(
        self, data: Events | Counts, summary: CrossStatistics, wishes: dict[str, Any]
    ) -> None:
        self._data, self._sharing = data, wishes["kernels"]
        self._posterior = assemble_channels(summary, ChannelWishes(**wishes))

    def _times(self, time: Any, size: int) -> Array:
        record = self._posterior.record
        return np.linspace(*record.window, size) if time is None else record.inside(time)

    def _describe(self, arrays: Arrays) -> dict[str, Any]:
        wiring = self._posterior.wiring
        prefix, parts = next(iter(wiring.kernels.items()))
        return describe_kernel(wiring.kernel) | {
            "kind": "Channels",
            "baseline": [describe_curve(part, arrays) for part in wiring.baselines],
            "branching": [describe_curve(part, arrays) for part in wiring.edges],
            "rooted": wiring.rooted.tolist(),
            "curves": {p.name.removeprefix(prefix): describe_curve(p, arrays) for p in parts},
            "kernels": self._sharing,
            "reasons": dict(self._reasons),
            "lost_priors": self._priors_as_text(wiring.parts),
        }

    @classmethod
    def _rebuild(
        cls, record: Series, spec: dict[str, Any], arrays: Arrays, kernel: type[Kernel] | None
    ) -> Self:
        curves = {name: rebuild_curve(curve, arrays) for name, curve in spec["curves"].items()}
        edges = np.array([rebuild_curve(curve, arrays) for curve in spec["branching"]], object)
        wishes = {
            "baseline": [rebuild_curve(curve, arrays) for curve in spec["baseline"]],
            "branching": edges.reshape(record.n_channels, -1),
            "kernel": rebuild_kernel(spec, curves, kernel),
            "kernels": spec["kernels"],
            "rooted": np.array(spec["rooted"]),
        }
        model = cls.__new__(cls)
        model._assemble(published(record), summarise_channels(record), wishes)
        model._lost_priors, model._reasons = tuple(spec["lost_priors"]), spec["reasons"]
        return model


def _summarised(data: Events | Counts) -> CrossStatistics:
    if getattr(data, "location", None) is not None:
        warn(
            "The places are not used, since a model of several channels cannot read them. To "
            "model them, pool the channels with data.select()."
        )
    return summarise_channels(cast(Series, record_of(data)))


def _understood(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments that bear on several channels, and refuse any that cannot."""
    for name, value in arguments.items():
        if name not in _IDLE and name not in _WISHES:
            raise TypeError(f"With channels, Model takes {', '.join(_WISHES)}; got {name}=.")
        if name in _IDLE and not (type(value) is type(_IDLE[name]) and value == _IDLE[name]):
            raise ValueError(
                f"{name}={value!r} is for one channel; several take the Whittle likelihood alone. "
                "Leave it out, pick a channel with data.select(label), or use NetworkModel."
            )
    return {name: value for name, value in arguments.items() if name in _WISHES}
