"""The options of ``fit``, checked and put into nutpie's words."""

from typing import Any, NamedTuple

from bayeshawkes._checks import one_of, probability, whole_number
from bayeshawkes._compat import adaptation_option

#: Names in ``pm.sample``, and nutpie's for the same thing.
_RENAMED = {"progressbar": "progress_bar", "max_treedepth": "maxdepth"}
_ADAPTATIONS = ("low_rank", "diag", "draw_diag")


class SamplerDefaults(NamedTuple):
    """The settings with which a posterior is sampled, unless the user gives others."""

    draws: int = 1000
    tune: int = 600
    target_accept: float = 0.9
    #: How nutpie adapts its mass matrix. With hundreds of parameters ``"diag"`` is the cheaper.
    adaptation: str = "low_rank"


def is_short(options: dict[str, Any]) -> bool:
    """Tell whether chains are meant to be quick, and so get no further run and no longer paths."""
    return options["draws"] < SamplerDefaults().draws


def nutpie_options(defaults: SamplerDefaults, **given: Any) -> dict[str, Any]:
    """Fill in defaults, and refuse what would make nutpie hang, panic or quietly go wrong."""
    open_ended = (*defaults._fields, "cores")
    given = {name: x for name, x in given.items() if x is not None or name not in open_ended}
    options = defaults._asdict() | given
    if "seed" in options:
        raise TypeError("fit takes its seed as random_seed=, as pm.sample does.")
    if options.pop("nuts_sampler", "nutpie") != "nutpie":
        raise ValueError(
            "fit samples with nutpie; for PyMC's own samplers, use "
            "pm.sample(model=model.pymc_model). Those that need JAX cannot run these likelihoods."
        )
    if not options.get("blocking", True):
        raise ValueError("fit waits for its chains, so it cannot take blocking=False.")
    for name in ("draws", "tune", "chains", "cores", "max_treedepth", "maxdepth"):
        if name in options:
            options[name] = whole_number(name, options[name], 1)
    options["target_accept"] = probability("target_accept", options["target_accept"])
    adaptation = one_of("adaptation", options.pop("adaptation"), _ADAPTATIONS)
    renamed = {_RENAMED.get(name, name): value for name, value in options.items()}
    return {"save_warmup": False} | renamed | adaptation_option(adaptation)
