"""The one path from a posterior to a fit: sample, report, score and diagnose.

A model may have further posteriors that share no parameter with its main one, as that of the places
of events does. They are independent, so to join their draws one by one is exact.
"""

import json
from collections.abc import Iterator, Sequence, Sized
from typing import Any

import numpy as np
import xarray as xr

from bayeshawkes._compat import groups_of, make_fit
from bayeshawkes._findings import (
    Finding,
    collected_findings,
    describe_findings,
    note,
    rebuild_findings,
)
from bayeshawkes._inference import sampler
from bayeshawkes._inference.comparability import guarded
from bayeshawkes._inference.convergence import divergences, poor_mixing, report_unsettled
from bayeshawkes._inference.options import is_short, nutpie_options
from bayeshawkes._inference.parametric import CurvePosterior
from bayeshawkes._inference.posterior import Posterior
from bayeshawkes._inference.ridges import RidgeSampler
from bayeshawkes._inference.trial_rates import with_trial_rates
from bayeshawkes._inference.warm import Earlier, warmed
from bayeshawkes._numerics.progress import doing
from bayeshawkes._numerics.threads import map_in_threads
from bayeshawkes._results import check_size, posterior_of
from bayeshawkes._typing import Fit

#: A likelihood that reads fewer bytes than this is over before another thread can take the GIL.
_WORTH_THREADS = 2**18


def sample_posterior(
    main: Posterior,
    others: Sequence[Posterior],
    rng: np.random.Generator,
    warm_start: Fit = None,
    **given: Any,
) -> Fit:
    """Sample with NUTS, and warn if the result should not be trusted."""
    options = nutpie_options(main.sampler_defaults, **given)
    earlier = None if warm_start is None else Earlier.of(warm_start)
    with collected_findings(silent=False) as of_start:
        groups, unmixed = _sample(main, rng, earlier, given)
        unsettled = [unmixed]
        for other in others:
            own, unmixed = _sample(other, rng, earlier, given)
            groups, unsettled = _joined(groups, own), [*unsettled, unmixed]
    variables = groups["posterior"]
    groups["log_likelihood"] = _pointwise(main, variables, options.get("cores"))
    groups["observed_data"] = main.totals.to_dataset().merge(main.likelihood.observed_data)

    with collected_findings(silent=False) as findings:
        for posterior in (main, *others):
            posterior.diagnose(variables)
        faults = [f for f in (divergences(groups["sample_stats"]), *unsettled) if f is not None]
        report_unsettled(faults, options["draws"], options["tune"], main.sampler_defaults)
    groups["posterior"] = _with_findings(variables, of_start + findings)
    return guarded(make_fit(with_trial_rates(groups, main)))


def posterior_mode(
    main: CurvePosterior, others: Sequence[CurvePosterior], priors: bool
) -> xr.Dataset:
    """Return the variables of a fit at the mode, with or without the priors on the levels."""
    with collected_findings(silent=False) as findings:
        mode = main.mode(priors)
        for other in others:
            mode = _merged(mode, other.mode(priors))
    return _with_findings(mode, findings)


def findings_of(fit: Fit, posteriors: Sequence[Posterior]) -> list[Finding]:
    """Return what was found when a fit was made; or if it holds no such list, diagnose it now."""
    variables = posterior_of(fit)
    if "findings" in variables.attrs:
        return rebuild_findings(json.loads(variables.attrs["findings"]))
    with collected_findings() as findings:
        for posterior in posteriors:
            posterior.diagnose(variables)
    faults = []
    if not isinstance(fit, xr.Dataset) and "sample_stats" in (groups := groups_of(fit)):
        faults = [divergences(groups["sample_stats"])]
        faults += [poor_mixing(p.monitored(p.report(variables))) for p in posteriors]
    return findings + [fault for fault in faults if fault is not None]


def _sample(
    posterior: Posterior,
    rng: np.random.Generator,
    earlier: Earlier | None,
    given: dict[str, Any],
) -> tuple[dict[str, xr.Dataset], Finding | None]:
    """Return the groups of one posterior, and any finding that its chains have not mixed."""
    options = nutpie_options(posterior.sampler_defaults, **given)
    total = options["draws"] * options["chains"]
    check_size(total * posterior.size, "ask for fewer draws or chains")
    # Short chains are meant to be quick, so only those of full length get a further run.
    if earlier is not None and (warm := warmed(posterior, earlier.draws, rng)):
        shortened = earlier.options(posterior, given)
        groups, unmixed = _reported(posterior, sampler.sample(warm, rng, **shortened))
        fault = unmixed or divergences(groups["sample_stats"])
        if fault is None or options["draws"] < posterior.sampler_defaults.draws:
            return groups, unmixed
        note(
            "cold-start",
            "The chains did not settle from the warm start, so they were run again, tuned in full.",
            "Leave warm_start out, to save the time of the first run.",
        )
    along_ridge = RidgeSampler.of(posterior, rng, given)
    for groups in along_ridge.attempts() if along_ridge else _attempts(posterior, rng, options):
        reported, unmixed = _reported(posterior, groups)
        if unmixed is None or is_short(options):
            break
    return reported, unmixed


def _attempts(
    posterior: Posterior, rng: np.random.Generator, options: dict[str, Any]
) -> Iterator[dict[str, xr.Dataset]]:
    """Yield the groups of a run that nutpie tunes; and for a ridge, those of a longer one."""
    yield (groups := posterior.sample(rng, **options))
    if posterior.ridged:
        longer = sampler.longer_paths(options, groups["sample_stats"], 2)
        yield posterior.sample(rng, **options | longer)


def _reported(
    posterior: Posterior, groups: dict[str, xr.Dataset]
) -> tuple[dict[str, xr.Dataset], Finding | None]:
    with doing("Checking the chains"):
        variables = posterior.with_free_variables(posterior.report(groups["posterior"]))
        unmixed = poor_mixing(posterior.monitored(variables))
    return groups | {"posterior": posterior.signed(variables)}, unmixed


def _joined(groups: dict[str, xr.Dataset], own: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Add the draws of an independent posterior. A draw has diverged if either half has."""
    joined = {
        n: _merged(groups[n], own[n]) for n in groups.keys() & {"posterior", "warmup_posterior"}
    }
    diverging = groups["sample_stats"]["diverging"] | own["sample_stats"]["diverging"]
    return groups | joined | {"sample_stats": groups["sample_stats"].assign(diverging=diverging)}


def _merged(main: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    return main.assign(other.data_vars).assign_attrs(other.attrs | main.attrs)


def _with_findings(variables: xr.Dataset, findings: Sequence[Finding]) -> xr.Dataset:
    return variables.assign_attrs(findings=json.dumps(describe_findings(findings)))


def _pointwise(posterior: Posterior, variables: xr.Dataset, cores: int | None) -> xr.Dataset:
    likelihood = posterior.pointwise_terms
    if sum(array.nbytes for array in likelihood.arguments) < _WORTH_THREADS:
        cores = 1
    terms = np.array(
        map_in_threads(lambda values: likelihood(values)[0], posterior.values(variables), cores)
    )
    coords: dict[str, Sized] = {
        "chain": variables["chain"],
        "draw": variables["draw"],
        likelihood.dims[0]: np.arange(terms.shape[1]),
    }
    pointwise = xr.DataArray(terms.reshape([len(x) for x in coords.values()]), coords)
    attrs = {"fingerprint": likelihood.fingerprint}
    return xr.Dataset({likelihood.name: pointwise}, attrs=attrs)
