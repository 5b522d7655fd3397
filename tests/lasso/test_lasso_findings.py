"""What the Lasso warns of, and that following the remedy works."""

import numpy as np
import pytest

import bayeshawkes as bh
from bayeshawkes._findings import collected_findings

RNG = np.random.default_rng(1)
TIMES, CHANNEL = RNG.uniform(0, 100, 300), RNG.choice(["a", "b"], 300)
EXTRAS = {
    "unused-marks": {"mark": RNG.exponential(0.4, 300)},
    "unused-places": {"location": RNG.normal(size=(300, 2))},
}


def found(estimator, events, support=0.1):
    with collected_findings() as findings:
        estimator(events, support=support, n_basis=2)
    return {finding.code: finding.remedy for finding in findings}


@pytest.mark.parametrize("estimator", [bh.lasso, bh.NetworkModel])
@pytest.mark.parametrize("code", EXTRAS)
@pytest.mark.remedy("unused-marks", "unused-places")
def test_unused_marks_and_places_are_warned_of_until_left_out(estimator, code):
    remedies = found(estimator, bh.Events(TIMES, (0, 100), channel=CHANNEL, **EXTRAS[code]))
    assert list(remedies) == [code]
    assert f"leave out {min(EXTRAS[code])}=" in remedies[code]
    assert found(estimator, bh.Events(TIMES, (0, 100), channel=CHANNEL)) == {}


@pytest.mark.parametrize(
    ("code", "variable"), [("unused-marks", "productivity"), ("unused-places", "spread")]
)
@pytest.mark.remedy("unused-marks", "unused-places")
def test_the_advised_model_reads_what_the_lasso_does_not(code, variable):
    events = bh.Events(TIMES, (0, 100), channel=CHANNEL, **EXTRAS[code])
    assert found(bh.lasso, events)[code].endswith("events.select(label), and use Model.auto.")
    assert found(bh.lasso, events.select("a"))[code].endswith("To model them, use Model.auto.")
    with collected_findings() as findings:
        assert variable in bh.Model.auto(events.select("a")).find_map()
    assert code not in [finding.code for finding in findings]


def test_equal_marks_and_descriptive_estimates_get_no_warning():
    assert found(bh.lasso, bh.Events(TIMES, (0, 100), mark=np.ones(300))) == {}
    events = bh.Events(TIMES, (0, 100), **EXTRAS["unused-marks"], **EXTRAS["unused-places"])
    with collected_findings() as findings:
        bh.lasso_intensity(events)
        bh.kernel_mean_density(events)
    assert findings == []


def test_a_shorter_support_uses_a_short_period():
    events = bh.Events(TIMES[(TIMES < 0.4) | (TIMES > 1)], (0, 100), gaps=[(0.4, 1)])
    assert found(bh.lasso, events, support=0.5) == {"short-periods": "To use them, lower support."}
    assert found(bh.lasso, events, support=0.1) == {}
