"""Which channel drives which: the Lasso for multivariate Hawkes processes."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from bayeshawkes._checks import whole_number
from bayeshawkes._findings import Option, Remedy, warn
from bayeshawkes._lasso import solver
from bayeshawkes._lasso.baselines import Cells, FreeBaselines
from bayeshawkes._lasso.dictionary import Dictionary
from bayeshawkes._lasso.gram import Contrast, contrast
from bayeshawkes._lasso.selection import select
from bayeshawkes._lasso.shared_rate import check_shared_rate
from bayeshawkes._moments.network import matrix_spectrum, spectral_radius
from bayeshawkes._records.data import record_of
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.events import Events
from bayeshawkes._typing import Array, Duration

#: By default an interaction has this many functions. More would show its shape in finer detail, but
#: leave fewer events to select each coefficient.
DEFAULT_BASIS = 8

#: Rounding does no harm if a step of lag spans this many steps of the rounding, since one more or
#: less is then only 2%.
_MANY_CELLS = 50

#: A selected feature is within the noise if its sum is less than this many standard errors from
#: what a constant rate gives. Among the many features of a network, chance alone comes near that.
_SIGNIFICANT_Z = 4.0


def estimate(
    record: EventRecord,
    functions: Dictionary,
    cells: Cells | None,
    rule: solver.Weights,
    gamma: float,
    x: float | None,
    refit: bool,
) -> "LassoResult":
    """Run the Lasso, beside baselines that are constant, or else made of the columns of cells."""
    terms = contrast(record, functions)
    baselines = FreeBaselines(record, functions, cells or Cells.whole(record), terms)
    terms = terms if cells is None else baselines.contrast()
    duration = terms.gram[0, 0]
    safe = solver.confidence(gamma, x, terms.sums.size * duration / functions.length)
    if x is None and rule.name == "bernstein":
        x, allowed, sure = select(terms, safe, gamma)
    else:
        x, (allowed, sure) = safe, np.ones((2, *terms.sums.shape), bool)
    coefficients = solver.solve(terms, x, terms.sums[:, 0] / duration, rule, refit, allowed)
    if rule.name != "adaptive":
        # The other coefficients have been judged beside a free baseline.
        _check_stand_ins(terms, coefficients * sure)
    curves = None if cells is None else baselines.labelled(coefficients)
    if cells is not None:
        coefficients[:, 0] = baselines.mean(coefficients)
    result = LassoResult(record, functions, coefficients, x, sure, curves)
    # Edges that were left out would leave a trace in the residuals, so here none is.
    check_shared_rate(record, functions.length, baselines.expected_counts, cells is not None)
    excitation = result.interactions.clip(0).mean("lag") * functions.length
    if (radius := spectral_radius(excitation.to_numpy())) >= 1:
        warn(
            "unstable-network",
            f"The estimated excitation has the spectral radius {radius:.2f}, so it describes no "
            "stationary process. The rates may drift, or the support may be too long.",
            "Lower {}, or if the rates drift, fit a Model, which allows for that.",
            Option("support", None, "support"),
        )
    return result


def network_record(events: Events) -> EventRecord:
    """Check a network's data, warn of any part that it cannot use, and return its record."""
    if not isinstance(events, Events):
        raise TypeError(f"events must be Events(times, channel=...), got {type(events).__name__}.")
    if not len(events):
        raise ValueError("events is empty, so there is nothing to estimate.")
    record = record_of(events)
    # Marks that are all equal say nothing, so nothing is lost.
    if record.mark is not None and np.ptp(record.mark) > 0:
        _warn_of_unused_marks(record)
    if record.location is not None:
        _warn_of_unused_places(record)
    return record


def _warn_of_unused_marks(record: EventRecord) -> None:
    warn(
        "unused-marks",
        "The marks are not used, since a network cannot read them, and that may bias the edges.",
        "To accept this, leave out {} when you build the record. To model them, {}.",
        Option("mark"),
        _model_of_one_channel(record),
    )


def _warn_of_unused_places(record: EventRecord) -> None:
    warn(
        "unused-places",
        "The places are not used, since a network cannot read them.",
        "To accept this, leave out {} when you build the record. To model them, {}.",
        Option("location"),
        _model_of_one_channel(record),
    )


def _model_of_one_channel(record: EventRecord) -> Remedy:
    """Advise the model that reads marks and places, which takes only one channel."""
    model = Option("network", False, "Model.auto")
    if record.n_channels == 1:
        return Remedy("use {}", model)
    select = Option("select", None, "events.select(label)")
    return Remedy("pick a channel with {}, and use {}", select, model)


def network_dictionary(
    events: EventRecord, support: Duration | None, n_basis: int, name: str
) -> Dictionary:
    """Return the functions that a network's interactions are made of."""
    if support is not None:
        functions = Dictionary(name, n_basis, events.clock.duration("support", support))
    else:
        functions = Dictionary(name, n_basis, _default_support(events, n_basis))
    cells = functions.length / functions.size / (events.resolution or np.nan)
    if cells < _MANY_CELLS and (functions.smooth or not np.isclose(cells, round(cells), 1e-3)):
        warn(
            "rounding",
            f"The times are rounded to {events.clock.format_duration(events.resolution or 0)}, "
            "which the steps of lag cut unevenly, and that makes false edges.",
            "Use a histogram, with {} / {} a whole multiple of that resolution.",
            Option("support", None, "support"),
            Option("n_basis", None, "n_basis"),
        )
    return functions


def _default_support(events: EventRecord, n_basis: int) -> float:
    """Return the mean wait in a typical channel.

    If the times are coarsely rounded, it is moved so that each step of lag is a whole number of
    steps of the rounding.
    """
    counts, lengths = np.bincount(events.channel), [s.end - s.start for s in events.stretches]
    wait = sum(lengths) / np.median(counts[counts > 0])
    support = float(min(wait, np.median(lengths) / 10))
    shortest = whole_number("n_basis", n_basis, 1) * (events.resolution or 0)
    if support < _MANY_CELLS * shortest:
        return max(round(support / shortest), 1) * shortest
    return support


def _check_stand_ins(terms: Contrast, coefficients: Array) -> None:
    """Warn of selected features that are nearly constant, and so can replace a shrunk baseline."""
    duration, count = terms.gram[0, 0], terms.sums[:, :1]
    mean = terms.gram[0, 1:] / duration
    variance = np.diag(terms.gram)[1:] / duration - mean**2
    insignificant = (terms.sums[:, 1:] - count * mean) ** 2 < _SIGNIFICANT_Z**2 * count * variance
    if np.any((coefficients[:, 1:] != 0) & insignificant & (mean**2 > variance)):
        warn(
            "spurious-edges",
            "Some selected edges are within the noise, and may only stand in for the baseline. "
            "That happens when a step of lag holds several events of its source.",
            "Bring {} / {} below {}, the busiest channel's mean wait; or raise {}; or use {}.",
            Option("support", None, "support"),
            Option("n_basis", None, "n_basis"),
            f"{duration / count.max():.2g}",
            Option("gamma", None, "gamma"),
            Option("network", True, "NetworkModel"),
        )


def network_coords(events: EventRecord, dictionary: Dictionary) -> dict[str, Any]:
    """Return the labels of targets, sources and lags."""
    labels = pd.RangeIndex(1) if events.channels is None else events.channels
    attrs = {} if events.clock.unit is None else {"time_unit": events.clock.unit}
    return {
        "target": labels.to_numpy(),
        "source": labels.to_numpy(),
        "lag": xr.Variable("lag", dictionary.lags, attrs),
    }


class LassoResult:
    """The result of :func:`lasso`.

    Attributes
    ----------
    baseline : xarray.DataArray
        Over ``target``; or for a curve, over (time, target), and NaN where nothing was fitted.
    baseline_mean : xarray.DataArray
        Over ``target``: its mean over the fitted time.
    interactions : xarray.DataArray
        Over (target, source, lag): the change in the target's rate after an event of the source.
    strength : xarray.DataArray
        Over (target, source): the integral of each interaction, in children per event.
    adjacency : xarray.DataArray
        Over (target, source): whether the interaction was selected.
    tentative : xarray.DataArray
        Over (target, source): whether it was selected only because ``x`` was lowered.
    groups : list of list
        The channels that are connected, directly or not.
    spectral_radius : float
        Of the integrals of the absolute interactions.
    x : float
        The value used in the weights.

    Examples
    --------
    Channel "a" excites "b".

    >>> import bayeshawkes as bh
    >>> network = bh.Network(10, [[[0], [0]], [[5], [0]]], 0.1, channels=["a", "b"])
    >>> result = bh.lasso(network.simulate((0, 200), random_seed=1), support=0.1, n_basis=1)
    >>> round(result.strength.sel(target="b", source="a").item(), 1), result.groups
    (0.5, [['a', 'b']])
    """

    def __init__(
        self,
        events: EventRecord,
        dictionary: Dictionary,
        coefficients: Array,
        x: float,
        sure: Array | bool = True,
        curves: xr.DataArray | None = None,
    ) -> None:
        coords, m = network_coords(events, dictionary), len(coefficients)
        weights = coefficients[:, 1:].reshape(m, m, -1)
        self.x = x
        targets = {"target": coords["target"]}
        self.baseline_mean = xr.DataArray(coefficients[:, 0], targets, name="baseline_mean")
        baseline = self.baseline_mean if curves is None else curves.assign_coords(targets)
        self.baseline = baseline.rename("baseline")
        self.interactions = xr.DataArray(weights @ dictionary.table.T, coords, name="interactions")
        self.strength = (self.interactions.mean("lag") * dictionary.length).rename("strength")
        self.adjacency = self.strength.copy(data=weights.any(axis=2)).rename("adjacency")
        safe = (coefficients * sure)[:, 1:].reshape(m, m, -1).any(axis=2)
        self.tentative = (self.adjacency & ~safe).rename("tentative")
        absolute = abs(self.interactions).mean("lag") * dictionary.length
        self.spectral_radius = float(spectral_radius(absolute.to_numpy()))
        count, group = connected_components(self.adjacency.to_numpy(), directed=False)
        self.groups = [coords["target"][group == g].tolist() for g in range(count)]

    def spectrum(self, omega: ArrayLike) -> xr.DataArray:
        """Return the matrix Bartlett density over (omega, channel, other).

        It is that of the linear process, and so approximate where inhibition reaches zero. If
        the baseline is a curve, it is the mean over time.

        Parameters
        ----------
        omega : float or array_like
            Angular frequencies, in radians per unit of time.

        Returns
        -------
        xarray.DataArray
            Complex, and Hermitian in its last two dimensions. :func:`coherence` takes it.
        """
        return matrix_spectrum(self.baseline_mean, self.interactions, omega)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # In released pickles the baseline is constant, and so is its own mean.
        vars(self).update({"baseline_mean": state["baseline"].rename("baseline_mean")} | state)

    def __repr__(self) -> str:
        doubt = f"{int(self.tentative.sum())} of them tentative, " if self.tentative.any() else ""
        return (
            f"LassoResult({int(self.adjacency.sum())} edges among {len(self.strength)} channels, "
            f"{doubt}{len(self.groups)} group(s), spectral radius {self.spectral_radius:.2f})"
        )
