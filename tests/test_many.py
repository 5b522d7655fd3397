from concurrent.futures import ThreadPoolExecutor

import pytest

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
pytestmark = pytest.mark.filterwarnings("ignore:.*fits gave warnings")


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


def test_results_keep_their_order(in_threads):
    means = [float(outcome.idata.posterior["branching"].mean()) for outcome in in_threads]
    assert means == pytest.approx([0.2, 0.7], abs=0.1)


def test_a_failure_in_the_pool_spares_the_rest(records, in_threads):
    data = {"low": records[0], "high": records[1], "tiny": bh.Events([1, 2, 3])}
    with pytest.warns(bh.HawkesWarning, match="1 of 3 fits failed.*'tiny'"):
        outcomes = bh.fit_many(data, cores=1, **OPTIONS)
    assert outcomes["tiny"].idata is None
    assert "at least 20" in outcomes["tiny"].error
    assert_same([outcomes["low"], outcomes["high"]], in_threads)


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
