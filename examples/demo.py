"""Simulate Example 1 of Roueff, von Sachs and Sansonnet (2016), fit it, and draw the result.

Its branching and its lags both drift, and the automatic model is told of neither.

Usage: python examples/demo.py [figure.png]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import bayeshawkes as bh


def wave(time: np.ndarray) -> np.ndarray:
    return np.cos(2 * np.pi * time / 20_000)


truth = bh.Process(
    baseline=0.5,
    branching=lambda time: (wave(time) + 2) / 4,
    kernel=bh.Exponential(rate=lambda time: wave(time) + 1.5),
)
events = truth.simulate(window=(0, 20_000), random_seed=1)

model = bh.Model.auto(events)
print(model)
idata = model.fit(random_seed=1)
print(model.summary(idata, [0, 5000, 10_000]).to_string(index=False, float_format="%.2f"))

figure = plt.figure(figsize=(11, 5.5), layout="constrained")
left, right = figure.subfigures(1, 2)
names = ["baseline", "branching", "median_lag"]
bh.plot_curves(idata, names, truth=truth, ax=left.subplots(3, sharex=True))
bh.plot_spectrum(model, idata, truth=truth, ax=right.subplots(2))
path = sys.argv[1] if len(sys.argv) > 1 else "demo.png"
figure.savefig(path, dpi=90)
print(f"Saved {path}")
