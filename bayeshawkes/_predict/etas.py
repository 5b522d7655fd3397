"""A fit in the parameters of Ogata's ETAS model."""

import numpy as np
import xarray as xr

from bayeshawkes._inference.draws import Draws
from bayeshawkes._kernels.arrays import densities
from bayeshawkes._kernels.omori import Omori
from bayeshawkes._kernels.power_law import PowerLaw


def etas(draws: Draws, reference_mark: float | None) -> xr.Dataset:
    """Return the parameters of ``μ + Σ K · exp(α(Mᵢ − reference)) / (t − tᵢ + c)^p``."""
    kernel, table = type(draws.kernel), draws.marks
    if table is None or kernel not in (Omori, PowerLaw) or any(part.varies for part in draws.parts):
        raise ValueError(
            "ETAS has marks, constant parameters and Omori's law. Fit Model(events, "
            "baseline=Constant(), branching=Constant(), productivity=Constant(), kernel=Omori(), "
            "likelihood='exact', supercritical=True)."
        )
    reference = float(table.marks[0] if reference_mark is None else reference_mark)
    rows = np.concatenate(list(draws.rows(np.array(draws.record.window[:1]))))
    p, c, alpha = rows[:, 2] + (kernel is PowerLaw), rows[:, 3], rows[:, -1]
    at_once = densities(kernel, np.zeros(1), rows[:, 2:-1])[:, 0]
    scale = rows[:, 1] * table.factors(alpha, np.array([reference]))[0] * at_once * c**p
    named = {"mu": rows[:, 0], "K": scale, "c": c, "alpha": alpha, "p": p}
    return xr.Dataset(
        {n: draws.label(x) for n, x in named.items()}, attrs={"reference_mark": reference}
    )
