# ---
# jupyter:
#   jupytext:
#     text_representation:
#       extension: .py
#       format_name: percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A point pattern: good ground, or seeds that fall near their parent?
#
# Trees crowd together for both reasons. In this simulated plot, trees without a parent favour wet
# ground, and seedlings survive better towards the east.

# %%
import os

import arviz as az
import numpy as np
import xarray as xr

import bayeshawkes as bh

# Lower this for a quick run.
DRAWS = int(os.environ.get("DRAWS", 1000))


# %%
def wetness(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.sin(x / 90) * np.cos(y / 70)


truth = bh.SpatialProcess(
    baseline=lambda x, y: 0.006 * np.exp(wetness(x, y)),
    branching=lambda x, y: 0.2 + x / 2000,
    scale=3.0,
)
outline = [(0, 0), (1000, 0), (1000, 400), (700, 600), (0, 600)]
trees = truth.simulate(outline, random_seed=1)  # or bh.Points(xy, outline), bh.read_points(path)
print(trees)
bh.plot_points(trees)

# %% [markdown]
# A survey gives wetness as a map. The baseline follows it, and branching is any smooth surface.

# %%
x, y = np.arange(5, 1000, 10), np.arange(5, 600, 10)
survey = bh.Covariate(xr.DataArray(wetness(x, y[:, None]), {"y": y, "x": x}), name="wetness")
model = bh.SpatialModel(trees, baseline=survey, branching=bh.Spline())
print(model)
idata = model.fit(DRAWS, random_seed=1)
print(model.summary(idata, x=[100, 500, 900], y=300).round(4))

# %% [markdown]
# Each row of maps shares its colours. Where the lower and the upper edge look alike, the surface is
# well known.

# %%
bh.plot_surfaces(model, idata, truth=truth)[0, 0].figure.set_label("surfaces")

# %% [markdown]
# The local spectrum falls to the Poisson level at wavelengths shorter than a cluster. Its height
# above that level is what tells branching from a high baseline.

# %%
axes = bh.plot_spectrum(model, idata, xy=[(150, 220), (770, 50)], truth=truth)
axes[0].figure.set_label("plane-spectrum")

# %% [markdown]
# Does branching really vary? LOO compares models tile by tile, and the predictive check sets the
# pattern among replicates.

# %%
even = bh.SpatialModel(trees, baseline=survey).fit(DRAWS, random_seed=1)
print(az.compare({"varying": idata, "constant": even}))

check = model.predictive_check(idata, max(DRAWS // 5, 39), random_seed=1)
print(check.attrs["verdict"])
bh.plot_check(check)
