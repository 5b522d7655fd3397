"""Warm times, side by side with those of the last release. Run it in a git clone.

The two versions take turns, so that a change in the machine's load falls on both.
"""

import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import generators as made
import network_experiments as networks
import pandas as pd
import release
import release_cases as cases
from common import quiet_fit, show

import bayeshawkes as bh

Work = Callable[[], Any]
Seconds = tuple[float, float]

#: Chains just long enough to compile everything, or to show that a task runs.
SHORT = {"draws": 20, "tune": 30, "chains": 1}


def fitting(build: Callable[..., Any], record: Any, chains: dict, **arguments: Any) -> Work:
    """Return the work of building a model and fitting it."""
    return lambda: quiet_fit(build(record, **arguments), 0, **chains)


def predicting(model: Any, chains: dict, method: str, *arguments: Any) -> Work:
    """Fit a model, and return the work of a prediction from that fit."""
    fit, _ = quiet_fit(model, 0, **chains)
    return partial(getattr(model, method), fit, *arguments, random_seed=0)


RENEWAL = {"likelihood": "renewal", "kernel": bh.Discrete(made.SERIAL)}
#: Each takes the settings of the chains, makes its record, and returns the work to be timed.
TASKS: dict[str, Callable[[dict], Work]] = {
    "plain": lambda chains: fitting(bh.Model, cases.events(1e4), chains),
    "million": lambda chains: fitting(bh.Model, cases.events(1e6), chains),
    "auto": lambda chains: fitting(bh.Model.auto, cases.cyclic(365.0), chains),
    "exact": lambda chains: fitting(bh.Model, cases.events(1e4), chains, likelihood="exact"),
    "marks": lambda chains: fitting(bh.Model.auto, cases.marked(5000.0), chains),
    "places": lambda chains: fitting(bh.Model.auto, cases.located(2000.0), chains),
    "renewal": lambda chains: fitting(bh.Model, cases.outbreak(365), chains, **RENEWAL),
    "forecast": lambda chains: predicting(
        bh.Model(cases.outbreak(365), **RENEWAL), chains, "forecast", 28
    ),
    "channels": lambda chains: fitting(bh.Model, cases.channels(4000.0), chains),
    "plane": lambda chains: fitting(bh.SpatialModel, cases.points(6000), chains),
    "network": lambda chains: fitting(
        bh.NetworkModel,
        networks.experiment_3().simulate((-networks.SUPPORT, 20), 0),
        chains,
        support=networks.SUPPORT,
        n_basis=4,
    ),
    "check": lambda chains: predicting(bh.Model(cases.events(1e4)), chains, "predictive_check"),
}
#: A user's whole script, from the start of Python, with the compiled code already on disk.
NEW_PROCESS = """
import bayeshawkes as bh
events = bh.Process(0.5, 0.5, bh.Exponential(2)).simulate((0, 10_000), seed=0)
bh.Model(events).fit(random_seed=0, progressbar=False, **{chains})
"""


def seconds(work: Work) -> Seconds:
    """Time some work by the clock, and in CPU seconds, those of ended children included."""

    def now() -> Seconds:
        times = os.times()
        return (
            time.perf_counter(),
            time.process_time() + times.children_user + times.children_system,
        )

    before = now()
    work()
    after = now()
    return after[0] - before[0], after[1] - before[1]


def serve(task: str, chains: dict) -> None:
    """Compile a task, and then time it once for each line of input."""
    warnings.simplefilter("ignore", bh.HawkesWarning)
    TASKS[task](SHORT)()
    work = TASKS[task](chains)
    for _ in sys.stdin:
        print(*seconds(work), flush=True)


@contextmanager
def timer(folder: Path, task: str, chains: dict) -> Iterator[Callable[[], Seconds]]:
    """Yield what times one run of a task, with the package in ``folder``."""
    if task == "new-process":

        def run() -> None:
            script = "import warnings; warnings.simplefilter('ignore')" + NEW_PROCESS
            if release.start(folder, script.format(chains=chains)).wait():
                raise SystemExit(f"{task} failed with the package in {folder}.")

        yield partial(seconds, run)
        return

    code = f"import against_release; against_release.serve({task!r}, {chains})"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with release.start(folder, code, **pipes) as worker:

        def ask() -> Seconds:
            print(file=worker.stdin, flush=True)
            if not (answer := worker.stdout.readline()):
                raise SystemExit(f"{task} failed with the package in {folder}.")
            clock, cpu = map(float, answer.split())
            return clock, cpu

        yield ask


def medians(folders: dict[str, Path], task: str, repeats: int, chains: dict) -> pd.Series:
    """Return each version's median times for a task, and the ratios of the new to the old."""
    runs: dict[str, list[Seconds]] = {version: [] for version in folders}
    with ExitStack() as stack:
        timers = {}
        for version, folder in folders.items():
            timers[version] = stack.enter_context(timer(folder, task, chains))
            # The first run is thrown away, since it may still compile or load something.
            timers[version]()
        for turn in range(repeats):
            for version in list(folders)[:: -1 if turn % 2 else 1]:
                runs[version].append(timers[version]())
    table = pd.DataFrame(
        {name: pd.DataFrame(run, columns=["clock", "CPU"]).median() for name, run in runs.items()}
    )
    return table.assign(ratio=table["now"] / table[release.RELEASE]).stack()


if __name__ == "__main__":
    parser = release.parser(__doc__, [*TASKS, "new-process"])
    parser.add_argument("--repeats", type=int, default=3, help="timed runs of each version")
    parser.add_argument("--short", action="store_true", help="short chains, to see that it runs")
    options, rows = parser.parse_args(), {}
    with release.checkout(options.release) as old:
        folders = {release.RELEASE: old, "now": release.ROOT}
        for task in options.only:
            rows[task] = medians(folders, task, options.repeats, SHORT if options.short else {})
            print(f"{task}: {rows[task]['CPU', 'ratio']:.2f} of the release's CPU time", flush=True)
    show("Median seconds. A ratio above 1 means that it is slower now.", pd.DataFrame(rows).T)
