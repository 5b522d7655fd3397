"""From the model flags to a model."""

from argparse import Namespace
from functools import reduce
from itertools import chain
from operator import add
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

import bayeshawkes as bh
from bayeshawkes._cli.given import flag_of, flags_given
from bayeshawkes._cli.kernels import kernels_by_name
from bayeshawkes._cli.reading import number_or_text
from bayeshawkes._curves.curves import Curve
from bayeshawkes._readers.cells import parse_numbers
from bayeshawkes._readers.table import Table
from bayeshawkes._records.data import record_of

#: What a file is read as: ``Events``, ``Counts`` or ``Points``. The flags tell which, at run time.
Data: TypeAlias = Any
#: A ``Model``, a ``NetworkModel`` or a ``SpatialModel``, likewise.
AnyModel: TypeAlias = Any

#: A file of shares becomes a list with an entry for every lag, so its lags must be below this. That
#: is far past any serial interval, and stops a column of dates or codes from filling the memory.
_LAG_LIMIT = 10_000

#: By the model's argument: the flags that give a lag's shares, their step, and its mean and sd.
_LAG_FLAGS = {
    "kernel": ("serial_interval", "serial_step", "serial_gamma"),
    "delay": ("delay", "delay_step", "delay_gamma"),
    "truncation": ("truncation", "truncation_step", "truncation_gamma"),
}
_OUTBREAK_FLAGS = (*chain(*_LAG_FLAGS.values()), "reporting")
_MAGNITUDE_FLAGS = ("magnitude_law", "largest_mark", "detection")
_ONE_SERIES_FLAGS = (
    *_OUTBREAK_FLAGS,
    *_MAGNITUDE_FLAGS,
    "dispersion",
    "start",
    "supercritical",
    "parents",
    "by_trial",
)
_CURVE_FLAGS = ("kernel", "period", "stationary", "likelihood", "until", "forecast")
_NETWORK_FLAGS = (
    "network",
    "support",
    "n_basis",
    "until",
    "stimulus",
    "varying_baseline",
    "period",
)
#: The flags that each kind of model takes. It refuses those of the others.
_FLAGS_BY_MODEL = {
    "one series": (*_CURVE_FLAGS, *_ONE_SERIES_FLAGS),
    "several channels": (*_CURVE_FLAGS, "kernels"),
    "a stationary network": _NETWORK_FLAGS,
    "a point pattern": (
        "kernel",
        "stationary",
        "vary_branching",
        "anisotropic",
        "tiles",
        "n_basis",
    ),
}


def model_of(data: Data, args: Namespace) -> AnyModel:
    """Build the model that the flags ask for."""
    if isinstance(data, bh.Points):
        return _on_the_plane(data, args)
    if args.until is not None:
        late = flags_given(args, _LAG_FLAGS["delay"] + _LAG_FLAGS["truncation"])
        if late:
            raise ValueError(
                "--until scores what follows, which needs complete counts with no delay; leave "
                f"out {late[0]}, or --until."
            )
        if getattr(data, "last_report", None) is not None:
            raise ValueError(
                "--until scores what follows, which needs complete counts. To fit "
                "what was known on a day, use --as-of; or add --without-reports."
            )
        data = data.select(until=number_or_text(args.until))
    if args.network:
        _refuse_other_flags("a stationary network", args)
        size = {} if args.n_basis is None else {"n_basis": args.n_basis}
        support, baseline = number_or_text(args.support), _network_baseline(data, args)
        return bh.NetworkModel(data, support=support, baseline=baseline, **size)
    auto, given = model_arguments(data, args)
    return bh.Model.auto(data, **given) if auto else bh.Model(data, **given)


def model_arguments(data: Data, args: Namespace) -> tuple[bool, dict[str, Any]]:
    """Return whether the flags ask for the automatic model of a series, and what they fix of it.

    ``--kernel`` gives the plain model, unless ``--mark``, ``--start`` or ``--supercritical`` comes
    with it.
    """
    if args.kernel == "cauchy":
        raise ValueError("--kernel cauchy is for a point pattern; for lags, try power-law.")
    several = isinstance(data, bh.Counts) and len(data.channels or ()) > 1
    if several and (outbreak := flags_given(args, _OUTBREAK_FLAGS)):
        raise ValueError(
            f"{outbreak[0]} is for one series, and this is several channels; if they are regions, "
            "give --trial with the column of their labels, or --trial True. Or keep one with "
            "--select."
        )
    _refuse_other_flags("several channels" if len(data.channels or ()) > 1 else "one series", args)
    given = _outbreak(data, args)
    given |= _curves(args, outbreak=bool(given) or args.likelihood == "renewal")
    flags = {
        "likelihood": args.likelihood,
        "start": number_or_text(args.start),
        "kernels": args.kernels and args.kernels.replace("-", "_"),
        "supercritical": args.supercritical or None,
        "dispersion": bh.Constant() if args.dispersion else None,
    }
    given |= {name: value for name, value in flags.items() if value is not None}
    given |= _magnitudes(args)
    if args.kernel is None:
        return True, given
    auto = args.mark is not None or args.start is not None or args.supercritical
    return auto, given | {"kernel": kernels_by_name()[args.kernel]()}


def sampling_of(args: Namespace) -> dict[str, Any]:
    """Return the options of ``fit`` that the flags give. Each model has its own defaults."""
    options = {name: getattr(args, name) for name in ("draws", "tune", "chains", "target_accept")}
    return {name: value for name, value in options.items() if value is not None}


def _magnitudes(args: Namespace) -> dict[str, Any]:
    """Return the arguments of the model that the flags for magnitudes stand for."""
    if args.mark is None and (flags := flags_given(args, _MAGNITUDE_FLAGS)):
        raise ValueError(f"{flags[0]} is for magnitudes; name their column with --mark.")
    if args.magnitude_law is False and args.largest_mark is not None:
        raise ValueError("--no-magnitude-law and --largest-mark contradict each other; keep one.")
    given: dict[str, Any] = {"marks": None} if args.magnitude_law is False else {}
    if args.magnitude_law or args.largest_mark is not None:
        given["marks"] = bh.GutenbergRichter(largest=args.largest_mark)
    if args.detection is not None:
        given["detection"] = bh.Detection() if args.detection else None
    return given


def _refuse_other_flags(kind: str, args: Namespace) -> None:
    """Refuse any flag that belongs only to other kinds of model."""
    for other, names in _FLAGS_BY_MODEL.items():
        foreign = [name for name in names if name not in _FLAGS_BY_MODEL[kind]]
        if flags := flags_given(args, foreign):
            raise ValueError(f"{flags[0]} is for {other}, and this is {kind}; leave it out.")


def _network_baseline(data: Data, args: Namespace) -> Curve | None:
    """Return the sum of the curves that the flags give to a network's baselines, if any."""
    curves: list[Curve] = [bh.Spline()] if args.varying_baseline else []
    curves += [bh.Periodic(number_or_text(period)) for period in args.period]
    if args.stimulus:
        curves.append(_stimulus(data, args.stimulus))
    return reduce(add, curves) if curves else None


def _stimulus(data: Data, periods: list[list[str]]) -> Curve:
    """Return a covariate that is 1 during any of the periods, and otherwise 0."""
    clock, (first, last) = record_of(data).clock, data.window
    ends = np.array(
        [[clock.numbers("--stimulus", number_or_text(x))[0] for x in pair] for pair in periods]
    )
    time = np.unique(np.append(first, ends[(ends > first) & (ends < last)]))
    during = (ends[:, :1] <= time) & (time < ends[:, 1:])
    if not during.any(axis=1).all() or during.any(axis=0).all():
        raise ValueError(
            "--stimulus must give a start and then an end that cover part of the time from "
            f"{clock.format(first)} to {clock.format(last)}; got "
            f"{', '.join(map(' to '.join, periods))}."
        )
    values = during.any(axis=0).astype(float)
    # A covariate must reach the end of the window.
    return bh.Covariate([*values, values[-1]], time=[*time, last], name="stimulus")


def _on_the_plane(points: "bh.Points", args: Namespace) -> "bh.SpatialModel":
    _refuse_other_flags("a point pattern", args)
    if args.stationary and (flags := flags_given(args, ["vary_branching", "n_basis"])):
        raise ValueError(f"--stationary and {flags[0]} contradict each other; keep one.")
    return bh.SpatialModel(
        points,
        baseline=bh.Constant() if args.stationary else bh.Spline(args.n_basis),
        branching=bh.Spline() if args.vary_branching else bh.Constant(),
        kernel=args.kernel or "gaussian",
        anisotropic=args.anisotropic,
        n_tiles=args.tiles,
    )


def _curves(args: Namespace, outbreak: bool) -> dict[str, Any]:
    """Return the arguments of the model that --stationary, --period and --by-trial stand for."""
    given: dict[str, Any] = {"branching": bh.Constant()} if args.stationary else {}
    if args.stationary or args.period or args.by_trial:
        # A baseline that drifts would explain an outbreak's growth, in place of branching.
        baseline: Curve = bh.Constant() if args.stationary or outbreak else bh.Spline()
        for period in args.period:
            baseline += bh.Periodic(number_or_text(period))
        given["baseline"] = baseline + bh.ByTrial() if args.by_trial else baseline
        if args.by_trial and outbreak:
            shared = given.get("branching", bh.Spline())
            given["branching"] = shared + bh.ByTrial(None if args.stationary else bh.Spline())
    return given


def _outbreak(data: Data, args: Namespace) -> dict[str, Any]:
    """Return the arguments of the model that the flags for outbreaks stand for."""
    if not (flags := flags_given(args, _OUTBREAK_FLAGS)):
        return {"likelihood": "renewal"} if args.reported and not args.without_reports else {}
    if not isinstance(data, bh.Counts):
        raise ValueError(
            f"{flags[0]} is for counts; count the events with --to-counts, such as 1D."
        )
    if len(kernels := flags_given(args, ["kernel", "serial_interval", "serial_gamma"])) > 1:
        raise ValueError(f"{' and '.join(kernels)} each give the kernel; keep one.")
    laws = {name: _lag_law(data, args, *names) for name, names in _LAG_FLAGS.items()}
    given: dict[str, Any] = {name: law for name, law in laws.items() if law is not None}
    given["likelihood"] = "renewal"
    if args.reporting is not None:
        given["reporting"] = bh.Periodic(number_or_text(args.reporting))
    return given


def _lag_law(
    data: Data, args: Namespace, shares: str, step: str, gamma: str
) -> "bh.Discrete | bh.Gamma | None":
    """Return the kernel that the flags of those names give, if they give one."""
    if len(flags := flags_given(args, [shares, gamma])) > 1:
        raise ValueError(f"{' and '.join(flags)} each give the same lag; keep one.")
    values = vars(args)
    if values[step] is not None and values[shares] is None:
        raise ValueError(f"{flag_of(step)} is the step of {flag_of(shares)}; give that too.")
    if values[shares] is not None:
        return bh.Discrete(_shares(flags[0], values[shares]), number_or_text(values[step]))
    if values[gamma] is None:
        return None
    clock = record_of(data).clock
    mean, sd = (clock.duration(flags[0], number_or_text(x)) for x in values[gamma])
    return bh.Gamma.from_moments(mean, sd)


def _shares(flag: str, text: str) -> list[float]:
    """Read shares from lag 0 that are typed with commas, or from a file of lags and shares."""
    typed = [number_or_text(part.strip()) for part in text.split(",")]
    if all(isinstance(share, float) for share in typed):
        return typed
    if not Path(text).expanduser().is_file():
        raise ValueError(f"{flag} must be shares such as 0,0.2,0.5,0.3, or a file; got {text!r}.")
    table = Table(text, None, None, None)
    *others, shares = (
        parse_numbers(cells, None, table.sep, False, table.notes) for _, cells in table.rows.items()
    )
    lags = others[0] if others else pd.Series(range(len(shares)))
    whole = (lags >= 0) & (lags % 1 == 0) & (lags < _LAG_LIMIT)
    if len(others) > 1 or not whole.all() or lags.duplicated().any() or shares.isna().any():
        raise ValueError(
            f"The file of {flag} must hold a column of shares, after any column of "
            f"distinct whole lags; {text} has {list(table.rows)}."
        )
    by_lag = dict(zip(lags, shares, strict=True))
    return [float(by_lag.get(lag, 0)) for lag in range(int(lags.max()) + 1)]
