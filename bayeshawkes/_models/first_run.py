"""What a second core compiles while a first model is built."""

from collections.abc import Callable

from bayeshawkes._inference import coordinates
from bayeshawkes._kernels import flexible, surface
from bayeshawkes._kernels.moving_weights import add_share_slopes
from bayeshawkes._numerics.ahead import compile_ahead
from bayeshawkes._numerics.jit import is_unprepared


def prepare(data: object, *, automatic: bool) -> None:
    """Hand over what a fit of curves will probably need and the cache lacks, in order of need."""
    jobs: list[Callable[[], None]] = []
    if automatic and getattr(data, "mark", None) is None and is_unprepared(add_share_slopes):
        jobs += [surface.compile_mixing]
    if is_unprepared(coordinates.backward):
        jobs += [coordinates.compile_maps]
        jobs += [flexible.compile_summaries] * automatic
    compile_ahead(jobs)
