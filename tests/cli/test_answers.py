"""The answer that opens a report: its wording, and what it claims of known processes."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes._cli.answers import choice, trust, wording
from bayeshawkes._cli.answers.change import _turns, departures
from bayeshawkes._cli.answers.wording import Interval
from bayeshawkes._cli.main import main
from bayeshawkes._findings import Finding, Remedy, collected_findings
from bayeshawkes._records.clock import Clock

START = pd.Timestamp("2031-01-01")


def answer(data, **arguments):
    with collected_findings():
        model = bh.Model(data, **arguments)
        fit = model.fit(150, tune=200, chains=2, random_seed=1, progressbar=False)
    return {statement.topic: statement.text for statement in choice.statements(model, fit)}


def dated(process, seed=1):
    """Simulate 4,000 hours."""
    times = process.simulate((0, 4000), random_seed=seed).times
    return bh.Events(START + pd.to_timedelta(times, "h"))


def interval_in(text):
    found = re.search(r"([\d.]+)[^\d(]* \(([\d.]+)%? to ([\d.]+)%?\)", text)
    return Interval(*(float(found[i]) for i in (2, 1, 3)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_steady_record_gets_its_share_and_its_lag_and_no_change(seed):
    said = answer(dated(bh.Process(1, 0.5, bh.Exponential(2)), seed))
    assert interval_in(said["How strongly"]).median == pytest.approx(50, abs=6)
    assert "minutes" in said["How quickly"]
    assert interval_in(said["How quickly"]).median == pytest.approx(30 * np.log(2), rel=0.25)
    assert said["What changed"].startswith("No change is established in the number of events")
    assert "or the background rate" in said["What changed"]


@pytest.mark.slow
def test_a_rise_in_clustering_is_told_with_its_date():
    process = bh.Process(1, lambda t: np.where(t < 2400, 0.2, 0.7), bh.Exponential(2))
    said = answer(dated(process))
    assert said["What changed"].startswith("The number of events that each one triggers rose from")
    assert "No change is established in the background rate" in said["What changed"]
    when = pd.Timestamp(re.search(r"most steeply around ([\d-]+)", said["What changed"])[1])
    assert abs(when - START - pd.Timedelta(hours=2400)) < pd.Timedelta(hours=300)
    # 3,000 events come before the rise and 5,333 after, and 4,000 of them are background.
    assert interval_in(said["How strongly"]).median == pytest.approx(52, abs=6)


@pytest.mark.slow
def test_events_that_do_not_cluster_get_no_lag():
    said = answer(dated(bh.Process(1, 0, bh.Exponential(2))))
    assert said["How strongly"].startswith("Clustering is not established")
    assert "How quickly" not in said


@pytest.mark.slow
def test_steady_counts_show_no_change_though_their_level_wanders():
    events = bh.Process(2, 0.8, bh.Exponential(0.5)).simulate((0, 400), random_seed=1)
    said = answer(events.to_counts(1), likelihood="renewal", baseline=bh.Constant())
    assert said["What changed"].startswith("No change is established")
    assert interval_in(said["How strongly"]).median == pytest.approx(80, abs=12)


@pytest.mark.slow
def test_a_stimulus_is_told_from_a_link(tmp_path, capsys):
    rng = np.random.default_rng(1)
    rows = [
        (unit, trial, time)
        for unit, extra in [("a", 40), ("b", 20)]
        for trial in range(10)
        for time in [*rng.uniform(0, 5, rng.poisson(50)), *rng.uniform(2, 3, rng.poisson(extra))]
    ]
    pd.DataFrame(rows, columns=["unit", "trial", "time"]).to_csv(tmp_path / "s.csv", index=False)
    flags = "--channel unit --network --support 0.03 --n-basis 2 --stimulus 2 3 --replicates 0"
    flags += " --draws 100 --tune 150 --chains 1 --seed 1"
    assert main(["fit", str(tmp_path / "s.csv"), "--out", str(tmp_path), *flags.split()]) == 0
    printed = capsys.readouterr().out
    assert "No link between two channels is established" in printed
    factors = printed.partition("multiplied by:")[2].splitlines()[2:4]
    assert [interval_in(line).median for line in factors] == pytest.approx([5, 3], rel=0.25)

    # Beside a curve, the stimulus's own factor means nothing, and the whole response is told.
    flags += " --varying-baseline"
    assert main(["fit", str(tmp_path / "s.csv"), "--out", str(tmp_path), *flags.split()]) == 0
    printed = capsys.readouterr().out
    assert "multiplied by" not in printed
    assert "That of a rose" in printed


def test_looking_at_many_points_makes_no_claim_but_a_true_departure_does():
    rng = np.random.default_rng(1)

    def claims(truth):
        # The posterior of 50 levels, each seen once with noise, under a flat prior.
        logs = truth + rng.normal(size=50) + rng.normal(size=(400, 50))
        return departures(np.exp(logs + rng.normal(0, 10, (400, 1))))

    assert np.mean([claims(0).any() for _ in range(200)]) < 0.1
    assert claims(8 * (np.arange(50) == 7))[7] == 1
    assert not departures(np.tile(rng.lognormal(size=(400, 1)), 50)).any()


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.0996, "0.10"), (0.01234, "0.012"), (9.96, "10"), (-0.5, "-0.50"), (12345.6, "12,346")],
)
def test_numbers_keep_two_digits(value, text):
    assert wording.number(value) == text


def test_durations_and_rates_do_not_depend_on_the_unit_of_the_record():
    days = np.array([0.01, 0.02, 0.05])
    for clock, factor in [(Clock("day"), 1), (Clock("second"), 86_400)]:
        assert wording.duration(Interval(*days * factor), clock) == "29 minutes (14 to 72)"
        rate = Interval(*100 * days / factor)
        assert wording.rate_writer(rate.median, clock)(rate) == "2.0 per day (1.0 to 5.0)"
    assert wording.duration(Interval(2, 2, 2), Clock()) == "2.0 units of time"


def test_times_are_local_and_no_finer_than_they_are_known():
    clock = Clock("day", pd.Timestamp("2031-07-01", tz="Europe/Rome"))
    assert wording.moment(1.5, clock, 1) == "2031-07-02"
    assert wording.moment(1.5, clock, 0.01) == "2031-07-02 12:00 CEST"
    assert wording.moment(9.5, Clock("hour", time_of_day=True), 0.1) == "09:30"
    assert [wording.chance(p) for p in (0, 0.5, 1)] == ["under 1%", "50%", "over 99%"]


def test_only_a_warning_that_touches_the_estimates_says_not_to_rely_on_them():
    def line(*codes, failed=False):
        return trust.caution([Finding(c, "", Remedy("")) for c in codes], failed_check=failed)

    assert line() is None
    assert line("rounding") == ("Read the warning before you rely on these numbers.", "warning")
    assert "Do not rely" in line("rounding", "divergences")[0]
    assert line(failed=True) == (trust._MISFIT, "warning")
    page = (Path(__file__).parents[2] / "docs" / "findings.md").read_text("utf-8")
    unsafe = re.findall(r"^\| `([a-z-]+)`.*\| Unsafe", page, re.MULTILINE)
    assert [c for codes in trust.DOUBTS.values() for c in codes if c not in unsafe] == []


def test_every_sure_turn_of_a_curve_is_found_and_no_wiggle():
    time = np.arange(101)
    curve = np.interp(time, [0, 30, 50, 70, 75, 80, 100], [0.7, 1.3, 1.0, 1.2, 1.19, 1.22, 1.21])
    draws = curve * np.exp(np.random.default_rng(1).normal(0, 0.02, (4000, 1)))
    draws += np.random.default_rng(2).normal(0, 0.02, draws.shape)
    assert _turns(draws) == pytest.approx([0, 30, 50, 85], abs=15)
    assert _turns(draws)[1:3] == [30, 50]


@pytest.mark.slow
def test_a_lag_below_the_resolution_is_not_told():
    times = bh.Process(0.3, 0.5, bh.Exponential(20)).simulate((0, 8000), random_seed=1).times
    said = answer(bh.Events(np.floor(times), time_unit="s"), kernel=bh.Flexible(drift=True))
    assert said["How quickly"].endswith(
        "within 1 second, which is sooner than the record can show."
    )
    assert "lag" not in said["What changed"]


def test_the_window_of_split_days_is_their_hours(tmp_path, capsys):
    days = [f"2031-03-0{day} {hour}:00" for day in (3, 4) for hour in ("09", "11", "12", "17")]
    (tmp_path / "trades.csv").write_text("\n".join(["time", *days]))
    flags = ["--split-days", "--window", "10:00", "16:00"]
    assert main(["inspect", str(tmp_path / "trades.csv"), *flags]) == 0
    printed = capsys.readouterr()
    assert "4 events in 2 trials from 10:00 to 16:00" in printed.out
    assert "4 event(s) lie outside the given hours" in printed.err
