"""Simulate Example 1 of Roueff, von Sachs and Sansonnet (2016), fit it, and draw the result.

Usage: python examples/demo.py [figure.png]
"""

import sys

import arviz as az
import matplotlib.pyplot as plt
import numpy as np

import bayeshawkes as bh


def wave(time: np.ndarray) -> np.ndarray:
    return np.cos(2 * np.pi * time / 10_000)


truth = bh.Process(
    baseline=0.5,
    branching=lambda time: (wave(time) + 2) / 4,
    kernel=bh.Exponential(rate=lambda time: wave(time) + 1.5),
)
events = truth.simulate(window=(0, 10_000), random_seed=1)

model = bh.Model(events, kernel=bh.Exponential(rate=bh.Spline()))
print(model)
idata = model.fit(random_seed=1)

names, times = ["baseline", "branching", "rate"], [0, 2500, 5000]
summary = az.summary(model.curves(idata, times), var_names=names, round_to=3)
summary.insert(0, "truth", np.concatenate([truth.curves(times)[name] for name in names]))
print(summary[["truth", "mean", "sd", "ess_bulk", "r_hat"]])

figure = plt.figure(figsize=(11, 5.5), layout="constrained")
left, right = figure.subfigures(1, 2)
bh.plot_curves(idata, names, truth=truth, ax=left.subplots(3, sharex=True))
bh.plot_spectrum(model, idata, truth=truth, ax=right.subplots(2))
path = sys.argv[1] if len(sys.argv) > 1 else "demo.png"
figure.savefig(path, dpi=90)
print(f"Saved {path}")
