"""Which of two channels leads, at each scale of lag."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from bayeshawkes._checks import is_number
from bayeshawkes._families.channels.draws import ChannelDraws
from bayeshawkes._families.channels.lags import occupied_decades, shares_within
from bayeshawkes._families.shared import FLEXIBLE
from bayeshawkes._findings import Option, warn
from bayeshawkes._kernels.kernel import profile_lags
from bayeshawkes._records.clock import Clock
from bayeshawkes._results import sample_dims
from bayeshawkes._typing import Array, Duration

#: What a model needs before its leads may differ from one scale to another.
PER_EDGE = Option("kernels", "per_edge")

#: Curves are averaged over this many times at once, which bounds the memory of all draws' edges.
_BATCH = 16

#: A lag counts as a whole bin from this share of one, which allows for rounding.
_WHOLE_BIN = 0.999


def lag_ends(lag: Sequence[Duration], clock: Clock) -> Array:
    """Return the user's ends of some ranges of lag as numbers."""
    given = [] if isinstance(lag, str) or not np.iterable(lag) else list(lag)
    ends = np.array(
        [0 if is_number(x) and x == 0 else clock.duration("lag", x) for x in given], float
    )
    if len(ends) < 2 or np.any(np.diff(ends) <= 0):
        raise ValueError(f"lag must hold two or more rising lags, such as [0, 1, 10]; got {lag!r}.")
    return ends


def lead_lag(
    draws: ChannelDraws, time: Array, ends: Array | None, resolved: tuple[float, float]
) -> xr.Dataset:
    """Compare the two directions of each pair between the ``ends``, on average over the times."""
    across = ~np.eye(len(draws.labels), dtype=bool)
    if ends is None:
        theta = draws.thetas(time[[0, len(time) // 2, -1]])[
            :, :, draws.parameters.kernel_of[across]
        ]
        ends = _resolved_decades(occupied_decades(draws, theta), draws.record.step, resolved)
    else:
        _check_resolved(draws, ends, resolved)
    draws.check_size(2 * across.size * len(ends))
    flow, rate = _flows(draws, time, ends)
    dims = ("target", "source", "lag")
    flows = draws.label(flow, *dims)
    result = {"children": draws.label(flow / rate[:, None, :, None], *dims), "flow": flows}
    # A mode is one point, and has no probabilities.
    if samples := sample_dims(flows):
        leads = flows.copy(data=(flow > flow.swapaxes(1, 2)).reshape(flows.shape))
        result["probability"] = leads.mean(samples).where(across[..., None])
    unit = {} if draws.record.clock.unit is None else {"time_unit": draws.record.clock.unit}
    coords = {"lag": ("lag", ends[1:], unit), "lag_from": ("lag", ends[:-1], unit)}
    labels = dict.fromkeys(("target", "source"), draws.labels)
    return xr.Dataset(result, coords | labels, {"assumption": _check_free(draws)})


def _flows(draws: ChannelDraws, time: Array, ends: Array) -> tuple[Array, Array]:
    """Return the (draw, target, source, range) children per unit time, and each source's rate."""
    kernel_of, shares = draws.parameters.kernel_of, None
    flow = np.zeros((draws.size, *kernel_of.shape, len(ends) - 1))
    rate = np.zeros((draws.size, len(kernel_of)))
    for times in np.array_split(time, len(time) // _BATCH + 1):
        if shares is None or draws.parameters.kernels_vary:
            theta = draws.thetas(times if draws.parameters.kernels_vary else times[:1])
            mass = shares_within(draws, theta, ends[ends > 0])
            shares = (np.diff(mass) if ends[0] else np.diff(mass, prepend=0))[:, :, kernel_of]
        values = draws.without_kernels(times)
        density = values.mean_density + np.zeros((len(times), 1))
        flow += np.einsum("dtij,dtijk->dijk", values.branching * density[:, :, None], shares)
        rate += density.sum(axis=1)
    return flow / len(time), rate / len(time)


def _resolved_decades(decades: Array, step: float | None, resolved: tuple[float, float]) -> Array:
    """Return 0, and the upper end of each decade. Lags that are not resolved get no range apart."""
    shortest, longest = max(resolved[0], _WHOLE_BIN * (step or 0)), resolved[1]
    ends = 10 * decades
    last = min(int(np.searchsorted(ends, max(shortest, longest))), len(ends) - 1)
    return np.concatenate([[0], ends[:last][ends[:last] >= shortest], [ends[last]]])


def _check_resolved(draws: ChannelDraws, ends: Array, resolved: tuple[float, float]) -> None:
    shortest, longest = max(resolved[0], draws.record.step or 0), resolved[1]
    if ends[1] < _WHOLE_BIN * shortest or ends[-2] >= longest:
        low, high = (draws.record.clock.format_duration(x, digits=2) for x in (shortest, longest))
        warn(
            "assumed-lags",
            f"The fit resolves lags from {low} to {high}, and a range of lag= lies wholly outside "
            "them, so its lead rests on the prior.",
            "Join that range to its neighbour, or leave it out.",
        )


def _check_free(draws: ChannelDraws) -> str:
    """Warn if the kernels, and not the data, settle the course of a lead. Return how, or ``""``."""
    parameters = draws.parameters
    learned = profile_lags(draws.kernel) is not None
    if np.array_equal(parameters.kernel_of, parameters.kernel_of.T):
        assumption = "Both directions share one kernel, so a lead cannot differ from lag to lag"
    elif not learned:
        assumption = (
            f"The {type(draws.kernel).__name__} kernel's shape sets how a lead differs from lag "
            "to lag"
        )
    else:
        return ""
    warn(
        "assumed-lags",
        f"{assumption}. This result is then no evidence on who leads at any one scale.",
        "Fit the model with {} and {}.",
        FLEXIBLE,
        PER_EDGE,
    )
    return assumption
