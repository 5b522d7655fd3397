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
# # A hierarchical model in PyMC
#
# Six sites have their own branching ratios, drawn from one population, and share a kernel.

# %%
import os

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm

import bayeshawkes as bh

# Lower this for a quick run.
DRAWS = int(os.environ.get("DRAWS", 1000))

# %%
true_branching = np.array([0.35, 0.4, 0.45, 0.5, 0.55, 0.7])
sites = [
    bh.Process(0.5, branching, bh.Exponential(2)).simulate((0, 600), random_seed=seed)
    for seed, branching in enumerate(true_branching)
]

# %%
with pm.Model(coords={"site": range(len(sites))}):
    centre, spread = pm.Normal("centre", 0, 1.5), pm.HalfNormal("spread", 1)
    logit = centre + spread * pm.Normal("offset", dims="site")
    branching = pm.Deterministic("branching", pm.math.sigmoid(logit), dims="site")
    baseline = pm.LogNormal("baseline", 0, 1, dims="site")
    kernel = bh.Exponential(pm.LogNormal("rate", 0, 1))
    for i, events in enumerate(sites):
        bh.HawkesWhittle(
            f"site_{i}", events, baseline=baseline[i], branching=branching[i], kernel=kernel
        )
    idata = pm.sample(DRAWS, chains=4, target_accept=0.9, nuts_sampler="nutpie", random_seed=1)

# %%
low, median, high = idata.posterior["branching"].quantile([0.05, 0.5, 0.95], ("chain", "draw"))
_, ax = plt.subplots(figsize=(5.5, 3.2), layout="constrained", num="sites")
ax.errorbar(median.site, median, [median - low, high - median], fmt="o", label="90% interval")
ax.plot(true_branching, "k_", markersize=14, label="truth")
ax.set(xlabel="site", ylabel="branching")
ax.legend(frameon=False)
