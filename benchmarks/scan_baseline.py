"""What a PyMC user would write by hand: the same splines and priors, and the likelihood in scan."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from bayeshawkes._numerics.splines import spline_basis


def scan_model(times: np.ndarray, length: float, n_basis: dict[str, int]) -> pm.Model:
    """Build the model. Curves are held constant from one event to the next."""
    knots, grid = np.append(times, length), np.linspace(0, 1, 101)
    waits = np.diff(knots, prepend=0)
    with pm.Model() as model:
        levels = {
            "baseline": pt.log(pm.LogNormal("baseline_level", np.log(len(times) / length / 2), 2)),
            "branching": pm.math.logit(pm.Beta("branching_level", 0.5, 1)),
            "rate": pt.log(pm.LogNormal("rate_level", 0, 1.6)),
        }
        curves = []
        for name, level in levels.items():
            link = pt.sigmoid if name == "branching" else pt.exp
            raw = pm.Normal(f"{name}_raw", shape=n_basis[name] - 1)
            coefficients = pm.Exponential(f"{name}_amplitude", 1) * raw
            curves.append(link(level + spline_basis(knots / length, n_basis[name]) @ coefficients))
            pm.Deterministic(name, link(level + spline_basis(grid, n_basis[name]) @ coefficients))
        baseline, branching, rate = curves

        decay = pt.exp(-rate * waits)
        felt = pytensor.scan(
            lambda factor, before: factor * (before + 1),
            sequences=decay[1:],
            outputs_info=pt.zeros(()),
            return_updates=False,
        )
        felt = pt.concatenate([[0.0], felt])
        intensity = baseline + branching * rate * felt
        spent = branching[1:] * (felt[:-1] + 1 - felt[1:])
        pm.Potential("events", pt.log(intensity[:-1]).sum() - baseline @ waits - spent.sum())
    return model
