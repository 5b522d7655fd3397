"""The findings of flaws in a record name the options that mend them."""

import numpy as np

import bayeshawkes as bh
from bayeshawkes._findings import Option, collected_findings
from bayeshawkes._periodogram.flaws import check_holes, check_written_times
from bayeshawkes._periodogram.inhibition import check_inhibition


def finding_of(check, events, *arguments):
    with collected_findings() as findings:
        assert check(events._record, *arguments)
    (finding,) = findings
    return finding.code, {p.name: p.value for p in finding.remedy.pieces if isinstance(p, Option)}


def test_a_hole_among_numbers_names_gaps_and_not_days():
    times = np.random.default_rng(1).uniform(0, 1000, 3000)
    events = bh.Events(times[np.abs(times - 500) > 20], (0, 1000))
    assert finding_of(check_holes, events) == ("holes", {"gaps": None})


def test_nudged_ties_name_the_resolution():
    cells = np.sort(np.random.default_rng(1).integers(0, 1000, 3000))
    times = cells + 1e-6 * (np.arange(3000) - np.searchsorted(cells, cells))
    assert finding_of(check_written_times, bh.Events(times)) == ("nudged-ties", {"resolution": 1})
    assert not check_written_times(bh.Events(times, resolution=1)._record)


def test_inhibition_names_a_model_that_shows_it():
    events = bh.Events(np.cumsum(0.5 + np.random.default_rng(1).exponential(1, 1000)))
    assert finding_of(check_inhibition, events, None) == ("inhibition", {"network": True})
    assert bh.NetworkModel(events, support=0.5, n_basis=1).data is events
