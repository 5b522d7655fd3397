"""The model of a point pattern that users build, print, fit and query."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayeshawkes._curves.curves import Constant, CurveLike, Spline
from bayeshawkes._families.plane.build import PlaneSpecification
from bayeshawkes._families.plane.family import FEW_PLACES, PlaneFamily
from bayeshawkes._families.shared import SPECTRUM_FREQUENCIES
from bayeshawkes._models.base import BaseModel
from bayeshawkes._numerics.progress import announced
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.points import Points
from bayeshawkes._records.rasters import as_given
from bayeshawkes._results import drop_scalars
from bayeshawkes._typing import Fit, Tensor, TensorLike

_SPLINE = Spline()
_CONSTANT = Constant()


class SpatialModel(BaseModel):
    """A Bayesian Hawkes model of a point pattern, as :class:`SpatialProcess` defines it.

    A fit holds ``baseline``, ``branching`` and ``mean_density``, over ``y`` and ``x`` if they vary;
    ``scale``; and any ``aspect`` and ``angle``. The coordinate ``inside`` marks the places in the
    window. Its log-likelihood has a term for each tile.

    Parameters
    ----------
    points : Points
        The pattern.
    baseline, branching : curve or float
        ``Constant()``; ``Spline()`` for a smooth surface; ``Covariate(map)``; a sum of them; or a
        number to hold the parameter fixed.
    scale : Constant or float
        The Gaussian's standard deviation along each axis, or the Cauchy's scale.
    kernel : {"gaussian", "cauchy"}
        The law of the step from parent to child. The second has a heavy tail.
    anisotropic : bool, default False
        Whether to learn the ``aspect`` and the ``angle`` of an elliptical kernel.
    n_tiles : int, optional
        About how many tiles the window is cut into. By default ``0.4 √points``, from 9 to 64, and
        fewer if the clusters would not fit. More show finer surfaces, and fewer, wider clusters.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> points = bh.SpatialProcess(1000, 0.5, 0.005).simulate([(0, 1), (0, 1)], random_seed=1)
    >>> model = bh.SpatialModel(points, baseline=bh.Constant())
    >>> round(float(model.find_map()["branching"]), 1)
    0.5
    """

    _family: PlaneFamily

    def __init__(
        self,
        points: Points,
        *,
        baseline: CurveLike = _SPLINE,
        branching: CurveLike = _CONSTANT,
        scale: CurveLike = _CONSTANT,
        kernel: str = "gaussian",
        anisotropic: bool = False,
        n_tiles: int | None = None,
    ) -> None:
        wanted = PlaneSpecification(baseline, branching, scale, kernel, anisotropic, n_tiles)
        self._build(points, lambda: (PlaneFamily.build(points, wanted._asdict()), {}))

    @property
    def tiles(self) -> pd.DataFrame:
        """The centre, area, count and weight of each tile, which is one term of the likelihood."""
        posterior = self._family.posterior
        tiling, pilot = posterior.statistics.tiling, posterior.statistics.pilot
        x, y = as_given(tiling.centre.real, tiling.centre.imag, posterior.record.projection)
        columns = {"x": x, "y": y, "area": tiling.area, "count": posterior.totals}
        weight = pilot.weights.whittle / pilot.overdispersion
        return pd.DataFrame(columns | {"weight": weight}).rename_axis("tile")

    def summary(  # type: ignore[override]
        self,
        idata: Fit,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        *,
        prob: float = 0.9,
    ) -> pd.DataFrame:
        """Tabulate as :meth:`Model.summary` does, at places in the stead of times.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        x, y : array_like, optional
            The axes of a grid. By default, those of three by three places that lie in the window.
        prob : float, default 0.9
            The probability between ``lower`` and ``upper``.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, and if it varies, for each place.

        Examples
        --------
        >>> import bayeshawkes as bh
        >>> points = bh.SpatialProcess(1000, 0.5, 0.005).simulate([(0, 1), (0, 1)], random_seed=1)
        >>> model = bh.SpatialModel(points, baseline=bh.Constant())
        >>> model.summary(model.find_map())["parameter"].tolist()
        ['baseline', 'branching', 'scale', 'mean_density']
        """
        return self._tabulated(self._family.estimates(idata, x=x, y=y), idata, prob)

    @announced("Computing the surfaces")
    def surfaces(
        self, idata: Fit, x: ArrayLike | None = None, y: ArrayLike | None = None
    ) -> xr.Dataset:
        """Evaluate every parameter of a fit.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        x, y : array_like, optional
            The axes of any grid within the window. By default, those of the fit.

        Returns
        -------
        xarray.Dataset
            The draws of each parameter, over (y, x) if it varies.
        """
        surfaces = self._family.posterior.surfaces(self._draws(idata), *self._family.axes(x, y))
        return drop_scalars(surfaces, x=x, y=y)

    @announced("Computing the spectrum")
    def spectrum(
        self,
        idata: Fit,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        omega: ArrayLike | None = None,
        *,
        angle: float = 0.0,
    ) -> xr.DataArray:
        """Return each draw's local Bartlett density, as :meth:`SpatialProcess.spectrum` does.

        Parameters
        ----------
        idata : fit
            The result of :meth:`fit` or :meth:`find_map`.
        x, y : array_like, optional
            The axes of a grid. By default, three by three places.
        omega : array_like, optional
            Wave numbers. By default, 50 across the bands.
        angle : float, default 0
            The direction of the waves, in degrees from the x axis.

        Returns
        -------
        xarray.DataArray
            Over (y, x, omega).
        """
        posterior, (across, up) = self._family.posterior, self._family.axes(x, y, FEW_PLACES)
        lowest, highest = np.abs(posterior.statistics.waves[[0, -1]])
        grid = np.geomspace(lowest, highest, SPECTRUM_FREQUENCIES) if omega is None else omega
        omegas = Clock().numbers("omega", grid)
        waves = omegas * np.exp(1j * np.radians(angle))
        array = posterior.spectrum(self._draws(idata), across, up, waves).rename("spectrum")
        return drop_scalars(
            array.assign_coords(x=across, y=up, omega=omegas), x=x, y=y, omega=omega
        )

    def observe(
        self,
        name: str,
        *,
        baseline: TensorLike,
        branching: TensorLike,
        scale: TensorLike,
        aspect: TensorLike | None = None,
        angle: TensorLike = 0.0,
    ) -> Tensor:
        """Add this model's likelihood, without its priors, to the current ``pm.Model``.

        Each parameter is a scalar, or has one value for each row of :attr:`tiles`.

        Parameters
        ----------
        name : str
            The name of the observed variable. Its log-likelihood has the dimension
            ``{name}_block``, which runs over the tiles.
        baseline, branching, scale : tensor_like
            As in :class:`SpatialProcess`.
        aspect : tensor_like, optional
            The ratio of an elliptical kernel's axes. Without it the kernel is round.
        angle : tensor_like, default 0
            The direction of the long axis, in degrees.

        Returns
        -------
        TensorVariable
            The observed variable.
        """
        from bayeshawkes._families.plane.graph import observe_pattern

        statistics, kernel = self._family.posterior.statistics, self._family.posterior.kernel
        return observe_pattern(
            name, statistics, kernel, (baseline, branching, scale), aspect, angle
        )
