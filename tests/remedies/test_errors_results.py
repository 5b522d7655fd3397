"""The advice in the errors of fitting, of a fit's results and of saved files works."""

import warnings
from functools import partial

import arviz as az
import numpy as np
import pytest
import xarray as xr

import bayeshawkes as bh
from tests.contract.kinds import LATE, SHORT, fitted, quietly
from tests.remedies.errors import advice, every, follow
from tests.remedies.records import (
    CHANNELS,
    COUNTS,
    EVENTS,
    LOCATED,
    MARKED,
    TRIALS,
    changed,
    exact,
    marked,
    model,
    network,
    renewal,
    verb,
    with_fit,
)

pytestmark = pytest.mark.slow

LAG = bh.Discrete([0.5, 0.3, 0.2])
TRUNCATED = renewal(truncation=LAG)
UNMARKED_PLACES = exact(data=changed(LOCATED, location=LOCATED.degrees, degrees=True))
REVERSED = model(data=bh.Events(300 - EVENTS.times, (0, 300)))
NOT_CAUSAL = model(kernel=bh.Laplace())
auto = partial(partial, bh.Model.auto)


def fit(**options):
    return with_fit("plain")[0].fit(**SHORT | options)


FITTING = [
    advice("takes its seed as random_seed=", partial(fit, seed=1), partial(fit, random_seed=1)),
    advice(
        "so pass only one",
        partial(bh.Process(1, 0.5, bh.Exponential(1)).simulate, (0, 20), seed=1, random_seed=1),
        {"seed": None},
        {"random_seed": None},
    ),
    advice("ask for fewer draws or chains", partial(fit, draws=10**7, chains=64), fit),
    advice(
        "Of the pair that load returns, pass the second",
        lambda: fitted("events")[0].fit(**SHORT, warm_start=fitted("events")),
        lambda: fitted("events")[0].fit(**SHORT, warm_start=fitted("events")[1]),
    ),
    advice(
        "Pass the model that made the fit, or fit this one",
        lambda: with_fit(REVERSED)[0].summary(with_fit("plain")[1]),
        verb("plain", "summary"),
        verb(REVERSED, "summary"),
    ),
    advice(
        "but this model is of .* Pass the model that made the fit, or fit this one",
        lambda: with_fit("events")[0].summary(with_fit("plain")[1]),
        verb("plain", "summary"),
        verb("events", "summary"),
    ),
    advice(
        "holds no .*; pass a fit of this model",
        lambda: with_fit("plain")[0].curves(xr.Dataset({"other": 1.0})),
        verb("plain", "curves"),
    ),
    advice(
        r"for one, use Model\(data\).fit\(\)",
        partial(bh.fit_many, EVENTS),
        lambda: bh.Model(EVENTS).fit(**SHORT),
    ),
    advice(
        "use fit, or for a point estimate, lasso",
        lambda: network()().find_map(),
        verb("network", "summary"),
        partial(bh.lasso, CHANNELS),
    ),
    advice(
        "pass the result of NetworkModel.fit",
        lambda: with_fit("network")[0].lags(xr.Dataset({"other": 1.0})),
        verb("network", "lags"),
    ),
]

ONE_SERIES = [
    advice("name one with trial=", verb("trials", "intensity"), {"trial": 0}),
    advice(
        r"make a call for each trial, or keep several in the data with data.select\(trials=",
        verb("trials", "intensity", trial=[0, 1]),
        {"trial": 1},
        verb(model(data=TRIALS.select(trials=[0, 1])), "summary"),
    ),
    advice("no trials; leave it out", verb("plain", "summary", trial=0), verb("plain", "summary")),
    advice(
        "It needs several channels; give them with channel=, or use summary",
        verb("plain", "edge_probability"),
        verb("channels", "edge_probability"),
        verb("channels", "lead_lag"),
        verb("plain", "summary"),
    ),
    advice(
        r"Model.auto on counts with dates of report, .* or give a known delay .* as truncation=",
        verb("binned", "nowcast"),
        verb(auto(LATE), "nowcast", draws=20),
        verb(auto(COUNTS, truncation=LAG), "nowcast", draws=20),
    ),
    advice(
        r"use Model.auto\(events, marks=GutenbergRichter\(\)\); for counts, give dates of report",
        verb("marked", "completeness"),
        verb(auto(MARKED, marks=bh.GutenbergRichter()), "completeness"),
        verb(auto(LATE), "completeness"),
        verb(auto(COUNTS, truncation=LAG), "completeness"),
        slow=True,
    ),
    *(
        advice(
            f"{name} does not apply .* Use counts with dates of report, .* as truncation=",
            verb("cases", name),
            verb("late", name),
            verb(TRUNCATED, name),
        )
        for name in ("nowcast", "completeness")
    ),
    advice(
        "no places; give them to Events as location=",
        verb("plain", "spread"),
        verb(model(data=LOCATED), "spread"),
        verb(model(data=LOCATED), "background_map", cells=8),
        slow=True,
    ),
    advice(
        "no marks that differ; leave it out",
        verb(UNMARKED_PLACES, "spread", mark=3),
        {"mark": None},
        slow=True,
    ),
    advice(
        r"Fit Model\(events, baseline=Constant\(\), branching=Constant\(\), productivity=Constant"
        r"\(\), kernel=Omori\(\), likelihood='exact', supercritical=True\)",
        verb("plain", "etas"),
        verb(marked(kernel=bh.Omori(), supercritical=True), "etas"),
        slow=True,
    ),
    advice(
        "for counts or a non-causal kernel, use predictive_check, or for counts, residuals",
        verb("binned", "intensity"),
        verb("binned", "predictive_check", draws=19, random_seed=1),
        verb("binned", "residuals"),
    ),
    advice(
        "non-causal kernel, use predictive_check",
        verb(NOT_CAUSAL, "residuals"),
        verb(NOT_CAUSAL, "predictive_check", draws=19, random_seed=1),
        slow=True,
    ),
    advice(
        "only without marks; leave out bin_size=",
        verb("marked", "spectrum", bin_size=1),
        {"bin_size": None},
    ),
    advice(
        "only without marks; use simulate",
        verb("marked", "autocovariance", bin_size=1),
        verb("marked", "simulate", draws=2, random_seed=1),
    ),
    advice("pass the bin_size of the counts", verb("plain", "autocovariance"), {"bin_size": 1}),
    advice(
        r"so leave them out; or use them on a fit of a plain Model\(data\)",
        verb("marked", "branching", detected=0.5),
        verb("marked", "branching"),
        verb(partial(bh.Model, MARKED), "branching", detected=0.5),
    ),
    advice(
        "but it has none; leave it out",
        verb("plain", "simulate", draws=2, random_seed=1, marks=[3.0]),
        {"marks": None},
    ),
    advice(
        r"Give it as a number, or learn it with Model.auto\(events, marks=GutenbergRichter\(\)\)",
        verb("marked", "simulate", draws=2, random_seed=1, marks=bh.GutenbergRichter(largest=8)),
        {"marks": bh.GutenbergRichter(1, largest=8)},
        verb(
            auto(MARKED, marks=bh.GutenbergRichter()),
            "simulate",
            draws=2,
            random_seed=1,
            marks=bh.GutenbergRichter(largest=8),
        ),
        slow=True,
    ),
]

PICK_ONE = r"pick a channel with data.select\(label\), or pool them with data.select\(\)"
PICKED = [model(data=CHANNELS.select("a")), model(data=CHANNELS.select())]

SEVERAL_CHANNELS = [
    advice(
        f"With several, use predictive_check, score and fertility; or {PICK_ONE}",
        verb("channels", "parents"),
        verb("channels", "predictive_check", draws=19, random_seed=1),
        verb("channels", "score", CHANNELS, start=200),
        verb("channels", "fertility"),
        *(verb(one, "parents") for one in PICKED),
        slow=True,
    ),
    *(
        advice(
            f"{argument}= does not apply .* Leave it out, {PICK_ONE}",
            verb("channels", name, **{argument: 0.5}),
            verb("channels", name),
            *(verb(one, name, **{argument: 0.5}) for one in PICKED),
        )
        for name, argument in [
            ("spectrum", "bin_size"),
            ("branching", "detected"),
            ("branching", "offspring_dispersion"),
        ]
    ),
    advice(
        "leave it out for the mean over the window",
        verb("channels", "lead_lag", time=[]),
        {"time": None},
    ),
    advice(
        "for counts, use residuals or predictive_check",
        verb("channel-counts", "intensity"),
        verb("channel-counts", "residuals"),
        verb("channel-counts", "predictive_check", draws=19, random_seed=1),
        slow=True,
    ),
    advice(
        r"use fertility, or fit Flexible\(\)",
        verb(model(data=CHANNELS.to_counts(0.5), kernel=bh.Discrete(n=3)), "lags"),
        verb(model(data=CHANNELS.to_counts(0.5), kernel=bh.Discrete(n=3)), "fertility"),
        verb(model(data=CHANNELS.to_counts(0.5), kernel=bh.Flexible()), "lags"),
        slow=True,
    ),
]

checked = partial(verb, name="predictive_check", draws=19, random_seed=1)

OTHER_MODELS = [
    advice(
        r"only excite each other, use Model\(events\)",
        verb("network", "forecast", 7),
        verb(partial(bh.Model, CHANNELS), "forecast", 7, draws=20, random_seed=1),
        slow=True,
    ),
    advice(
        "pass a fit or use a Network",
        lambda: network()().simulate(),
        verb("network", "simulate", draws=2, random_seed=1),
        lambda: bh.Network(0.5, np.full((2, 2, 1), 0.2), 1).simulate((0, 30), seed=1),
    ),
    advice(
        r"leave it out, or pass baseline=Spline\(\) to the model",
        verb("network", "summary", time=[100]),
        {"time": None},
        verb(network(baseline=bh.Spline()), "summary", time=[100]),
        slow=True,
    ),
    advice(
        "trial= does not apply to a NetworkModel. Leave it out",
        verb(network(events=TRIALS), "summary", trial=0),
        {"trial": None},
    ),
    advice(
        r"leave it out, or use Model.auto\(events.select\(\)\)",
        verb("network", "simulate", draws=2, random_seed=1, marks=[3.0]),
        {"marks": None},
        verb(auto(MARKED.select()), "simulate", draws=2, random_seed=1, marks=[3.0]),
        slow=True,
    ),
    advice(
        "leave out omega_min= and omega_max=", checked("network", omega_max=2), checked("network")
    ),
    advice(
        r"Use simulate, predictive_check or az.compare; or .* Model\(Events\(times, location=",
        verb("plane", "forecast", 7),
        verb("plane", "simulate", draws=2, random_seed=1),
        checked("plane"),
        lambda: compared(fitted("plane")[1]),
        verb(partial(bh.Model, LOCATED), "forecast", 7, draws=20, random_seed=1),
        slow=True,
    ),
    advice(
        "marks= does not apply to a SpatialModel.* Leave it out",
        verb("plane", "simulate", draws=2, random_seed=1, marks=[3.0]),
        {"marks": None},
        slow=True,
    ),
]


def compared(idata):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return az.compare({"one": idata, "other": idata})


@every(FITTING + ONE_SERIES + SEVERAL_CHANNELS + OTHER_MODELS)
def test_the_advice_works(pattern, refused, remedies):
    follow(pattern, refused, remedies)


@pytest.mark.parametrize("asked", [{"omega_max": 1e8}, {"omega_min": 1e-4}, {"omega_max": 1e-3}])
@pytest.mark.parametrize("kind", ["binned", "plain"])
def test_the_frequency_that_a_check_advises_is_taken(kind, asked):
    with pytest.raises(ValueError, match=r"keep to|raise it above") as refusal:
        quietly(checked(kind, **asked))
    advised = float(str(refusal.value).split()[-1].rstrip("."))
    assert quietly(checked(kind, **dict.fromkeys(asked, advised))) is not None


def test_a_missing_folder_can_be_created(tmp_path):
    built, idata = fitted("events")
    save = partial(built.save, tmp_path / "fits" / "fit.nc", idata)

    def created():
        (tmp_path / "fits").mkdir()
        save()
        return bh.load(tmp_path / "fits" / "fit.nc")

    follow("create it first", save, [created])


def test_arviz_opens_a_file_that_is_no_saved_model(tmp_path):
    fitted("events")[1].to_netcdf(path := str(tmp_path / "trace.nc"))
    follow(
        "try arviz.from_netcdf", partial(bh.load, path), [lambda: az.from_netcdf(path).posterior]
    )
