"""Each kind of data in one command, and the report and tables that come of it."""

import csv
import io
import re
from argparse import Namespace
from html.parser import HTMLParser

import generators as made
import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

import bayeshawkes as bh
from bayeshawkes._cli.main import main
from bayeshawkes._cli.output import Output, csv_of
from bayeshawkes._cli.report import Report

pytestmark = pytest.mark.slow

QUICK = ["--draws", "60", "--tune", "150", "--chains", "2", "--seed", "1", "--replicates", "19"]
MARKUP = '<script>alert("&amp;")<!--'
SHARES = [0, 0.2, 0.5, 0.3]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(html.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.text += text


def fit(frame, folder, *flags):
    frame.to_csv(folder / "data.csv", index=False)
    assert main(["fit", str(folder / "data.csv"), "--out", str(folder), *QUICK, *flags]) == 0
    page = Page((folder / "report.html").read_bytes())
    assert page.tags.count("img") == len(list(folder.glob("*.png")))
    assert all(link.startswith(("#", "data:image/png")) for link in page.links)
    assert "script" not in page.tags
    return page.text


def is_checked(report):
    return re.search(r"\(p = [01]\.\d+\)", report)


def test_a_catalogue_is_fitted_scored_and_forecast(tmp_path, capsys):
    law = stats.truncexpon(8, loc=2.5, scale=0.43)
    truth = bh.Process(0.5, 0.5, bh.Exponential(2), productivity=1.0, marks=law)
    events = truth.simulate((0, 600), seed=1)
    x, y = np.random.default_rng(1).normal(size=(2, len(events)))
    frame = pd.DataFrame({"time": events.times, MARKUP: events.mark, "x": x, "y": y})
    reading = ["--mark", MARKUP, "--location", "x", "y", "--window", "0", "600"]
    flags = ["--kernel", "exponential", "--stationary", "--until", "500", "--parents"]
    report = fit(frame, tmp_path, *reading, *flags, "--forecast", "10", "--chance", "4")
    printed = capsys.readouterr()
    assert is_checked(report)
    assert f"marks from {MARKUP!r}" in report
    assert "Chosen from the data" in report
    assert "a mark of 4 or more" in report
    order = ["b-value is", "Completeness", "4 or more", "What to do", "Each event's magnitude"]
    places = [report.index(text) for text in [*order, "marks from", "Chosen from the data"]]
    assert places == sorted(places)
    assert re.search("b-value: (.*)", printed.out)[1] in report
    warnings = re.findall("warning: (.*)", printed.err)
    assert warnings
    assert all(warning in report.replace("What to do:", "") for warning in warnings)

    model, idata = bh.load(tmp_path / "fit.nc")
    assert model.data.window == (0, 500)
    parents = pd.read_csv(tmp_path / "parents.csv")
    assert len(parents) == len(model.data)
    children = parents[parents["parent"] >= 0]
    assert children["parent_id"].tolist() == parents["id"][children["parent"]].tolist()
    np.testing.assert_allclose(parents[["time", "mark", "x", "y"]], frame.loc[parents["id"] - 2])
    score = pd.read_csv(tmp_path / "score.csv")
    assert score["score"].sum() == pytest.approx(model.score(idata, events).total)
    true = stats.norm.logpdf([x, y])[:, events.times > 500].sum(axis=0)
    assert score["spatial"].mean() == pytest.approx(true.mean(), abs=0.25)
    assert {"places.png", "forecast-map.png"} <= {path.name for path in tmp_path.iterdir()}

    saved, again = str(tmp_path / "fit.nc"), ["--out", str(tmp_path / "again")]
    assert main(["score", saved, str(tmp_path / "data.csv"), *reading, *again]) == 0
    assert main(["forecast", saved, "--horizon", "10", "--seed", "1", *again]) == 0
    for name in ("score.csv", "forecast.csv"):
        pd.testing.assert_frame_equal(*(pd.read_csv(tmp_path / f / name) for f in ("again", ".")))

    beyond = ["forecast", str(tmp_path), "--horizon", "100", "--seed", "1", *again]
    beyond += ["--chance", str(model.data.mark.max() + 0.1)]
    capsys.readouterr()
    assert main(beyond) == 0
    assert float(re.search(r"or more: (.*)%", capsys.readouterr().out)[1]) > 0
    assert main([*beyond, "--chance", "20"]) == 0
    assert "such as --exponential-marks" in capsys.readouterr().err
    assert main([*beyond, "--exponential-marks"]) == 0
    assert float(re.search(r"or more: (.*)%", capsys.readouterr().out)[1]) > 1


@pytest.fixture
def cases():
    """An outbreak whose reproduction number falls from 1.5 to 0.7."""
    rng, counts = np.random.default_rng(1), [10, 10, 10]
    for number in np.linspace(1.5, 0.7, 57):
        counts.append(rng.poisson(number * np.dot(SHARES[:0:-1], counts[-3:])))
    return pd.DataFrame({"date": pd.date_range("2020-03-01", periods=60), "cases": counts})


def test_daily_cases_give_a_reproduction_number(cases, tmp_path):
    (tmp_path / "serial.csv").write_text("lag,p\n2,0.5\n1,0.2\n3,0.3\n")
    flags = ["--serial-interval", str(tmp_path / "serial.csv"), "--reporting", "7D"]
    report = fit(cases, tmp_path, *flags, "--until", "2020-04-25", "--forecast", "5D")
    assert is_checked(report)
    assert "the reproduction number" in report
    assert re.search(r"each case infects, is 0\.[6-8]\d .* last count is of 2020-04-24", report)
    assert "and halve in" in report
    assert "R fell from 1." in report
    assert "In the 5 days from 2020-04-25, expect" in report
    assert "= 0, 0.2, 0.5, 0.3" in report
    curves = pd.read_csv(tmp_path / "curves.csv", parse_dates=["time"], date_format="ISO8601")
    branching = curves[curves["parameter"] == "branching"].set_index("time")["median"]
    assert branching["2020-03-20":"2020-03-22"].mean() == pytest.approx(1.25, abs=0.15)
    days = [pd.read_csv(tmp_path / name)["time"].tolist() for name in ("score.csv", "forecast.csv")]
    assert days == [[f"2020-04-{day}" for day in range(25, 30)]] * 2


def test_channels_give_edges_and_their_labels_stay_text(tmp_path):
    rng, formula = np.random.default_rng(1), "=1+$_{$"
    leader = rng.uniform(0, 2000, 2000)
    follower = np.append(leader[:1000] + rng.exponential(0.2, 1000), rng.uniform(0, 2000, 500))
    frame = pd.DataFrame(
        {"time": [*leader, *follower], "symbol": [formula] * 2000 + [MARKUP] * 1500}
    )
    report = fit(frame, tmp_path, "--channel", "symbol", "--stationary", "--kernel", "exponential")
    assert is_checked(report)
    assert f"{formula} -> {MARKUP}" in report
    assert f"Established between channels: {formula} excites {MARKUP}." in report
    edges = pd.read_csv(tmp_path / "edges.csv", index_col=["source", "target"])["edge_probability"]
    assert edges.index[edges > 0.5].tolist() == [(f"'{formula}", MARKUP)]


def test_a_file_of_coordinates_is_a_point_pattern(tmp_path):
    points = bh.SpatialProcess(0.05, 0.5, 1.0).simulate([(0, 100), (0, 100)], seed=1)
    frame = pd.DataFrame(points.xy, columns=["x", "y"])
    report = fit(frame, tmp_path, "--bounds", "0", "100", "0", "100", "--stationary")
    assert is_checked(report)
    assert int(re.search(r"(\d+)% \(.*?\) of the points are offspring", report)[1]) in range(35, 65)
    summary = pd.read_csv(tmp_path / "summary.csv", index_col="parameter")
    assert summary["median"][["branching", "scale"]].tolist() == pytest.approx([0.5, 1], rel=0.3)


def test_counts_are_cut_at_the_last_whole_bin():
    counts = bh.Counts([1, 2, 3, 4], [1, 2, 1, 3], imported=[1, 0, 1, 0]).select(until=4.5)
    assert (counts.counts.tolist(), counts.edges.tolist()) == ([1, 2, 3], [0, 1, 3, 4])
    both = bh.Counts([[1, 2, 3], [4, 5, 6]], channel=["a", "b"])
    assert both.select(until=2).counts.tolist() == [[1, 2], [4, 5]]
    assert both.select("b", until=2).counts.tolist() == [4, 5]
    for end in (0.5, 3.5):
        with pytest.raises(ValueError, match="until must lie"):
            both.select(until=end)


TEXTS = st.text(st.sampled_from("=+-@;,\t\r\n \"'<>&/a1!"), min_size=1, max_size=8)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(TEXTS)
@example("=1+1")
@example("a;=1")
@example(MARKUP)
def test_text_stays_text(text):
    table = pd.DataFrame({"label": [text], "mean": [-1.5]})
    written = csv_of(table).decode()
    for separator in ",;\t":
        rows = csv.reader(io.StringIO(written, newline=""), delimiter=separator)
        cells = [cell.strip() for row in rows for cell in row]
        formulas = [c for c in cells if c[:1] in tuple("=+-@") and not re.fullmatch(r"-[\d.,]+", c)]
        assert formulas == []
    (_, (label, mean)) = csv.reader(io.StringIO(written, newline=""))
    assert (label.replace("'", ""), mean) == (text.replace("'", "").replace("\r", "\n"), "-1.5")

    def page(text):
        report = Report(text)
        report.headline(text, "good")
        report.subtitle(text)
        report.statement(text, text, pd.DataFrame({text: [text]}))
        report.table("Estimates", pd.DataFrame({text: [text]}))
        report.figure("Check", b"", text)
        return Page(report.html())

    assert page(text).tags == page("plain").tags
    assert page(text).text == page("plain").text.replace("plain", text)


def test_no_result_replaces_the_file_that_was_read(tmp_path):
    (source := tmp_path / "score.csv").write_text("time\n1\n")
    with pytest.raises(ValueError, match="another --out"):
        Output(str(tmp_path), str(source)).table("score.csv", pd.DataFrame({"a": [1]}))
    assert source.read_text() == "time\n1\n"


def test_days_that_differ_are_warned_of_and_the_flag_gives_them_levels(tmp_path, capsys):
    days = made.days(np.random.default_rng(0), [0.1, 0.3, 0.2], end=3000.0)
    frame = pd.DataFrame({"time": days.times, "day": days.trial})
    plain = ["--trial", "day", "--kernel", "exponential"]
    fit(frame, tmp_path, *plain)
    assert "Give each trial a level, with --by-trial" in capsys.readouterr().err
    report = fit(frame, tmp_path, *plain, "--by-trial")
    assert re.search("differ in their background rate: from .* trial 0 to .* trial 1,", report)
    assert "--by-trial" not in capsys.readouterr().err
    table = pd.read_csv(tmp_path / "summary.csv").query("parameter == 'baseline'")
    means = table.groupby("trial")["mean"].mean()
    np.testing.assert_allclose(means[["0", "1", "2"]], [0.1, 0.3, 0.2], rtol=0.25)


def test_regions_are_fitted_as_trials_and_each_can_be_forecast(tmp_path, capsys):
    cases = np.random.default_rng(0).poisson([200, 20], (30, 2))
    wide = pd.DataFrame(cases, pd.date_range("2031", periods=30, name="date"), [7, 12])
    frame = wide.reset_index().melt("date", var_name="region", value_name="cases")
    flags = ["--serial-interval", "0,0.5,0.5", "--forecast", "7D", "--stationary", "--by-trial"]
    report = fit(frame, tmp_path, "--trial", "region", *flags)
    assert "the last trial, 12." in report
    assert "Chance of R > 1" in report
    last = pd.read_csv(tmp_path / "forecast.csv")
    both = pd.read_csv(tmp_path / "forecast-regions.csv").groupby("trial")["mean"].sum()
    assert both.tolist() == pytest.approx([1400, 140], rel=0.2)
    assert both[12] == pytest.approx(last["mean"].sum())
    again = ["forecast", str(tmp_path), "--horizon", "7D", "--out", str(tmp_path), "--trial"]
    assert main([*again, "7"]) == 0
    first = pd.read_csv(tmp_path / "forecast.csv")
    assert main([*again[:-1], "--hub-target", "cases", "--horizon", "9D"]) == 0
    assert set(pd.read_csv(tmp_path / "forecast-hub.csv")["location"]) == {7, 12}
    assert (set(first["trial"]), set(last["trial"])) == ({7}, {12})
    assert first["mean"].sum() > 5 * last["mean"].sum()
    assert main([*again, "8"]) == 1
    assert "--trial names '8', which is no trial; pick from 7, 12." in capsys.readouterr().err
    assert main(["fit", str(tmp_path / "data.csv"), "--out", str(tmp_path), *flags]) == 1
    assert "if they are regions, give --trial" in capsys.readouterr().err


def test_dated_events_with_a_column_of_trials_are_advised_in_flags(tmp_path, capsys):
    (path := tmp_path / "days.csv").write_text("time,day\n2031-01-06 10:00,a\n2031-01-07 11:30,b\n")
    assert main(["inspect", str(path), "--trial", "day"]) == 1
    assert "give --split-days in place of --trial" in capsys.readouterr().err


def test_the_flags_for_magnitudes_overrule_the_automatic_model():
    from bayeshawkes._cli.modelling import _magnitudes

    def given(**flags):
        unset = {"mark": "mag", "magnitude_law": None, "largest_mark": None, "detection": None}
        return _magnitudes(Namespace(**unset | flags))

    assert given() == {}
    assert given(magnitude_law=False, detection=False) == {"marks": None, "detection": None}
    chosen = given(largest_mark=8.0, detection=True)
    assert repr(chosen) == repr(
        {"marks": bh.GutenbergRichter(largest=8.0), "detection": bh.Detection()}
    )
    with pytest.raises(ValueError, match="name their column with --mark"):
        given(mark=None, detection=True)


def test_a_forecast_is_written_for_a_hub(cases, tmp_path):
    flags = ["--serial-gamma", "2D", "1D", "--forecast", "24D", "--hub-target", "wk inc cases"]
    fit(cases, tmp_path, *flags, "--hub-location", "06")
    table = pd.read_csv(tmp_path / "forecast-hub.csv", dtype={"location": str})
    assert set(table["location"]) == {"06"}
    ends = pd.date_range("2020-05-02", "2020-05-23", freq="7D")
    assert table.groupby("target_end_date").size().to_dict() == dict.fromkeys(ends.astype(str), 23)
