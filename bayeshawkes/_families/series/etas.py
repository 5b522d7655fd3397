"""A fit in the parameters of Ogata's ETAS model."""

import numpy as np
import xarray as xr

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._curves.magnitudes import THRESHOLD
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._kernels.arrays import densities
from bayeshawkes._kernels.omori import Omori
from bayeshawkes._kernels.power_law import PowerLaw


def etas(draws: SeriesDraws, reference_mark: float | None) -> xr.Dataset:
    """Return the parameters of ``μ + Σ K · exp(α(Mᵢ − reference)) / (t − tᵢ + c)^p``."""
    kernel, table = type(draws.kernel), draws.marks
    drifts = any(p.bases for p in draws.parameters if p.declared != THRESHOLD)
    if table is None or kernel not in (Omori, PowerLaw) or drifts:
        raise UnsupportedError(
            "ETAS has marks, constant parameters and Omori's law. Fit Model(events, "
            "baseline=Constant(), branching=Constant(), productivity=Constant(), kernel=Omori(), "
            "likelihood='exact', supercritical=True)."
        )
    reference = float(table.marks[0] if reference_mark is None else reference_mark)
    values = draws.stacked(np.array(draws.record.window[:1]))
    baseline, branching, theta = values.baseline[:, 0], values.branching[:, 0], values.theta[:, 0]
    # PowerLaw's shape is that of its tail, which is one less than the exponent of its density.
    exponent, c = theta.T[:2]
    p, alpha = exponent + (kernel is PowerLaw), values.mark_slopes[:, 0, 0]
    at_once = densities(kernel, np.zeros(1), theta)[:, 0]
    scale = branching * table.factors(alpha, np.array([reference]))[0] * at_once * c**p
    named = {"mu": baseline, "K": scale, "c": c, "alpha": alpha, "p": p}
    return xr.Dataset(
        {n: draws.label(x) for n, x in named.items()}, attrs={"reference_mark": reference}
    )
