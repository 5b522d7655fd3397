import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import bayeshawkes as bh

OPTIONS = {
    "baseline": bh.Constant(),
    "branching": bh.Constant(),
    "draws": 300,
    "tune": 300,
    "chains": 1,
    "random_seed": 1,
    "progressbar": False,
}
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*fits gave warnings")]


@pytest.fixture(scope="module")
def records():
    return [bh.Process(1, n, bh.Exponential(2)).simulate((0, 1000), seed=1) for n in (0.2, 0.7)]


@pytest.fixture(scope="module")
def in_threads(records):
    with ThreadPoolExecutor(2) as threads:
        return bh.fit_many(records, executor=threads, **OPTIONS)


def assert_same(outcomes, others):
    for one, other in zip(outcomes, others, strict=True):
        assert one.idata.posterior["branching"].equals(other.idata.posterior["branching"])
        assert one.model.summary(one.idata).equals(other.model.summary(other.idata))


def test_results_keep_their_order(in_threads):
    means = [float(outcome.idata.posterior["branching"].mean()) for outcome in in_threads]
    assert means == pytest.approx([0.2, 0.7], abs=0.1)


def test_a_failure_in_the_pool_spares_the_rest(records, in_threads):
    data = {"low": records[0], "high": records[1], "tiny": bh.Events([1, 2, 3])}
    with pytest.warns(bh.HawkesWarning, match="1 of 3 fits failed.*'tiny'"):
        outcomes = bh.fit_many(data, cores=1, **OPTIONS)
    assert outcomes["tiny"].idata is outcomes["tiny"].model is None
    assert "at least 20" in outcomes["tiny"].error
    assert_same([outcomes["low"], outcomes["high"]], in_threads)


def test_auto_gives_each_record_the_automatic_model_with_the_overrides(records):
    options = OPTIONS | {"draws": 10, "tune": 20, "kernel": bh.Exponential()}
    with ThreadPoolExecutor(1) as thread:
        (outcome,) = bh.fit_many(records[1:], auto=True, executor=thread, **options)
        with pytest.raises(TypeError, match="auto must be True or False"):
            bh.fit_many(records, auto="yes", executor=thread)
    overrides = {name: options[name] for name in ("baseline", "branching", "kernel")}
    assert "Chosen from the data" in repr(outcome.model)
    assert repr(outcome.model) == repr(bh.Model.auto(records[1], **overrides))
    assert outcome.model.curves(outcome.idata)["branching"].shape == (1, 10)


def test_a_fit_that_fails_still_gives_its_model(records):
    with ThreadPoolExecutor(1) as thread, pytest.warns(bh.HawkesWarning, match="failed"):
        (outcome,) = bh.fit_many(records[:1], executor=thread, **OPTIONS | {"draws": -1})
    assert outcome.idata is None
    assert outcome.model.data is records[0]


def test_an_outcome_is_still_a_tuple_of_three(in_threads):
    outcome = in_threads[0]
    idata, error, warnings = outcome
    assert (outcome[0], outcome._fields) == (idata, ("idata", "error", "warnings"))
    assert type(outcome)(idata, error, warnings).model is None
    assert outcome._replace(error="late").model is outcome.model
    # As version 0.2 pickled one.
    released = b"\x80\x02cbayeshawkes._models.many\nOutcome\nNX\x01\x00\x00\x00x)\x87\x81."
    assert pickle.loads(released) == (None, "x", ())
    assert pickle.loads(released).model is None


def test_a_pickled_model_is_rebuilt_once_and_only_when_asked_for(in_threads, monkeypatch):
    rebuilt, rebuild = [], bh.Model.__setstate__
    monkeypatch.setattr(bh.Model, "__setstate__", lambda *given: rebuilt.append(rebuild(*given)))
    outcome = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(in_threads[0]))))
    assert len(rebuilt) == 0
    assert repr(outcome.model) == repr(outcome.model) == repr(in_threads[0].model)
    assert len(rebuilt) == 1


def test_a_series_keeps_its_keys():
    with ThreadPoolExecutor(1) as thread, pytest.warns(bh.HawkesWarning, match="failed"):
        assert list(bh.fit_many(pd.Series({"x": None}), executor=thread)) == ["x"]


def test_dask_gives_the_same_draws(records, in_threads):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert_same(bh.fit_many(records, executor=client.get_executor(), **OPTIONS), in_threads)


def test_each_record_keeps_its_own_warnings(records):
    small = bh.Events(records[0].times[:100])
    with ThreadPoolExecutor(2) as threads:
        first, second = bh.fit_many([small, records[0]], executor=threads, **OPTIONS)
    assert "only 100 events" in first.warnings[0]
    assert not any("only" in message and "events" in message for message in second.warnings)


def test_a_finished_thread_leaves_the_others_one_blas_thread(monkeypatch):
    both_running, first_done = threading.Barrier(2, timeout=30), threading.Event()

    def blas_threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    def fit(model, **options):
        both_running.wait()
        if len(model.data) == 200:
            assert first_done.wait(30)
        return blas_threads()

    class Threads(ThreadPoolExecutor):
        def submit(self, *args):
            future = super().submit(*args)
            future.add_done_callback(lambda _: first_done.set())
            return future

    monkeypatch.setattr(bh.Model, "fit", fit)
    times = bh.Process(1, 0.3, bh.Exponential(2)).simulate((0, 500), seed=1).times
    with threadpool_limits(2, "blas"), Threads(2) as threads:
        before = blas_threads()
        outcomes = bh.fit_many([bh.Events(times[:100]), bh.Events(times[:200])], executor=threads)
        assert [outcome.idata for outcome in outcomes] == [{1}, {1}]
        assert blas_threads() == before


def test_rounding_ignores_what_else_the_process_has_compiled(tmp_path):
    other_work = "import numba; numba.njit(lambda z: z * z / (1 + z), error_model='numpy')(1j)\n"
    ours = (
        "import bayeshawkes as bh, numpy as np\n"
        "process = bh.Process(1, 0.5, bh.Gamma(2.5, 3, 0.7))\n"
        "print(process.spectrum(0, np.arange(1, 200) / 7).values.tolist())"
    )
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / name)}
        )
        for name, code in {"alone": ours, "after": other_work + ours}.items()
    )
    assert first == second


def test_marks_that_are_left_unread_are_warned_of(events):
    marked = bh.Events(events.times, events.window, mark=events.times % 1)
    with pytest.warns(bh.HawkesWarning, match="fits gave warnings"):
        (outcome,) = bh.fit_many([marked], cores=1, **OPTIONS)
    assert any("marks" in text for text in outcome.warnings)
