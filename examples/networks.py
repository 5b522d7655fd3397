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
# # Networks: which channel drives which?
#
# Four simulated neurons: a chain of excitation, one inhibitory link, and one that is left alone.

# %%
import os

import matplotlib.pyplot as plt
import numpy as np

import bayeshawkes as bh

# Lower this for a quick run.
DRAWS = int(os.environ.get("DRAWS", 1000))

# %%
steps = np.zeros((4, 4, 4))  # target, source, step of lag
steps[0, 0, :2], steps[1, 0, 1], steps[2, 1, :2] = 20, 45, -20
truth = bh.Network([15, 15, 45, 20], steps, support=0.04, channels=list("ABCD"))
events = truth.simulate((0, 30), random_seed=1)
result = bh.lasso(events, support=0.04, n_basis=4)
print(result, result.groups)

# %% [markdown]
# The matrix spectrum of the estimate can be checked against a kernel estimate, which assumes no
# model.

# %%
omega = np.linspace(60, 400, 30)
smooth = bh.kernel_cross_spectrum(events, omega=omega, time_bandwidth=10, frequency_bandwidth=8)
_, axes = plt.subplots(1, 3, figsize=(13, 3.6), layout="constrained", num="network")
bh.plot_raster(events, (0, 2), ax=axes[0])
bh.plot_graph(result, ax=axes[1])
for name, spectrum in [("Lasso", result.spectrum(omega)), ("kernel", smooth.mean("time"))]:
    pair = bh.coherence(spectrum).sel(channel="A", other="B")
    axes[2].plot(omega / (2 * np.pi), pair, label=name)
axes[2].set(xlabel="frequency (cycles per unit time)", ylabel="coherence of A and B", ylim=(0, 1))
axes[2].legend(frameon=False)

# %% [markdown]
# The Bayesian model adds bands, and a probability for each edge.

# %%
model = bh.NetworkModel(events, support=0.04, n_basis=4)
idata = model.fit(DRAWS // 2, random_seed=1)
print(model.edge_probability(idata).to_pandas().round(2))
bh.plot_interactions(idata, truth=truth)[0, 0].figure.set_label("interactions")

# %% [markdown]
# Replicates from the posterior should have the data's rates and cross-correlations. A support of
# 0.01 ends before A acts on B, and the check says so.

# %%
short = bh.NetworkModel(events, support=0.01, n_basis=1)
fits = {
    "support 0.04": (model, idata),
    "support 0.01": (short, short.fit(DRAWS // 2, random_seed=1)),
}
for name, (candidate, fit) in fits.items():
    check = candidate.predictive_check(fit, random_seed=1)
    print(f"{name}: {check.attrs['verdict']}")
bh.plot_check(check)

# %% [markdown]
# It also predicts new events less well.

# %%
later = truth.simulate((30, 45), random_seed=2)
for name, (candidate, fit) in fits.items():
    print(f"{name}: {candidate.score(fit, later)}")
