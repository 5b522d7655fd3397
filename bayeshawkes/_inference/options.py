"""The options of ``fit``, checked and put into nutpie's words."""

from typing import Any

from bayeshawkes._checks import one_of, probability, whole_number
from bayeshawkes._compat import adaptation_option

#: Names in ``pm.sample``, and nutpie's for the same thing.
_RENAMED = {"progressbar": "progress_bar", "max_treedepth": "maxdepth"}
_ADAPTATIONS = ("low_rank", "diag", "draw_diag")


def nutpie_options(**options: Any) -> dict[str, Any]:
    """Refuse what would make nutpie hang, panic, or sample badly without a word."""
    if "seed" in options:
        raise TypeError("fit takes its seed as random_seed=, as pm.sample does.")
    if options.pop("nuts_sampler", "nutpie") != "nutpie":
        raise ValueError(
            "fit samples with nutpie; for PyMC's own samplers, use "
            "pm.sample(model=model.pymc_model). Those that need JAX cannot run these likelihoods."
        )
    if not options.get("blocking", True):
        raise ValueError("fit waits for its chains, so it cannot take blocking=False.")
    if options.get("cores") is None:
        options.pop("cores", None)
    for name in ("draws", "tune", "chains", "cores", "max_treedepth", "maxdepth"):
        if name in options:
            options[name] = whole_number(name, options[name], 1)
    options["target_accept"] = probability("target_accept", options["target_accept"])
    adaptation = one_of("adaptation", options.pop("adaptation", "low_rank"), _ADAPTATIONS)
    renamed = {_RENAMED.get(name, name): value for name, value in options.items()}
    return {"save_warmup": False} | renamed | adaptation_option(adaptation)
