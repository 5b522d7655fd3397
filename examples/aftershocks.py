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
# # An aftershock sequence
#
# A catalogue with magnitudes: which events are aftershocks, and what may the next week bring? This
# one is simulated, so that the truth is known. For your own, use
# `bh.read_events(path, mark="mag", min_mark=2.5)`.

# %%
import os

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import bayeshawkes as bh

# Lower this for a quick run.
DRAWS = int(os.environ.get("DRAWS", 1000))

# %%
# The Gutenberg–Richter law from magnitude 2.5, with a b-value of 1, cut off at 7.
gutenberg_richter = stats.truncexpon(4.5 * np.log(10), loc=2.5, scale=1 / np.log(10))
omori = bh.Omori(p=1.2, c=0.01, horizon=100)
truth = bh.Process(0.5, 0.7, omori, productivity=1.8, marks=gutenberg_richter)
simulated = truth.simulate((0, 3000), random_seed=1)
whole = bh.Events(simulated.times, (0, 3000), mark=simulated.mark, time_unit="day")

# %% [markdown]
# Stand half a day after the largest event of the second half. The first 100 days serve as history:
# they excite later events, but are not fitted, since their own parents are unknown.

# %%
now = whole.times[np.argmax(whole.mark * (whole.times > 1500))] + 0.5
events = whole.select(until=now)
model = bh.Model.auto(events, start=100)
print(model)
idata = model.fit(DRAWS, random_seed=1)
print(model.summary(idata, [now]))

# %% [markdown]
# ## Background, and the next week

# %%
origins = model.parents(idata)
forecast = model.forecast(idata, "7D", DRAWS, marks=gutenberg_richter, random_seed=1)
print(forecast, f"Chance of magnitude 5 or more: {forecast.chance(5):.0%}")
print(forecast.magnitude_table())

figure, axes = plt.subplots(1, 3, figsize=(13, 3.6), layout="constrained", num="aftershocks")
recent = origins.where(origins["time"] > now - 150, drop=True)
sizes = events.mark[recent["event"]]
dots = axes[0].scatter(recent["time"], sizes, 12, recent["background"], vmin=0, vmax=1)
figure.colorbar(dots, label="probability of background")
axes[0].set(xlabel="time (days)", ylabel="magnitude")
bh.plot_kernel(model, idata, now, truth=truth, ax=axes[1])
bh.plot_forecast(forecast, history="2D", ax=axes[2])
came, edges = np.histogram(whole.times, np.linspace(now, now + 7, 21))
axes[2].plot((edges[:-1] + edges[1:]) / 2, came, "k.", label="what came")
axes[2].legend(frameon=False)

# %% [markdown]
# ## Classical ETAS, and a score on what followed
#
# ETAS is the special case with constant curves and Omori's law. It is the truth here, so the
# automatic model can at best come close to it.

# %%
flat = bh.Constant()
classical = bh.Model(
    events,
    baseline=flat,
    branching=flat,
    productivity=flat,
    kernel=bh.Omori(),
    likelihood="exact",
    start=100,
    supercritical=True,
)
fit = classical.fit(DRAWS, random_seed=1)
print(classical.etas(fit).median(("chain", "draw")).to_pandas())
print("automatic:", model.score(idata, whole))
print("ETAS:     ", classical.score(fit, whole))
