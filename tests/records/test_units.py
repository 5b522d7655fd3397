"""Records that are pooled or fitted together get one unit of time."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh

START = pd.Timestamp("2031-03-01 09:00")


def dated(mean_wait, size=600, seed=0, **options):
    seconds = np.random.default_rng(seed).exponential(mean_wait, size).cumsum()
    return bh.Events(START + pd.to_timedelta(seconds.round(3), "s"), **options)


@pytest.fixture
def quick_and_slow():
    quick, slow = dated(10), dated(20, seed=1)
    assert (quick.time_unit, slow.time_unit) == ("second", "minute")
    return quick, slow


def test_records_pooled_as_trials_are_in_one_unit(quick_and_slow):
    quick, slow = quick_and_slow
    pooled = bh.Events({"a": quick, "b": slow}, trial=True)
    assert (pooled.time_unit, pooled.trials) == ("second", ["a", "b"])
    np.testing.assert_allclose(pooled.times, np.append(quick.times, 60 * slow.times))
    assert pooled.select(trials="a").window == pytest.approx(quick.window)
    in_hours = bh.Events([quick, slow], trial=True, time_unit="h")
    np.testing.assert_allclose(3600 * in_hours.times, pooled.times)


def test_records_pooled_as_channels_keep_their_dates_and_need_one_window(quick_and_slow):
    with pytest.raises(ValueError, match="pass the window="):
        bh.Events(quick_and_slow, channel=True)
    pooled = bh.Events(quick_and_slow, ("2031-03-01 09:00", "2031-03-01 14:00"), channel=["q", "s"])
    slow, back = quick_and_slow[1], pooled.select("s")
    shift = (slow.origin - back.origin).total_seconds()
    np.testing.assert_allclose(back.times, 60 * slow.times + shift, atol=1e-6)


def test_pooled_records_keep_their_marks_and_their_places_in_degrees():
    def one(longitude):
        places = pd.DataFrame({"longitude": [longitude, longitude + 1], "latitude": [40, 41]})
        return bh.Events([2, 1], mark=[longitude, 3], location=places)

    pooled = bh.Events([one(10), one(12)], trial=True)
    assert pooled.mark.tolist() == [3, 10, 3, 12]
    np.testing.assert_allclose(pooled.degrees[:, 0], [11, 10, 13, 12])


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (bh.Events([1, 2], time_unit="s"), "must be alike"),
        (bh.Events([1, 2], mark=[1, 2]), "all have marks"),
        (bh.Events([1, 2], trial=[0, 1]), "no trials"),
        ([1, 2], "Events alone"),
    ],
)
def test_unlike_records_are_not_pooled(other, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bh.Events([bh.Events([1, 2]), other], trial=True)


def fitted_together(records):
    options = {"baseline": bh.Constant(), "branching": bh.Constant(), "draws": 200}
    with ThreadPoolExecutor(1) as pool:
        return bh.fit_many(records, executor=pool, random_seed=1, progressbar=False, **options)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayeshawkes.HawkesWarning")
def test_fit_many_gives_rates_in_one_unit_but_keeps_those_that_were_named(quick_and_slow):
    outcomes = fitted_together(quick_and_slow)
    assert [outcome.model.data.time_unit for outcome in outcomes] == ["second"] * 2
    rates = [float(outcome.idata.posterior["mean_density"].mean()) for outcome in outcomes]
    assert rates == pytest.approx([1 / 10, 1 / 20], rel=0.2)
    named = [dated(10, time_unit="hour"), dated(10, time_unit="day"), quick_and_slow[0]]
    assert [x.model.data.time_unit for x in fitted_together(named)] == ["hour", "day", "hour"]


@pytest.mark.slow
def test_a_saved_record_still_gives_way(quick_and_slow, tmp_path):
    model = bh.Model(quick_and_slow[1], baseline=bh.Constant(), branching=bh.Constant())
    model.save(tmp_path / "fit.nc", model.find_map())
    loaded = bh.load(tmp_path / "fit.nc")[0].data
    assert bh.Events([dated(10, time_unit="h"), loaded], trial=True).time_unit == "hour"


def own_model(records, baseline=lambda level: level):
    import pymc as pm

    with pm.Model() as own:
        level, kernel = pm.HalfNormal("level"), bh.Exponential(pm.HalfNormal("rate"))
        for name, record in zip("ab", records, strict=True):
            bh.HawkesExact(name, record, baseline=baseline(level), branching=0.2, kernel=kernel)
    return own


@pytest.mark.slow
@pytest.mark.remedy("mixed-units")
def test_records_in_a_model_of_ones_own_are_brought_to_the_unit_of_the_first(quick_and_slow):
    with pytest.warns(bh.HawkesWarning, match="Both are fitted in seconds.*same time_unit"):
        mixed = own_model(quick_and_slow)
    advised = own_model([dated(10, time_unit="s"), dated(20, seed=1, time_unit="s")])
    point = advised.initial_point()
    assert mixed.compile_logp()(point) == pytest.approx(advised.compile_logp()(point))
    with pytest.warns(bh.HawkesWarning, match="would mean something else"):
        own_model(quick_and_slow, lambda level: lambda time: level * np.ones_like(time))
