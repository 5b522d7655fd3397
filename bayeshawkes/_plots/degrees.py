"""Longitude and latitude along the edges of a map that is drawn in kilometres."""

from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from bayeshawkes._records.places import Projection

#: An axis has at most this many steps between ticks, since labels such as 141.25° are wide.
_MOST_STEPS = 5


class _RoundDegrees(MaxNLocator):
    """Puts ticks at round degrees, however far the map is zoomed."""

    def __init__(self, degrees: Callable[[Any], Any], kilometres: Callable[[Any], Any]) -> None:
        super().__init__(_MOST_STEPS, steps=[1, 2, 5, 10])
        self._degrees, self._kilometres = degrees, kilometres

    def tick_values(self, vmin: float, vmax: float) -> Any:
        return self._kilometres(super().tick_values(self._degrees(vmin), self._degrees(vmax)))


def label_degrees(ax: Axes, projection: Projection) -> None:
    """Label a map in degrees. Its coordinates stay the kilometres of the projection."""

    def longitude(east: Any) -> Any:
        return projection.degrees(east + 0j).real

    def latitude(north: Any) -> Any:
        return projection.degrees(north * 1j).imag

    for axis, degrees, kilometres in [
        (ax.xaxis, longitude, lambda x: projection.unwrapped(x + 0j).real),
        (ax.yaxis, latitude, lambda y: projection.unwrapped(y * 1j).imag),
    ]:
        axis.set_major_locator(_RoundDegrees(degrees, kilometres))
        axis.set_major_formatter(FuncFormatter(lambda km, _, of=degrees: _label(of(km))))
    ax.set(xlabel="longitude", ylabel="latitude")


def _label(degrees: float) -> str:
    # Adding 0 turns a negative zero into a plain one.
    return f"{round(float(degrees), 6) + 0:.9g}°".replace("-", "−")
