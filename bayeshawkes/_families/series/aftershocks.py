"""A record that is mostly one sequence of aftershocks, still under way, and the priors for it.

Such a record cannot tell a baseline from a slow tail, so it gets classical ETAS under generic
priors. All but ``p`` centre on the global average in the table of the USGS's software for
aftershock forecasts (opensha-oaf, vdEGenericETASParams_080919.csv). There an event of magnitude
``M`` has children from magnitude ``m`` up at the rate ``10^(a + M − m) / (t + c)^p`` a day.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import boxcox1p

from bayeshawkes._curves.curves import Constant
from bayeshawkes._curves.specification import Specification
from bayeshawkes._families.shared import Choices
from bayeshawkes._kernels.omori import Omori
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.placeholders import placeholders
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: The generic ``a``.
_A = -2.43

#: Its sd between sequences, from the same table.
_A_SD = 0.395

#: The commonly quoted ``p`` for California. The table's regions have from 0.93 to 1.14, and its
#: average of 0.97 forecasts too many events after Miyagi and L'Aquila.
_P = 1.08

#: The prior sd of its log. It allows from 0.8 to 1.45, as single sequences differ more than
#: regions do.
_P_SD = 0.15

#: The generic ``c``, in days.
_C = 10**-2.565

#: The prior sd of its log, which is the spread between the table's regions.
_C_SD = 2.0

#: The generic productivity: ten times the children for each unit of magnitude.
_PRODUCTIVITY = float(np.log(10))

#: The table holds that fixed. This sd allows from 1.5 to 3.1, and so Miyagi's 2.8.
_PRODUCTIVITY_SD = 0.4

#: The table also holds b at 1. This sd of its log allows from 0.75 to 1.35.
_B_SD = 0.15

#: If nothing came before the sequence, about this share of its events is taken for background.
_BACKGROUND_SHARE = 1e-3

#: The prior sd of the log of the baseline, which allows twenty times as much.
_BASELINE_SD = 1.5

#: Main shocks lie within this many magnitudes of the largest. Smaller ones have a tenth as many
#: children.
_MAIN_SHOCKS = 1.0

#: At most this many are looked at, since a record with more is not one sequence.
_MOST_SHOCKS = 5

#: Marks are magnitudes if their quartiles are at most this far apart: three times as far as in a
#: complete catalogue.
_WIDEST_QUARTILES = 1.5

#: And if the largest lies at most this far above their median, as no earthquake does.
_HIGHEST = 9.0

#: Omori's law must gain this many nats on a steady rate. Chance seldom gives that, and six
#: aftershocks usually do.
_PRICE = 4.0

#: If the largest event opens the record, this share of direct children will do, as theirs may be as
#: many again.
_OWN_SHARE = 0.3

#: A sequence is under way while its rate is this many times the background's.
_UNDER_WAY = 3.0

#: With a smaller share of the events after the largest, too little would be left to check.
_SHARE_AFTER = 0.25

#: The values of ``c`` that are tried, as shares of the time since the first main shock.
_ONSETS = np.geomspace(1e-5, 0.1, 9)

#: The shares of aftershocks among the events that are tried.
_SHARES = np.arange(0.05, 1, 0.1)


class YoungSequence(NamedTuple):
    """A record in which most events follow a few main shocks, whose rate has not yet died down."""

    record: EventRecord
    #: The number of fitted events before the first of those.
    n_before: int

    @classmethod
    def of(cls, record: Series) -> Self | None:
        """Return the sequence, if a record is one."""
        if not isinstance(record, EventRecord) or len(record.windows) > 1 or not len(record):
            return None
        whole, end = record.with_history, record.window[1]
        # The priors rest on the smallest and the largest mark, which a placeholder would set.
        if (marks := whole.mark) is None or placeholders(marks):
            return None
        lower, median, upper = np.quantile(marks, [0.25, 0.5, 0.75])
        if upper - lower > _WIDEST_QUARTILES or not _MAIN_SHOCKS < marks.max() - median < _HIGHEST:
            return None
        main = np.argsort(-marks, kind="stable")[:_MOST_SHOCKS]
        main = main[(marks[main] >= marks.max() - _MAIN_SHOCKS) & (whole.times[main] < end)]
        if not len(main):
            return None
        shocks, sizes = whole.times[main], 10 ** (marks[main] - marks.max())
        gain, share, last = _omori_against_steady(record, shocks, sizes)
        n_before = int(np.sum(record.times < shocks.min()))
        # By chance, the largest would open one record in so many.
        gain += np.log(len(whole)) * (opens := marks.argmax() == 0)
        dominant = share > (_OWN_SHARE if opens else 0.5)
        under_way = share * last * len(record) > _UNDER_WAY * n_before
        return cls(record, n_before) if gain > _PRICE and dominant and under_way else None

    def aftermath(self) -> EventRecord:
        """Return what follows the largest event, with that event and all before it as history."""
        record, whole = self.record, self.record.with_history
        shock = whole.times[np.argmax(np.asarray(whole.mark))]
        later = record.times[record.times > shock]
        if shock < record.window[0] or len(later) < _SHARE_AFTER * len(record):
            return record
        return whole.since((shock + later[0]) / 2)

    def continued_by(self, other: Series) -> EventRecord:
        """Return the record's times, with another :meth:`aftermath` in place of its own."""
        assert isinstance(other, EventRecord)
        record = self.record
        times = np.append(record.times[record.times < other.window[0]], other.times)
        return EventRecord(record.clock, times, record.windows, record.gaps, other.given_resolution)

    def choices(self) -> Choices:
        """Return classical ETAS, with the reasons."""
        whole = self.record.with_history
        marks = np.asarray(whole.mark)
        when = whole.clock.format(whole.times[marks.argmax()])
        return {
            "kernel": (
                Omori(),
                f"Omori: most events belong to the sequence of the magnitude {marks.max():.2g} at "
                f"{when}, which is still under way",
            ),
            "baseline": (Constant(), "constant and low: a spline would take over the aftershocks"),
            "branching": (Constant(), "constant: one sequence shows no drift"),
            "supercritical": (True, "the main shock may lift the mean number of children past 1"),
        }

    def with_priors(self, wanted: Specification) -> tuple[Specification, str]:
        """Give generic priors to all that has the library's own, and say what they are."""
        record, whole = self.record, self.record.with_history
        background = max(self.n_before / 2, _BACKGROUND_SHARE * len(record)) / record.exposure
        # A record that opens with the main shock was chosen for it, so that is no sign of a high
        # baseline. Its term in the likelihood is the baseline itself, which this shift cancels.
        shift = _BASELINE_SD**2 * (self.n_before == 0 and len(whole) == len(record))
        priors = {
            "baseline": (np.log(background) - shift, _BASELINE_SD),
            "productivity": (_PRODUCTIVITY, _PRODUCTIVITY_SD),
            "b_value": (0.0, _B_SD),
        }
        values, caveat = f"productivity {_PRODUCTIVITY:.2g}, b 1", ""
        if isinstance(wanted.kernel, Omori):
            priors["p"], values = (np.log(_P), _P_SD), f"{values}, and the commonly quoted p {_P}"
            if record.clock.unit is None:
                caveat = "; those of a and c need a time_unit"
            else:
                day, marks = record.clock.duration("day", "1D"), np.asarray(whole.mark)
                lags = _C ** (1 - _P) * boxcox1p(2 * whole.span / day / _C, 1 - _P)
                children = 10**_A * np.mean(10 ** (marks - marks.min())) * lags
                priors["c"] = np.log(_C * day), _C_SD
                priors["branching"] = np.log(children), _A_SD * np.log(10)
                values = f"a {_A}, " * bool(wanted.supercritical) + f"c {_C:.2g} days, {values}"
        reason = f"generic, around the USGS's global ETAS values of {values}{caveat}"
        return wanted._replace(priors=priors), reason


def _omori_against_steady(
    record: EventRecord, shocks: Array, sizes: Array
) -> tuple[float, float, float]:
    """Fit the times as a steady rate, plus Omori's law after some shocks of given sizes.

    Returns the gain in log-likelihood, the share of aftershocks, and their density at the record's
    end over an even one.
    """
    (start, end), best = record.window, (-np.inf, 0.0, 0.0)
    lags = np.append(record.times[~np.isin(record.times, shocks)], end)[:, None] - shocks
    for c in _ONSETS * (end - shocks.min()):
        mass = np.log((end - shocks + c) / ((start - shocks).clip(0) + c)) @ sizes
        density = ((lags > 0) / (np.abs(lags) + c)) @ sizes * record.span / mass
        for share in _SHARES:
            best = max(best, (np.log1p(share * (density[:-1] - 1)).sum(), share, density[-1]))
    return best
