"""The main job on real records, with the defaults. A warning about the fit fails the test."""

import pandas as pd
import pytest

import bayeshawkes as bh


@pytest.mark.parametrize(
    ("file", "separator", "column", "before"),
    [
        ("earthquakes-campi-flegrei.csv", "|", "Time", "2100"),
        ("earthquakes-usgs.csv", ",", "time", "2100"),
        ("trades-2-days.csv", ",", "DT", "2018-01-03"),
    ],
)
def test_default_fit_converges(shared, file, separator, column, before):
    text = pd.read_csv(shared / "data" / file, sep=separator)[column]
    events = bh.Events(pd.to_datetime(text[text < before], format="ISO8601"))
    fit = bh.Model(events).fit(random_seed=1, progressbar=False)
    expected = fit.posterior["mean_density"].mean() * (events.window[1] - events.window[0])
    assert float(expected) == pytest.approx(len(events), rel=0.15)
    assert fit.posterior["time"].dtype.kind == "M"
