"""Maps of places that came in degrees."""

import numpy as np
import pytest

import bayeshawkes as bh
from bayeshawkes._findings import collected_findings


@pytest.mark.parametrize("centre", [(13.4, 42.3), (-70.2, -33.1), (180.0, 0.0)])
def test_each_event_lies_at_its_own_longitude_and_latitude(centre):
    times = bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 200), random_seed=1).times
    degrees = np.random.default_rng(1).normal(centre, 0.3, (len(times), 2))
    events = bh.Events(times, location=degrees, degrees=True)
    with collected_findings():
        model = bh.Model(events, baseline=bh.Constant(), branching=bh.Constant())
        mode = model.find_map()
        axes = bh.plot_places(model, mode, model.forecast(mode, 5, 10, random_seed=1))
    for ax in axes[::2]:
        assert (ax.get_xlabel(), ax.get_ylabel()) == ("longitude", "latitude")
        for axis, dots, true in zip(
            (ax.xaxis, ax.yaxis), events.location.T, degrees.T, strict=True
        ):
            labels = [x.get_text().replace("−", "-").rstrip("°") for x in axis.get_ticklabels()]
            assert max(map(len, labels)) <= 5
            read = np.interp(dots, axis.get_ticklocs(), np.array(labels, float))
            np.testing.assert_allclose(read, true, atol=0.005)
