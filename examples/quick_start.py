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
# # Quick start
#
# The two examples of Roueff, von Sachs and Sansonnet (2016), simulated and then recovered, and a
# kernel with two time scales.

# %%
import os

import matplotlib.pyplot as plt
import numpy as np

import bayeshawkes as bh

# Lower this for a quick run.
DRAWS = int(os.environ.get("DRAWS", 1000))

# %% [markdown]
# ## Example 1: branching and rate that drift
#
# A `Process` has known curves. A `Model` has the same parameters, but unknown. `Model.auto`
# chooses one that suits the data; here we ask that its time scale may drift too.


# %%
def wave(time: np.ndarray) -> np.ndarray:
    return np.cos(2 * np.pi * time / 10_000)


truth = bh.Process(0.5, lambda t: (wave(t) + 2) / 4, bh.Exponential(lambda t: wave(t) + 1.5))
events = truth.simulate(window=(0, 10_000), random_seed=1)
model = bh.Model.auto(events, kernel=bh.Flexible(scale=bh.Spline()))
print(model)

# %%
idata = model.fit(DRAWS, random_seed=1)
bh.plot_curves(idata, ["mean_density", "baseline", "branching", "rate"], truth=truth)
bh.plot_spectrum(model, idata, truth=truth)

# %% [markdown]
# ## Example 2: a delay that drifts
#
# The plain model's kernel is exponential. The fit warns of its shape, and the predictive check
# shows that it misses the troughs which the delay puts into the spectrum.

# %%
truth = bh.Process(0.5, 0.5, bh.Gamma(2, 1, delay=lambda t: 1 + np.abs(t - 5000) / 1000))
events = truth.simulate(window=(0, 10_000), random_seed=1)
wrong = bh.Model(events)
check = wrong.predictive_check(wrong.fit(DRAWS, random_seed=1), DRAWS // 5, random_seed=1)
print(check.attrs["verdict"])
bh.plot_check(check)[0].figure.set_label("check")

# %% [markdown]
# A Gamma kernel with a `Spline` delay finds it, with no hint.

# %%
model = bh.Model(events, kernel=bh.Gamma(shape=2, rate=1, delay=bh.Spline()))
idata = model.fit(DRAWS, random_seed=1)
_, (left, right) = plt.subplots(1, 2, figsize=(10, 3.5), layout="constrained", num="delay")
bh.plot_curves(idata, "delay", truth=truth, ax=left)
bh.plot_kernel(model, idata, truth=truth, ax=right)

# %% [markdown]
# ## Two time scales
#
# The automatic model learns the kernel's shape, where an exponential would see the fast half alone.

# %%
truth = bh.Process(0.3, 0.7, bh.SumExponentials(2, weights=[1, 1], rates=[50, 0.3]))
model = bh.Model.auto(truth.simulate(window=(0, 10_000), random_seed=1))
idata = model.fit(DRAWS, random_seed=1)
print(model.summary(idata, [5000]))
bh.plot_kernel(model, idata, 5000, truth=truth).figure.set_label("flexible")
