"""A forecast's tables and its plot, on futures whose counts are known."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayeshawkes as bh
from bayeshawkes._predict.forecasts import Forecast
from bayeshawkes._predict.futures import CountFutures
from bayeshawkes._records.data import record_of
from tests.contract.kinds import quietly

TARGET = "wk inc flu hosp"


def forecast_of(data, n_bins, **options):
    """Return 100 futures. The k-th has k in every bin, and twice that in a second series."""
    record = record_of(data)
    regions = len(record.counts)
    table = np.multiply.outer(np.arange(1, 101), np.arange(1, regions * record.n_channels + 1))
    edges = record.window[1] + record.bin_size * np.arange(n_bins + 1)
    futures = CountFutures(edges, table[..., None].repeat(n_bins, 2), 1, regions > 1, **options)
    return Forecast(record, futures)


def dated(last, freq, **options):
    index = pd.date_range(end=last, periods=30, freq=freq, tz=options.pop("tz", None))
    if options:
        return bh.Counts(pd.DataFrame({"06": 1000, "US": 3000}, index), **options)
    return bh.Counts(pd.Series(1000, index))


@given(st.lists(st.integers(1, 99), min_size=1, max_size=5, unique=True), st.booleans())
def test_quantiles_are_those_of_the_futures(ranks, cumulative):
    levels = [(rank - 0.5) / 100 for rank in ranks]
    table = forecast_of(dated("2023-10-07", "D"), 3).quantiles(levels, cumulative=cumulative)
    assert table.columns.tolist() == levels
    assert table.loc["2023-10-10"].tolist() == [rank * (3 if cumulative else 1) for rank in ranks]


@pytest.mark.parametrize("levels", [[], [0.5, 0.5], [5, 95], [np.nan], "median"])
def test_bad_levels_are_refused(levels):
    with pytest.raises(ValueError, match="levels must"):
        forecast_of(dated("2023-10-07", "D"), 3).quantiles(levels)


@pytest.mark.parametrize("trial", [True, None])
def test_regions_and_channels_get_rows_and_panels(trial):
    forecast = forecast_of(dated("2023-10-07", "7D", trial=trial), 4)
    assert forecast.quantiles(0.5).loc["US", 0.5].tolist() == [100] * 4
    table = forecast.to_hubverse(TARGET).query("output_type_id == 0.5 and horizon == 3")
    assert table[["location", "value"]].to_numpy().tolist() == [["06", 50], ["US", 100]]
    assert set(forecast.select("06").to_hubverse(TARGET)["location"]) == {"06"}
    renamed = forecast.to_hubverse(TARGET, location={"06": "CA", "US": "all"})
    assert set(renamed["location"]) == {"CA", "all"}
    with pytest.raises(ValueError, match="one name"):
        forecast.to_hubverse(TARGET, location="US")
    panels = [*bh.plot_forecast(forecast), bh.plot_forecast(forecast.select())]
    assert [set(ax.patches[0].get_data().values) for ax in panels] == [{1000}, {3000}, {4000}]
    assert [ax.lines[0].get_ydata()[-1] for ax in panels] == [50, 100, 150]
    assert bh.plot_forecast(forecast, channel="US")[0].get_title() == "US"
    for refused in (forecast.magnitude_table, forecast.to_csep, lambda: forecast.inside([])):
        with pytest.raises(bh.UnsupportedError):
            refused()


@pytest.mark.parametrize(
    ("data", "n_bins", "median"),
    [
        (dated("2023-10-07", "7D"), 5, 50),
        (dated("2023-10-01", "7D"), 5, 50),
        (dated("2023-10-07", "D"), 35, 350),
        (dated("2023-10-07", "D", tz="US/Pacific"), 35, 350),
    ],
    ids=["weeks by their end", "weeks by their start", "days", "days across a change of clocks"],
)
def test_the_hubs_table_has_flusights_layout(data, n_bins, median):
    table = forecast_of(data, n_bins).to_hubverse(TARGET, location="06")
    assert table.to_csv(index=False).splitlines()[0] == (
        "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value"
    )
    row = f"2023-10-14,{TARGET},1,2023-10-21,06,quantile,0.5,{median}"
    assert table.to_csv(index=False).splitlines()[1 + 23 + 11] == row
    assert table["horizon"].tolist() == np.arange(5).repeat(23).tolist()
    assert table["output_type_id"][:6].tolist() == [0.01, 0.025, 0.05, 0.1, 0.15, 0.2]


def test_a_week_that_has_begun_holds_what_was_seen_unless_that_is_unfinished():
    wednesday = dated("2023-10-11", "D")
    options = {"location": "US", "levels": [0.5], "reference_date": "2023-10-21"}
    table = forecast_of(wednesday, 10).to_hubverse(TARGET, **options)
    assert table[["horizon", "value"]].to_numpy().tolist() == [[-1, 4150], [0, 350]]
    with pytest.warns(bh.HawkesWarning, match="still being reported"):
        table = forecast_of(wednesday, 10, unfinished=2).to_hubverse(TARGET, **options)
    assert table["value"].tolist() == [350]
    with pytest.warns(bh.HawkesWarning, match="ends within the week after 2023-10-21"):
        forecast_of(wednesday, 12).to_hubverse(TARGET, **options)


def test_what_a_hubs_table_refuses():
    mondays = forecast_of(dated("2023-10-02", "7D"), 2)
    with pytest.raises(ValueError, match="week_ending='Sunday'"):
        mondays.to_hubverse(TARGET, location="DE")
    options = {"location": "DE", "week_ending": "Sunday"}
    assert mondays.to_hubverse(TARGET, **options)["target_end_date"][0] == "2023-10-15"
    with pytest.raises(ValueError, match="date of a Sunday"):
        mondays.to_hubverse(TARGET, **options, reference_date="2023-10-14")
    with pytest.raises(TypeError, match="must be text"):
        mondays.to_hubverse(TARGET, location=6)
    with pytest.raises(ValueError, match="no label"):
        mondays.to_hubverse(TARGET)
    with pytest.raises(ValueError, match="needs dates"):
        forecast_of(bh.Counts([1, 2, 3]), 14).to_hubverse(TARGET, location="US")


def test_the_plot_marks_counts_that_are_still_being_reported():
    days = pd.date_range("2024-01-01", periods=30)
    rows = [(day, day + pd.Timedelta(days=k), 10) for day in days for k in range(4)]
    table = pd.DataFrame(rows, columns=["onset", "report", "cases"])
    counts = bh.read_counts(
        table, time="onset", reported="report", count="cases", cumulative=False, verbose=False
    )
    _, late = bh.plot_forecast(forecast_of(counts.as_of(days[-1]), 7)).patches
    assert late.get_label() == "still being reported"
    np.testing.assert_allclose(late.get_data().values[-4:], [np.nan, 30, 20, 10])


def test_the_plot_counts_events_in_the_forecasts_bins_and_leaves_gaps_blank():
    times = np.random.default_rng(1).uniform(0, 100, 2000)
    events = bh.Events(times[(times < 90) | (times > 92)], (0, 100), gaps=[(90, 92)])
    model = bh.Model(events, baseline=bh.Constant(), branching=0)
    forecast = model.forecast(model.find_map(), 10, 20, bin_size=5, random_seed=1)
    (seen,) = bh.plot_forecast(forecast, history=15).patches
    expected = np.histogram(times, [85, 90, 95, 100])[0] * [1, np.nan, 1]
    np.testing.assert_allclose(seen.get_data().values, expected)


def catalogue(seed, days):
    """Return two shocks a day, uniform over a square degree, with a b-value of 1 from 3."""
    rng = np.random.default_rng(seed)
    n, start = rng.poisson(2 * days), pd.Timestamp("2020-01-01", tz="US/Pacific")
    return bh.Events(
        start + pd.to_timedelta(rng.uniform(0, days, n), "D"),
        (start, start + pd.Timedelta(days=days)),
        mark=3 + rng.exponential(1 / np.log(10), n),
        location=pd.DataFrame(rng.uniform([-118, 34], [-117, 35], (n, 2)), columns=["lon", "lat"]),
    )


@pytest.fixture(scope="module")
def shocks():
    model = bh.Model(catalogue(1, 350), baseline=bh.Constant(), branching=0, likelihood="exact")
    law = bh.GutenbergRichter(1, largest=9)
    return model.forecast(model.find_map(), "14D", 400, marks=law, random_seed=1, cores=1)


def test_the_table_of_magnitudes_matches_a_poisson_process(shocks):
    table = shocks.magnitude_table()
    assert table["chance"].unstack().columns.tolist() == ["1 day", "7 days", "14 days"]
    rate = len(catalogue(1, 350)) / 350
    expected = np.outer([1, 0.1, 0.01], [1, 7, 14]).ravel() * rate
    assert np.all(abs(table["expected"][:9] - expected) < 4 * np.sqrt(expected / 400))
    np.testing.assert_allclose(table["chance"][:9], 1 - np.exp(-expected), atol=4 * 0.5 / 20)
    assert shocks.magnitude_table(4, "36h").loc[(4, "36h"), "chance"] == shocks.chance(
        4, within="36h"
    )
    with pytest.raises(ValueError, match="past the horizon"):
        shocks.magnitude_table(durations=["30D"])


def test_a_region_holds_the_counts_the_map_and_the_catalogues(shocks):
    triangle = [(-118, 34), (-117, 34), (-118, 35)]
    held, everything = pickle.loads(pickle.dumps(shocks.inside(triangle))), shocks.to_csep()
    east, north = everything["lon"] + 118, everything["lat"] - 34
    inside = (east > 0) & (north > 0) & (east + north < 1)
    assert int(held.total.sum()) == pytest.approx(inside.sum(), rel=0.01)
    assert held.to_csep()["lon"].count() == held.total.sum()
    assert held.magnitude_table(3, "14D")["expected"].item() == held.total.mean()
    moved = shocks.inside(triangle, move=True)
    assert moved.counts.equals(shocks.counts)
    assert moved.inside(triangle).counts.equals(shocks.counts)
    for forecast in (held, moved):
        assert float(forecast.map().sum()) == pytest.approx(float(forecast.total.mean()), rel=0.05)
    seen = [bh.plot_forecast(f).patches[0].get_data().values.sum() for f in (held, shocks)]
    assert 0.3 < seen[0] / seen[1] < 0.7


@pytest.mark.slow
def test_a_region_that_holds_no_event_is_warned_of(shocks):
    with pytest.warns(bh.HawkesWarning, match="longitude first"):
        shocks.inside([(35, 36), (-80, -79)])


# ObsPy and pyCSEP call much that their own dependencies deprecate.
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::PendingDeprecationWarning")
def test_pycsep_loads_the_catalogues_and_tests_them(shocks, tmp_path):
    csep = pytest.importorskip("csep")
    from csep.core import catalog_evaluations, catalogs, regions

    def loaded(forecast, **options):
        forecast.to_csep().to_csv(path := tmp_path / "forecast.csv", index=False)
        return csep.load_catalog_forecast(str(path), **options)

    for north in (34.03, 34 + 1e-7):
        sparse = quietly(shocks.inside, [(-118, -117), (34, north)])
        assert (sparse.total == 0).any()
        assert [own.event_count for own in loaded(sparse)] == sparse.total.values.tolist()

    origins = np.array([(x / 10 - 118, y / 10 + 34) for x in range(10) for y in range(10)])
    grid = regions.CartesianGrid2D.from_origins(origins, 0.1, magnitudes=np.arange(3, 8, 0.2))
    held = shocks.inside([(-118, -117), (34, 35)], move=True)
    first, future = next(iter(loaded(held))), held.futures[0]
    np.testing.assert_allclose(first.get_magnitudes(), future.mark)
    start = pd.Timestamp("2020-12-16 08:00", tz="UTC").timestamp()
    assert start < first.get_epoch_times().min() / 1000 < start + 14 * 86400

    def observed(marks):
        rows = [(str(i), 1000 * start + i, 34.55, -117.55, 10, m) for i, m in enumerate(marks)]
        return catalogs.CSEPCatalog(data=rows, region=grid)

    marks, forecast = catalogue(2, 14).mark, loaded(held, region=grid, n_cat=400)
    number = catalog_evaluations.number_test(forecast, observed(marks), verbose=False)
    total = held.total.values
    assert number.quantile == pytest.approx(
        [np.mean(total >= len(marks)), np.mean(total <= len(marks))]
    )
    assert min(number.quantile) > 0.01
    right, wrong = (
        catalog_evaluations.magnitude_test(forecast, observed(own)) for own in (marks, marks + 1)
    )
    assert wrong.quantile[0] < 0.01 < right.quantile[0]
