"""Each event in parents.csv is the one that the file has under that identifier."""

import json

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes._cli import commands, parents
from bayeshawkes._cli.main import main

PLACE = ["--mark", "mag", "--location", "lat", "lon"]


@pytest.fixture
def frame():
    """Events of three working days, out of order, with many ties, on both sides of 180° east."""
    rng, size = np.random.default_rng(1), 300
    minutes = 1440 * rng.integers(0, 3, size) + rng.integers(540, 640, size)
    columns = {
        "evid": [f"{i:04d}" for i in rng.permutation(size)],
        "time": pd.Timestamp("2031-01-06") + pd.to_timedelta(minutes, "min"),
        "mag": (2 + rng.exponential(0.4, size)).round(1),
        "lat": rng.uniform(-18, -17, size).round(3),
        "lon": rng.choice([-1, 1], size) * rng.uniform(179.5, 180, size).round(3),
        "net": rng.choice(["a", "b"], size),
    }
    return pd.DataFrame(columns)


@pytest.fixture
def traced(monkeypatch, tmp_path):
    """Run ``fit`` as far as the sampling, and return the events, their details and the source."""
    found, details_of = [], parents.details_of

    def stop(table, events, args):
        found.extend([events, *details_of(table, events, args)])
        raise KeyboardInterrupt

    monkeypatch.setattr(commands, "model_of", lambda *_: None)
    monkeypatch.setattr(parents, "details_of", stop)

    def run(text, *flags):
        (path := tmp_path / "events").write_text(text)
        assert main(["fit", str(path), "--out", str(tmp_path), "--parents", *flags]) == 130
        return found

    return run


@pytest.mark.parametrize(
    "flags",
    [
        ["--no-split-days"],
        ["--split-days"],
        ["--split-days", "--min-mark", "2.2", "--without-mark", "2.5"],
        ["--no-split-days", "--channel", "net", "--select", "b"],
        ["--no-split-days", "--window", "2031-01-01", "2031-02-01"],
    ],
)
def test_details_follow_the_events_through_sorting_and_selection(frame, traced, flags):
    frame.loc[::7, "mag"], frame.loc[::11, "lat"], frame.loc[::13, "time"] = np.nan, np.nan, pd.NaT
    events, details, source = traced(frame.to_csv(index=False), *PLACE, "--blank", "skip", *flags)
    own = frame.set_index("evid").loc[details["id"]]
    assert source == "from the column 'evid'"
    assert details["id"].is_unique
    np.testing.assert_array_equal(own["mag"], events.mark)
    np.testing.assert_allclose(own["lat"], events.degrees[:, 1])
    np.testing.assert_array_equal(own[["lon", "lat"]], details[["longitude", "latitude"]])
    if events.trials:
        assert own["time"].dt.strftime("%Y-%m-%d").tolist() == details["trial"].tolist()


def test_with_no_column_that_identifies_events_they_go_by_their_lines(traced):
    text = "# A note\nid,time\nx,5.5\n\nx,1.25\ny,9\ny,3\n"
    _, details, source = traced(text, "--channel", "False", "--trial", "False", "--until", "6")
    assert (details["id"].tolist(), source) == ([5, 7, 3], "its line in the file")


def test_any_column_can_be_named(traced):
    details = traced("id,ref,time\n1,p,5.5\n2,q,1.25\n3,r,9\n", "--id", "REF")[1]
    assert details["id"].tolist() == ["q", "p", "r"]


def test_quakeml_gives_its_public_ids(traced):
    event = '<event publicID="smi:x/{0}"><origin><time><value>2031-01-0{0}T0{0}:10:00Z</value>'
    events = "".join(f"{event}</time></origin></event>".format(day) for day in (7, 1, 3))
    details = traced(f"<quakeml><eventParameters>{events}</eventParameters></quakeml>")[1]
    assert details["id"].tolist() == ["smi:x/1", "smi:x/3", "smi:x/7"]


def test_geojson_gives_the_ids_of_its_features(traced):
    features = [{"type": "Feature", "id": f"e{t}", "properties": {"time": t}} for t in (7, 1, 3)]
    details = traced(json.dumps({"features": features}))[1]
    assert details["id"].tolist() == ["e1", "e3", "e7"]


@pytest.mark.slow
def test_days_with_history_keep_their_parents_their_clock_and_their_text(tmp_path):
    hours = bh.Process(40, 0.5, bh.Exponential(200)).simulate((9, 13), random_seed=1).times
    days = np.arange(len(hours)) % 2
    times = pd.Timestamp("2031-01-06") + pd.to_timedelta(24 * days + hours, "h").round("us")
    frame = pd.DataFrame({"id": [f"={i}" for i in range(len(hours))], "time": times})
    frame[::-1].to_csv(tmp_path / "trades.csv", index=False)
    flags = "--parents --start 10:00 --kernel exponential --replicates 0"
    flags += " --draws 30 --tune 50 --chains 1 --seed 1"
    assert main(["fit", str(tmp_path / "trades.csv"), "--out", str(tmp_path), *flags.split()]) == 0
    table = pd.read_csv(tmp_path / "parents.csv").dropna()
    assert list(table)[:5] == ["event", "background", "parent", "parent_probability", "time"]
    stamps = frame["time"].set_axis("'" + frame["id"])
    own, parent = (pd.DatetimeIndex(stamps[table[name]]) for name in ("id", "parent_id"))
    assert (pd.to_datetime(table["trial"] + " " + table["time_of_day"]) == own).all()
    assert parent.min().hour == 9
    assert own.min().hour == 10
    assert ((parent < own) & (parent.day == own.day)).all()
    assert pd.read_csv(tmp_path / "summary.csv")["time_of_day"].dropna().iloc[0] == "10:00:00"
