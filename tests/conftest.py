import os
import warnings
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

import bayeshawkes as bh

# A plugin may have loaded NumPy before the variable above was set. The number of threads changes
# the last bits of a start, and so a seeded chain.
threadpool_limits(int(os.environ["OPENBLAS_NUM_THREADS"]), "blas")
matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

KERNELS = {
    "exponential": bh.Exponential(rate=2.0),
    "gamma": bh.Gamma(shape=2.5, rate=3.0),
    "delayed gamma": bh.Gamma(shape=2.0, rate=2.0, delay=1.5),
    "power law": bh.PowerLaw(shape=2.0, scale=0.8),
    "omori": bh.Omori(p=0.9, c=0.3, horizon=6.0),
    "pareto": bh.Pareto(shape=2.6, scale=0.7),
    "gaussian": bh.Gaussian(mean=1.0, sd=0.8),
    "laplace": bh.Laplace(rate=2.0),
    "sum of exponentials": bh.SumExponentials(2, weights=[1, 3], rates=[0.5, 6.0]),
    "flexible": bh.Flexible(shortest=0.3, longest=2.0, weights=[1, 3, 2, 1]),
    "histogram": bh.Histogram(3.0, 3, weights=[0.2, 0.5, 0.3]),
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # Most examples in docstrings fit a model, and they cannot be marked where they stand.
    for item in items:
        if isinstance(item, pytest.DoctestItem):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(params=KERNELS)
def kernel(request):
    return KERNELS[request.param]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(scope="session")
def shared():
    """Real data and reference values, which are not ours to distribute."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the real data and reference values are not beside this checkout")
    return folder


def wave(time):
    return np.cos(2 * np.pi * time / 10_000)


@pytest.fixture(scope="session")
def example_1():
    """Example 1 of Roueff, von Sachs and Sansonnet (2016)."""
    return bh.Process(0.5, lambda t: (wave(t) + 2) / 4, bh.Exponential(lambda t: wave(t) + 1.5))


@pytest.fixture(scope="session")
def varying_fit(example_1):
    model = bh.Model(example_1.simulate((0, 10_000), seed=1), kernel=bh.Exponential(bh.Spline()))
    return model, model.fit(random_seed=1, progressbar=False)


@pytest.fixture(scope="session")
def events():
    """About 4,000 events with baseline 1, branching 0.5 and rate 2."""
    return bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 2000), seed=1)


@pytest.fixture(scope="session")
def constant_fit(events):
    model = bh.Model(events, baseline=bh.Constant(), branching=bh.Constant())
    return model, model.fit(random_seed=1, progressbar=False)


@pytest.fixture(scope="session")
def quick():
    """Fit with short chains, which may earn a warning about their length."""

    def fit(model, **options):
        with warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", ".*(R-hat|effective draws|diverged)", bh.HawkesWarning
            )
            defaults = {"draws": 300, "tune": 300, "chains": 2, "random_seed": 1}
            return model.fit(**defaults | options, progressbar=False)

    return fit


@pytest.fixture
def written(tmp_path):
    """Write bytes, or text in which a bar ends a line, and return the path."""

    def written(content):
        data = content if isinstance(content, bytes) else content.replace("|", "\n").encode()
        (path := tmp_path / "table.csv").write_bytes(data)
        return path

    return written


@pytest.fixture
def read(written):
    """Write a table as ``written`` does, and return the dates of its events."""

    def read(text, **options):
        events = bh.read_events(written(text), verbose=False, **options)
        return list(events.origin + pd.to_timedelta(events.times, events.time_unit).round("ms"))

    return read
