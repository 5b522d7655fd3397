import json

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh

CASES = [
    "exp_T1000_bin1",
    "exp_T4000_bin0.5",
    "exp_T8000_bin2",
    "gaussian_T4000_bin1",
    "pareto3_T4000_bin1",
    "powerlaw_T2000_bin1",
]
NAMES = {
    "eta": "baseline",
    "mu": "branching",
    "beta": "rate",
    "nu": "mean",
    "theta": "shape",
    "a": "scale",
}


def ours(params):
    """Translate the parameters of the R package hawkesbow 1.0.3."""
    return {NAMES.get(k, "sd"): v**0.5 if k == "sigma2" else v for k, v in params.items()}


@pytest.fixture(params=CASES)
def case(request, shared):
    folder = shared / "reference/hawkesbow"
    case = json.loads((folder / "hawkesbow_reference.json").read_text())["cases"][request.param]
    case["counts"] = bh.Counts(pd.read_csv(folder / case["file"])["count"], case["binsize"])
    name = case["kernel"]
    case["kernel"] = (lambda **k: bh.Pareto(3, **k)) if name == "Pareto3" else getattr(bh, name)
    return case


def density(case, params, omega):
    params, size = ours(params), case["binsize"]
    process = bh.Process(params.pop("baseline"), params.pop("branching"), case["kernel"](**params))
    return 2 * np.pi * size * process.spectrum(0, np.divide(omega, size), bin_size=size).values


def test_density_matches_hawkesbow(case):
    np.testing.assert_allclose(
        density(case, case["true_params"], case["omega"]), case["f1_trunc2000"], rtol=3e-4
    )


def test_estimate_matches_hawkesbow(case):
    estimate, theirs = (
        bh.whittle_mle(case["counts"], case["kernel"]()),
        case["fit_trunc200"]["params"],
    )
    y = case["counts"].counts
    f = density(case, theirs, 2 * np.pi * np.arange(1, len(y) // 2 + 1) / len(y))
    assert estimate.objective <= np.sum(np.log(f) + np.abs(np.fft.rfft(y)[1:]) ** 2 / len(y) / f)
    if case["kernel"] is not bh.PowerLaw:
        assert {n: estimate.params[n] for n in ours(theirs)} == pytest.approx(
            ours(theirs), rel=0.01
        )


def test_standard_errors_match_the_spread_of_a_sparse_process():
    """Here the fourth cumulant makes the spread over twice what the Hessian alone would give."""
    process = bh.Process(0.05, 0.6, bh.Exponential(0.5))
    fits = [
        bh.whittle_mle(process.simulate((0, 16_000), s).to_counts(1), bh.Exponential())
        for s in range(60)
    ]
    spread = pd.DataFrame([fit.params for fit in fits]).std()
    claimed = pd.DataFrame([fit.standard_errors for fit in fits[:3]]).mean()
    np.testing.assert_allclose(claimed / spread, 1, atol=0.3)


def test_bad_input(events):
    with pytest.raises(TypeError, match="to_counts"):
        bh.whittle_mle(events, bh.Exponential())
    with pytest.raises(ValueError, match="missing bins"):
        bh.whittle_mle(bh.Counts([1, np.nan] * 20), bh.Exponential())
    with pytest.raises(TypeError, match="number or left out"):
        bh.whittle_mle(events.to_counts(1), bh.Exponential(bh.Spline()))


def test_channels_are_refused_with_advice_that_works(events):
    channel = np.arange(len(events)) % 2
    counts = bh.Events(events.times, events.window, channel=channel).to_counts(1)
    with pytest.raises(ValueError, match=r"2 channels.*counts\.select\(\)"):
        bh.whittle_mle(counts, bh.Exponential())
    plain = bh.whittle_mle(events.to_counts(1), bh.Exponential())
    for one in (counts.select(), bh.Counts([counts.select().counts], channel=["a"])):
        assert bh.whittle_mle(one, bh.Exponential()).params == plain.params
