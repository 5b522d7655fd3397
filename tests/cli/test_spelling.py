"""A warning's remedy as flags, on the console and in the report."""

import shlex
import warnings
from xml.etree import ElementTree

import numpy as np
import pytest

import bayeshawkes as bh
from bayeshawkes._cli import commands
from bayeshawkes._cli.main import _parser, main
from bayeshawkes._cli.output import Output
from bayeshawkes._cli.results import if_possible
from bayeshawkes._cli.spelling import spell_option
from bayeshawkes._findings import Option, warn

FLAGS = [
    (Option("likelihood", "exact"), "--likelihood exact"),
    (Option("period", 24.0, "baseline=Spline() + Periodic(24)"), "--period 24"),
    (Option("period", "1D", "Periodic('1D')"), "--period 1D"),
    (Option("reporting", 7, "reporting=Periodic(7)"), "--reporting 7"),
    (Option("dispersion", True, "dispersion=Constant()"), "--dispersion"),
    (Option("supercritical", True), "--supercritical"),
    (Option("kernels", "per_edge"), "--kernels per-edge"),
    *[
        (Option("kernel", name, "kernel=..."), f"--kernel {name}")
        for name in ("cauchy", "gaussian", "flexible", "omori", "gamma")
    ],
    (Option("anisotropic", True), "--anisotropic"),
    (Option("n_tiles", 9), "--tiles 9"),
    (Option("n_basis", 40, "Spline(40)"), "--n-basis 40"),
    (Option("min_mark", np.float64(2.5), "events.select(min_mark=2.5)"), "--min-mark 2.5"),
    (Option("min_mark", -1e-5), "--min-mark=-1e-05"),
    (Option("network", True, "NetworkModel"), "--network"),
    (Option("channel", False, "data.select()"), "--channel False"),
    (Option("mark", "body_wave size"), "--mark 'body_wave size'"),
    (Option("target_accept", 0.99, "fit(target_accept=0.99)"), "--target-accept 0.99"),
    (Option("resolution", 0), "--resolution 0"),
    (Option("resolution", 1.0), "--resolution 1"),
    (Option("split_days", True, "events.split_days()"), "--split-days"),
    (Option("cumulative", False), "--no-cumulative"),
    (Option("exponential_marks", True, "marks=law"), "--exponential-marks"),
    (Option("stationary", True, "baseline=Constant()"), "--stationary"),
]


@pytest.mark.parametrize(("option", "typed"), FLAGS, ids=[typed for _, typed in FLAGS])
def test_an_option_becomes_a_flag_that_the_command_takes(option, typed):
    assert spell_option(option) == typed
    plain = ["fit", "file.csv", "--out", "out"]
    assert _parser().parse_args([*plain, *shlex.split(typed)]) != _parser().parse_args(plain)


@pytest.mark.parametrize(
    ("option", "text"),
    [
        (Option("n_tiles", None, "n_tiles"), "--tiles"),
        (Option("select", None, "data.select(label)"), "--select"),
        (Option("draws", None, "draws"), "--draws"),
        (Option("support"), "--support"),
        (Option("serial_interval", None, "kernel=Discrete(p)"), "--serial-interval"),
        (Option("auto", True, "Model.auto(data)"), "the automatic model (no --kernel)"),
        (Option("stationary", False, "baseline=Spline()"), "curves that vary (no --stationary)"),
        (Option("supercritical", False), "no --supercritical"),
        (Option("network", False, "Model.auto"), "the automatic model (no --network)"),
        (Option("gaps", None, "Events(..., gaps=...)"), "Events(..., gaps=...) (in Python only)"),
        (Option("gamma", 2), "gamma=2 (in Python only)"),
    ],
)
def test_options_with_no_value_or_no_flag(option, text):
    assert spell_option(option) == text


def report_of(monkeypatch, folder, body):
    """Run ``body`` in place of a fit, and return each warning's paragraphs in the report."""

    def fit(args):
        body(out := Output(args.out, args.file))
        out.finish(args.warnings, args.typed)

    monkeypatch.setattr(commands, "fit", fit)
    assert main(["fit", "file.csv", "--out", str(folder)]) == 0
    html = (folder / "report.html").read_text("utf-8")
    section = html[html.index('<section id="warnings">') :].partition("</section>")
    boxes = ElementTree.fromstring("".join(section[:2])).iter("div")
    return [["".join(paragraph.itertext()) for paragraph in box] for box in boxes]


def test_only_the_options_of_a_warning_are_respelled(monkeypatch, tmp_path, capsys):
    message, option = "The column <b>mark='x'</b> is odd.", Option("likelihood", "exact")

    def body(out):
        warn("odd-column", message, "Use {} on {}.", option, "time='t'")
        warnings.warn("Bare.", bh.HawkesWarning, stacklevel=1)

    assert report_of(monkeypatch, tmp_path, body) == [
        ["odd-column", message, "What to do: Use --likelihood exact on time='t'."],
        ["other", "Bare."],
    ]
    assert capsys.readouterr().err.splitlines() == [
        f"bayeshawkes: warning: {message} Use --likelihood exact on time='t'.",
        "bayeshawkes: warning: Bare.",
    ]


def test_a_result_that_fails_becomes_a_warning_with_flags(monkeypatch, tmp_path):
    def body(out):
        with if_possible("The score", out):
            raise ValueError("Give mark=.")

    ((code, message, _),) = report_of(monkeypatch, tmp_path, body)
    assert (code, message) == ("result-left-out", "The score could not be made. Give --mark.")
