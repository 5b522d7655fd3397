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
# # Where the next events fall
#
# A catalogue with places: where does the background lie, how far do aftershocks reach, and where
# may the next week's events come? This one is simulated, with a fault and a volcano.

# %%
import os

import matplotlib.pyplot as plt
import numpy as np

import bayeshawkes as bh

# Lower this for a quick run.
DRAWS = int(os.environ.get("DRAWS", 1000))

# %%
rng = np.random.default_rng(1)
fault = rng.normal(0, [25, 2], (500, 2)) @ [[0.8, -0.6], [0.6, 0.8]]
xy = np.vstack([fault, rng.normal([25, 25], 3, (200, 2))])
times, generations = rng.uniform(0, 1000, len(xy)), []
while len(times):
    excess = rng.exponential(0.43, len(times))
    generations.append((times, 2.5 + excess, xy))
    parent = np.repeat(np.arange(len(times)), rng.poisson(0.25 * np.exp(1.4 * excess)))
    steps = rng.normal(0, 0.3, (len(parent), 2)) / rng.rayleigh(0.7, (len(parent), 1))
    xy = xy[parent] + steps * np.exp(0.8 * excess[parent, None])
    times = times[parent] + 0.02 * rng.pareto(0.7, len(parent))
    times, xy = times[times < 1000], xy[times < 1000]
times, magnitudes, xy = map(np.concatenate, zip(*generations, strict=True))
whole = bh.Events(times, (0, 1000), mark=magnitudes, location=xy, time_unit="day")

# %% [markdown]
# Stand an hour after the largest event of days 600 to 800. The true `widening` is 0.8.

# %%
now = whole.times[np.argmax(whole.mark * (np.abs(whole.times - 700) < 100))] + 1 / 24
model = bh.Model.auto(whole.select(until=now))
idata = model.fit(DRAWS, random_seed=1)
print(model.summary(idata, [now]))
print(model.score(idata, whole))

# %% [markdown]
# ## The background, and the next week

# %%
forecast = model.forecast(idata, "7D", DRAWS, random_seed=1)
axes = plt.subplots(1, 3, figsize=(13, 3.8), layout="constrained", num="places")[1]
bh.plot_places(model, idata, forecast, window=[(-60, 60), (-50, 50)], ax=axes)
came = whole.location[(whole.times > now) & (whole.times < now + 7)]
axes[2].plot(*came.T, "k+", markersize=4, label="what came")
axes[2].legend(frameon=False)
