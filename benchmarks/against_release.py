"""Warm default fits, side by side with those of version 0.1. Run it in a git clone."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import generators as made
import network_experiments as networks
import numpy as np
import pandas as pd
from common import options, quiet_fit, show

import bayeshawkes as bh

RELEASE, ROOT = "669065b", Path(__file__).parents[1]

TASKS = {
    "plain": lambda: (made.CONTROLS["exponential"], {}),
    "periodic": lambda: (made.daily(), {"baseline": bh.Spline() + bh.Periodic(1)}),
    "exact": lambda: (made.CONTROLS["exponential"], {"likelihood": "exact"}),
    "power-law": lambda: (
        made.Truth(0.5, 0.5, [made.OMORI], end=2000.0),
        {"likelihood": "exact", "kernel": bh.PowerLaw()},
    ),
}
NETWORKS = {"network-2": networks.experiment_1, "network-8": networks.experiment_3}


def builder(task: str) -> Callable[[], Any]:
    """Simulate a task's record, and return what builds its model."""
    if task in NETWORKS:
        events = NETWORKS[task]().simulate((-networks.SUPPORT, 20), 0)
        return partial(bh.NetworkModel, events, support=networks.SUPPORT, n_basis=4)
    truth, arguments = TASKS[task]()
    return partial(bh.Model, truth(np.random.default_rng(0)), **arguments)


def seconds(task: str) -> tuple[float, float]:
    """Time the building and fitting of a compiled model, by the clock and in CPU seconds."""
    build = builder(task)
    quiet_fit(build(), 0, draws=5, tune=5, chains=1)
    start, used = time.perf_counter(), time.process_time()
    quiet_fit(build(), 0)
    return time.perf_counter() - start, time.process_time() - used


def seconds_in(folder: Path, task: str) -> pd.Series:
    """Do so in a new process, with the package in ``folder``."""
    code = f"import against_release; print(*against_release.seconds({task!r}))"
    paths = os.pathsep.join(map(str, [folder, ROOT / "benchmarks"]))
    printed = subprocess.check_output(
        [sys.executable, "-P", "-c", code], env=os.environ | {"PYTHONPATH": paths}
    )
    return pd.Series(map(float, printed.split()), ["clock", "CPU"])


if __name__ == "__main__":
    tasks = options(__doc__, [*TASKS, *NETWORKS], replicates=False).only
    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.check_output(["git", "archive", RELEASE, "bayeshawkes"], cwd=ROOT)
        subprocess.run(["tar", "x", "-C", old], input=archive, check=True)
        folders = {"0.1": Path(old), "now": ROOT}
        table = pd.concat(
            {t: pd.DataFrame({k: seconds_in(f, t) for k, f in folders.items()}) for t in tasks}
        )
    show("Seconds", table.assign(ratio=table["0.1"] / table["now"]))
