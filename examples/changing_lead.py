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
# # A lead that changes
#
# Trades on two simulated markets. At first the future leads the stock, and by the close the stock
# leads the future. Both are busiest at the open and the close, which must not pass for an edge.

# %%
import os

import numpy as np

import bayeshawkes as bh

# Lower this for a quick run.
DRAWS = int(os.environ.get("DRAWS", 1000))
DAY = 23_400  # seconds


def baseline(time: np.ndarray) -> np.ndarray:
    return 0.15 + 0.6 * (time / DAY - 0.5) ** 2


def edges(time: np.ndarray) -> np.ndarray:
    """The children of an event, over (target, source, time)."""
    late = 1 / (1 + np.exp(-12 * (time / DAY - 0.5)))
    return np.array([[0.2 + 0 * time, 0.5 * late], [0.5 * (1 - late), 0.2 + 0 * time]])


def kernel(lag: np.ndarray) -> np.ndarray:
    return np.ones((2, 2, 1)) * 2 * np.exp(-2 * lag)


truth = bh.Network(baseline, kernel, support=5, strength=edges, channels=["future", "stock"])
trades = truth.simulate((0, DAY), random_seed=1)

# %% [markdown]
# A record with channels needs no other arguments. Every baseline and edge is a curve.

# %%
model = bh.Model(trades)
print(model)
idata = model.fit(DRAWS, random_seed=1)

axes = bh.plot_curves(idata, "branching")
time = idata.posterior["time"].to_numpy()
for ax, edge in zip(axes.flat, edges(time).reshape(4, -1), strict=True):
    ax.plot(time, edge, "k--", linewidth=1)
axes[0, 0].figure.set_label("changing-lead")

# %% [markdown]
# Who leads is a question about two edges, and the draws answer it at any time.

# %%
branching = model.curves(idata, np.linspace(0, DAY, 7))["branching"]
forward = branching.sel(source="future", target="stock")
backward = branching.sel(source="stock", target="future")
print((forward > backward).mean(("chain", "draw")).to_series().rename("the future leads"))

# %% [markdown]
# The coherence is much the same early and late. It is the phase that turns over.

# %%
bh.plot_spectrum(model, idata, [0.1 * DAY, 0.9 * DAY])[0, 0].figure.set_label("changing-phase")

# %% [markdown]
# Constant edges average the two halves of the day, and the predictive check rejects them.

# %%
constant = bh.Model(trades, branching=bh.Constant())
print("Drifting:", model.predictive_check(idata, 39, random_seed=1).verdict)
fit = constant.fit(DRAWS, random_seed=1)
print("Constant:", constant.predictive_check(fit, 39, random_seed=1).verdict)

# %% [markdown]
# ## A lead that depends on the time scale
#
# Here the future moves the stock within milliseconds, and the stock moves the future some twenty
# times more slowly. The two edges are equally large, so only their lags tell who leads.

# %%
mean_lags = np.array([[0.01, 0.04], [0.002, 0.01]])[..., None]  # seconds, over (target, source)
sizes = np.array([[0.2, 0.3], [0.3, 0.2]])[..., None]


def own_lags(lag: np.ndarray) -> np.ndarray:
    return sizes * np.exp(-lag / mean_lags) / mean_lags


fast = bh.Network(0.5, own_lags, support=0.3, channels=["future", "stock"])
made = fast.simulate((0, 4000), random_seed=1)
ticks = bh.Events(made.times, made.window, channel=made.channel, time_unit="second")

# %% [markdown]
# `Model.auto` sees that the lags differ, and gives each edge a flexible kernel of its own. Those
# have many small weights, which need short steps of the sampler.

# %%
by_edge = bh.Model.auto(ticks, baseline=bh.Constant(), branching=bh.Constant())
lead = by_edge.lead_lag(by_edge.fit(DRAWS, target_accept=0.99, random_seed=1))
print(lead["probability"].sel(source="future", target="stock").to_series())
bh.plot_lead_lag(lead)[0].figure.set_label("lead-by-lag")
