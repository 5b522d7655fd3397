"""The priors of the law of a place, and its mode."""

import numpy as np
from scipy.optimize import minimize

from bayeshawkes._places.law import PlaceLaw
from bayeshawkes._places.layout import Catalogue, Layout
from bayeshawkes._places.likelihood import mixtures, pull_back, single
from bayeshawkes._typing import Array

#: The log of each weight has this prior sd. It is a weak prior: within two sds, a class of parents
#: may weigh fifty times more or less than the rest.
_WEIGHT_SD = 2.0

#: So has a factor that all the weights share. Without it, places that tell nothing of parents would
#: cost each class a long step down, and the slowest class would sooner take the map's role.
_COMMON_SD = 2.0

#: The search stays within this many prior sds, so that a long step cannot overflow. The prior has
#: next to no mass beyond.
_MOST_PRIOR_SDS = 6.0


def priors(layout: Layout) -> Array:
    """Return the centres and sds of the six normal priors, on the log scale but for widening."""
    middle, span = np.log(layout.sds).mean(), np.log(layout.sds[-1] / layout.sds[0])
    wide = max(span / 4, 1.0)
    centres = middle, 0, 0, middle + span / 4, 0, 0
    return np.array([centres, (wide, 0.5 / layout.mark_sd, 0.75, wide, 0.75, 1)])


def estimate(layout: Layout, events: Catalogue, read: Array) -> PlaceLaw:
    """Find the mode under a map of all events, and again under a map of the background ones."""
    sds, offsets, area = layout.sds, layout.offsets, layout.radius**2
    totals = layout.parents(events).totals(read).reshape(len(read), -1)
    # In these units the classes of parents weigh alike, and together as much as the map.
    unit = 1 / (totals.shape[1] * totals.mean(axis=0).clip(1e-3))
    totals, by_rung = totals * unit, np.empty((len(read), len(unit), len(sds)), np.float32)
    for k, density in enumerate(layout.children(events, read)):
        by_rung[..., k] = single(density.reshape(totals.shape) * unit * area)
    children = by_rung.reshape(len(read), -1)
    (centres, prior_sds), logged = priors(layout)[:, :5], np.arange(5) != 1

    def unpacked(x: Array) -> tuple[Array, Array]:
        row = centres + prior_sds * x[:5]
        weights = np.exp(_COMMON_SD * x[5] + _WEIGHT_SD * x[6:]).reshape(len(offsets), -1)
        return weights, np.append(np.exp(row, out=row, where=logged), 1.0)

    def objective(x: Array, maps: Array) -> tuple[float, Array]:
        weights, row = unpacked(x)
        shares = mixtures(row, sds, offsets)
        joint = weights[:, :, None] * shares[:-1, None]
        density = children @ single(joint.ravel()) + maps @ shares[-1]
        total = totals @ weights.ravel() + 1
        used = joint * (single(1 / density.clip(1e-20)) @ children).reshape(joint.shape)
        by_shares = np.vstack([used.sum(axis=1), shares[-1] * (1 / density @ maps)])
        pull_back(row, sds, offsets, shares, by_shares, by_row := np.empty(6))
        by_weights = used.sum(axis=2).ravel() - weights.ravel() * (1 / total @ totals)
        by_row = by_row[:5] * np.where(logged, row[:5], 1) * prior_sds
        slopes = by_row, [by_weights.sum() * _COMMON_SD], by_weights * _WEIGHT_SD
        value = x @ x / 2 - np.log(density / total).sum()
        return value / len(read), (x - np.concatenate(slopes)) / len(read)

    def maximise(start: Array, maps: Array) -> tuple[Array, PlaceLaw]:
        options = {"maxiter": 300, "maxcor": 40, "ftol": 1e-10, "gtol": 0.01 / len(read)}
        bounds = [(-_MOST_PRIOR_SDS, _MOST_PRIOR_SDS)] * len(start)
        x = minimize(objective, start, (maps * area,), jac=True, bounds=bounds, options=options).x
        weights, row = unpacked(x)
        return x, PlaceLaw(layout, weights * unit.reshape(weights.shape), row)

    x, law = maximise(
        np.zeros(6 + len(unit)), layout.maps(events, np.ones(len(events.times)), read)
    )
    return maximise(x, law.features(events, read).densities[:, -1])[1]
