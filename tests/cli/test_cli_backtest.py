"""The command backtest, and the flags for unknown marks and for a population."""

import numpy as np
import pandas as pd
import pytest

from bayeshawkes._cli.main import main

MODEL = ["--serial-interval", "0,0.3,0.5,0.2", "--trial", "True", "--seed", "1"]
BACKTEST = ["--origins", "2031-03-02", "--every", "7D", "--horizon", "14D", "--method", "map"]


@pytest.fixture
def regions(tmp_path):
    counts = np.random.default_rng(0).poisson(50, (90, 2))
    days = pd.date_range("2031-01-01", periods=90, name="date")
    pd.DataFrame(counts, days, ["north", "south"]).to_csv(tmp_path / "cases.csv")
    return str(tmp_path / "cases.csv")


@pytest.mark.slow
def test_a_backtest_writes_its_scores(regions, tmp_path, capsys):
    flags = [*MODEL, *BACKTEST, "--score-bins", "7D", "--futures", "50", "--cores", "1"]
    assert main(["backtest", regions, "--out", str(tmp_path), *flags, "--refit", "14D"]) == 0
    assert "Backtest of 12 forecasts from 3 origins" in capsys.readouterr().out
    table = pd.read_csv(tmp_path / "backtest.csv")
    assert table["observed"][0] == pd.read_csv(regions)["north"][60:67].sum()
    origins = pd.read_csv(tmp_path / "origins.csv")["origin"].tolist()
    assert origins == ["2031-03-02", "2031-03-09", "2031-03-16"]
    report = (tmp_path / "report.html").read_text("utf-8")
    held = f"90% intervals held {table['covered'].mean():.0%} of the outcomes"
    assert report.index(held) < report.index("number test")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--draws", "9"], "leave out --draws"),
        (["--every", "1s"], "from 1 to 100,000 origins"),
        (["--score-bins", "36h"], "--score-bins must be a whole number"),
        (["--population", "many"], "--population must be one number"),
        (["--population", "west=9"], "--population names 'west'"),
        (["--refit", "7D", "--delay", "0,1"], "leave out --refit."),
    ],
)
def test_bad_flags_are_refused(regions, tmp_path, capsys, flags, message):
    assert main(["backtest", regions, "--out", str(tmp_path), *MODEL, *BACKTEST, *flags]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_a_population_is_used_up(regions, tmp_path):
    quick = ["--draws", "30", "--tune", "60", "--chains", "1", "--replicates", "0"]
    assert main(["fit", regions, "--out", str(tmp_path), *MODEL, *quick]) == 0
    left = ["--population", f"south={pd.read_csv(regions)['south'].sum() + 500}"]
    totals = []
    for flags in ([], left):
        forecast = ["forecast", str(tmp_path), "--horizon", "28D", "--out", str(tmp_path)]
        assert main([*forecast, "--seed", "1", *flags]) == 0
        totals.append(pd.read_csv(tmp_path / "forecast.csv")["median"].sum())
    assert totals[1] < 0.6 * totals[0]


def test_events_of_some_marks_are_left_out(tmp_path, capsys):
    (path := tmp_path / "quakes.csv").write_text("time,M\n1,2.5\n2,9.9\n3,-9\n4,3\n5,9.9\n")
    flags = ["--without-mark", "9.9", "--without-mark", "-9"]
    assert main(["inspect", str(path), "--mark", "M", *flags]) == 0
    assert "left out 3 event(s) of mark 9.9 or -9" in capsys.readouterr().out
    assert main(["inspect", str(path), "--kind", "events", "--time", "time", *flags]) == 1
    assert "name their column with --mark" in capsys.readouterr().err
