"""A Hawkes process on the plane, whose surfaces are known."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayeshawkes._checks import is_number, positive_number, whole_number
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING, Parameter, checked
from bayeshawkes._moments.bartlett import mean_density
from bayeshawkes._moments.dispersal import plane_kernel, plane_spectrum, stretches
from bayeshawkes._numerics.progress import announced
from bayeshawkes._numerics.seeds import either_seed, generator
from bayeshawkes._processes.inputs import KnownSurface
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.points import Points, points_around
from bayeshawkes._records.rasters import Raster, edges_between, middles
from bayeshawkes._records.regions import parse_region
from bayeshawkes._results import drop_scalars
from bayeshawkes._simulate.limits import MAX_EVENTS
from bayeshawkes._simulate.plane import simulate_plane
from bayeshawkes._typing import Array, Bounds, Seed

#: A simulation holds a function constant within this many cells along each side. Time and memory
#: grow with the square of it.
_CELLS = 512


class SpatialProcess:
    """A locally stationary Hawkes process on the plane, to simulate from or to compare a fit with.

    Points without a parent fall at the rate ``baseline(s)``. A point at ``p`` has children at the
    rate ``branching(s) · h(s − p)``, and so has each of those.

    Parameters
    ----------
    baseline, branching : float or callable
        A number, or a vectorised function of ``x`` and ``y``. Branching is from 0 to below 1.
    scale : float
        The Gaussian's standard deviation along each axis, or the Cauchy's scale.
    kernel : {"gaussian", "cauchy"}
        The law ``h`` of the step from parent to child.
    aspect, angle : float
        The kernel is ``scale · √aspect`` wide at ``angle`` degrees anticlockwise from the x axis,
        and ``scale / √aspect`` across.

    Examples
    --------
    >>> float(SpatialProcess(baseline=1.0, branching=0.5, scale=0.2).mean_density(0, 0))
    2.0
    """

    def __init__(
        self,
        baseline: KnownSurface,
        branching: KnownSurface,
        scale: float,
        *,
        kernel: str = "gaussian",
        aspect: float = 1.0,
        angle: float = 0.0,
    ) -> None:
        self._surfaces, self._kernel = {BASELINE: baseline, BRANCHING: branching}, kernel
        plane_kernel(kernel)
        if not is_number(angle) or not np.isfinite(angle):
            raise ValueError(f"angle must be a number of degrees, got {angle!r}.")
        self._shape = {"aspect": positive_number("aspect", aspect), "angle": angle}
        self._theta = np.array([positive_number("scale", scale), *stretches(aspect, angle)])
        for parameter, surface in self._surfaces.items():
            if not callable(surface):
                if not is_number(surface):
                    raise TypeError(
                        f"In a SpatialProcess, {parameter.name} must be a number or a function of "
                        f"x and y, got {surface!r}. To estimate it, use a SpatialModel."
                    )
                checked(parameter, surface)

    def surfaces(self, x: ArrayLike, y: ArrayLike) -> xr.Dataset:
        """Return the baseline, branching and mean density, on the grid of ``x`` by ``y``.

        Parameters
        ----------
        x, y : float or array_like
            The axes of a grid. A single number leaves no dimension in the result.

        Returns
        -------
        xarray.Dataset
            ``baseline``, ``branching`` and ``mean_density``, over (y, x).
        """
        axes = {"y": Clock().numbers("y", y), "x": Clock().numbers("x", x)}
        values = {p.name: (("y", "x"), self._read(p, **axes)) for p in self._surfaces}
        surfaces = xr.Dataset(values, axes)
        surfaces["mean_density"] = mean_density(surfaces.baseline, surfaces.branching)
        return drop_scalars(surfaces, x=x, y=y)

    def mean_density(self, x: ArrayLike, y: ArrayLike) -> xr.DataArray:
        """Return ``baseline / (1 − branching)``, the local number of points in a unit of area.

        Parameters
        ----------
        x, y : float or array_like
            The axes of a grid. A single number leaves no dimension in the result.

        Returns
        -------
        xarray.DataArray
            The density, over (y, x).
        """
        return self.surfaces(x, y).mean_density

    def spectrum(
        self, x: ArrayLike, y: ArrayLike, omega: ArrayLike, *, angle: float = 0.0
    ) -> xr.DataArray:
        """Return the local Bartlett density, over ``y``, ``x`` and the wave number ``omega``.

        It is ``m/(2π)² · |1 − branching · ĥ|⁻²``, for waves that travel at ``angle`` degrees.

        Parameters
        ----------
        x, y : float or array_like
            The axes of a grid. A single number leaves no dimension in the result.
        omega : float or array_like
            Wave numbers, in radians for each unit of length.
        angle : float, default 0
            The direction of the waves, in degrees anticlockwise from the x axis.

        Returns
        -------
        xarray.DataArray
            The density, over (y, x, omega).
        """
        coords = {n: Clock().numbers(n, v) for n, v in [("y", y), ("x", x), ("omega", omega)]}
        baseline, branching = (self._read(p, coords["x"], coords["y"]) for p in self._surfaces)
        waves = coords["omega"] * np.exp(1j * np.radians(angle))
        density = plane_spectrum(
            plane_kernel(self._kernel), baseline, branching, self._theta[None], waves
        )
        return drop_scalars(xr.DataArray(density, coords, name="spectrum"), x=x, y=y, omega=omega)

    @announced("Simulating")
    def simulate(
        self,
        window: Bounds | xr.DataArray,
        seed: Seed = None,
        *,
        max_events: int = MAX_EVENTS,
        random_seed: Seed = None,
    ) -> Points:
        """Draw one pattern, with the children of parents that lie outside the window.

        Parameters
        ----------
        window : array_like or xarray.DataArray
            A rectangle, a polygon or a mask, as for :class:`Points`. A function is read in 512 by
            512 cells across it, and keeps its value at the edge beyond.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws. A ``SeedSequence`` or a ``RandomState`` serves too.
        max_events : int, default 50,000,000
            A larger simulation raises ``ValueError``. It is never cut short.
        random_seed : int or numpy.random.Generator, optional
            Another name for ``seed``, as in PyMC. Pass only one of the two.

        Returns
        -------
        Points
            The points within the window.

        Examples
        --------
        >>> process = SpatialProcess(baseline=1.0, branching=0.5, scale=0.2)
        >>> points = process.simulate([(0, 30), (0, 30)], random_seed=1)
        >>> round(len(points) / 900)
        2
        """
        seed = either_seed(seed, random_seed)
        region, limit = parse_region(window), whole_number("max_events", max_events, 1)
        size = _CELLS if any(map(callable, self._surfaces.values())) else 1
        x, y = edges_between(*region.corners, size, size)
        baseline, branching = (self._read(p, middles(x), middles(y)) for p in self._surfaces)
        kernel, rng = plane_kernel(self._kernel), generator(seed)
        places = simulate_plane(
            kernel, Raster(x, y, baseline), branching, self._theta, region, rng, limit
        )
        return points_around(Pattern(places, region))

    def __repr__(self) -> str:
        given: dict[str, object] = {p.name: surface for p, surface in self._surfaces.items()}
        given |= {"scale": float(self._theta[0]), "kernel": self._kernel}
        given |= self._shape if self._shape["aspect"] != 1 else {}
        return f"SpatialProcess({', '.join(f'{n}={value!r}' for n, value in given.items())})"

    def _read(self, parameter: Parameter, x: Array, y: Array) -> Array:
        surface = self._surfaces[parameter]
        values = checked(parameter, surface(*np.meshgrid(x, y)) if callable(surface) else surface)
        if values.shape not in ((), (len(y), len(x))):
            raise ValueError(
                f"{parameter.name} must return one value for each place, got shape {values.shape}."
            )
        return values + np.zeros((len(y), len(x)))
