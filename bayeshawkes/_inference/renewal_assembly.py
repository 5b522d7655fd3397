"""From a user's arguments to the parts, likelihood and starting point of a renewal model."""

import numpy as np

from bayeshawkes._curves.curves import Constant
from bayeshawkes._curves.part import Part, kernel_parts
from bayeshawkes._curves.priors import Law
from bayeshawkes._curves.walk import roughened
from bayeshawkes._inference.curve_posterior import CurvePosterior
from bayeshawkes._inference.density import refined
from bayeshawkes._inference.renewal_posterior import RenewalPosterior
from bayeshawkes._inference.reports import (
    count_record,
    plan,
    renewal_likelihood,
    reported_rates,
    scales_of,
    stepped,
)
from bayeshawkes._inference.start import start_at, typical_mode
from bayeshawkes._inference.wishes import Wishes, typical_theta
from bayeshawkes._kernels.arrays import typical_lag
from bayeshawkes._records.series import Series
from bayeshawkes._whittle.block_statistics import BlockStatistics

#: An outbreak's branching has a knot for so many reports at most, and between so many knots in all.
_REPORTS_TO_A_KNOT, _KNOTS = 2.5, (6, 80)
#: With a known kernel, the prior expects this share of the quietest rate to be baseline.
_IMPORTED, _IMPORTED_SPREAD, _CLIMBS = 0.02, 1.0, 3


def for_renewal(record: Series, summary: BlockStatistics | None, wishes: Wishes) -> CurvePosterior:
    """Assemble a posterior around the renewal likelihood."""
    counts = count_record(record)
    scales, rates = scales_of(counts), reported_rates(counts)[0]
    wishes = wishes._replace(
        kernel=stepped(wishes.kernel, counts),
        reporting=1.0 if wishes.reporting is None else wishes.reporting,
        dispersion=Constant() if wishes.dispersion is None else wishes.dispersion,
        initial=Constant(),
    )
    kernel, parts = wishes.parts(counts, scales, scales.lags)
    if drifting := [part.name for part in kernel_parts(parts) if part.varies]:
        raise ValueError(
            f"Under likelihood='renewal' {drifting[0]} cannot drift; make it Constant()."
        )
    theta, known = typical_theta(parts), all(part.fixed for part in kernel_parts(parts))
    # The counts cannot tell branching that turns within a generation, or within a few reports.
    generation = typical_lag(type(kernel), theta[None])[0] if known else 0.0
    spacing = max(
        generation, (_REPORTS_TO_A_KNOT if known else 2 * _REPORTS_TO_A_KNOT) / scales.fastest
    )
    wishes = wishes._replace(
        branching=roughened(wishes.branching, int(np.clip(counts.span / spacing + 3, *_KNOTS)))
    )
    kernel, parts = wishes.parts(counts, scales, scales.lags)
    if known and not parts[1].fixed:
        # To know the kernel is to know that most cases have a parent.
        _expect(parts[0], _IMPORTED * scales.mean_density, _IMPORTED_SPREAD)
    _expect(parts[-1], max(rates[:3].mean(), 0.3 * scales.fastest), 1.0)
    likelihood = renewal_likelihood(
        counts,
        plan(counts, kernel, theta, known),
        [len(counts) if part.varies else 1 for part in parts],
        sum(len(part.columns) - 1 for part in parts),
    )
    mode = typical_mode(parts, scales, None)
    mode |= {p.level.name: np.exp(p.level.centre) for p in (parts[0], parts[-1])}
    for _ in range(_CLIMBS):
        mode = refined(mode, parts, likelihood)
    start = start_at(mode, parts, likelihood)
    return RenewalPosterior(counts, kernel, parts, "renewal", likelihood, start, scales, summary)


def _expect(part: Part, centre: float, spread: float) -> None:
    """Move the default prior of a positive level."""
    if part.level.law == Law.NORMAL:
        part.level = part.level._replace(centre=np.log(centre), spread=spread)
