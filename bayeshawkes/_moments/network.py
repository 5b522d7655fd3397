"""Second-order properties of a linear network, whose interactions are step functions."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayeshawkes._records.clock import Clock
from bayeshawkes._results import drop_scalars
from bayeshawkes._typing import Array

#: This many complex numbers take 2 GB. A larger spectrum is refused before it exhausts memory.
_LARGEST_RESULT = 2**27


def spectral_radius(strength: Array) -> Array:
    """Return the largest absolute eigenvalue of each (target, source) matrix."""
    return np.abs(np.linalg.eigvals(strength)).max(axis=-1)


def matrix_spectrum(
    baseline: xr.DataArray, interactions: xr.DataArray, omega: ArrayLike
) -> xr.DataArray:
    """Return ``(I − H)⁻¹ diag(m) (I − H)⁻* / 2π``, over any leading dimensions of the inputs."""
    omegas, lags = Clock().numbers("omega", omega), interactions["lag"].to_numpy()
    interactions = interactions.transpose(..., "target", "source", "lag")
    frame = interactions.isel(target=0, source=0, lag=0, drop=True)
    labels, step, values = interactions["target"].to_numpy(), 2 * lags[0], interactions.to_numpy()
    if frame.size * len(omegas) * len(labels) ** 2 > _LARGEST_RESULT:
        raise ValueError("The result would pass 2 GB; ask for fewer frequencies, times or draws.")

    identity, rates = np.eye(len(labels)), baseline.transpose(*frame.dims, "target").to_numpy()
    density = np.linalg.solve(identity - step * values.sum(axis=-1), rates[..., None])
    waves = step * np.sinc(omegas * step / (2 * np.pi)) * np.exp(-1j * np.outer(lags, omegas))
    response = np.linalg.inv(identity - np.moveaxis(values @ waves, -1, -3))
    spectrum = (
        response @ (density[..., None, :, :] * response.conj().swapaxes(-1, -2)) / (2 * np.pi)
    )
    coords = {**frame.coords, "omega": omegas, "channel": labels, "other": labels}
    dims = (*frame.dims, "omega", "channel", "other")
    return drop_scalars(xr.DataArray(spectrum, coords, dims, name="spectrum"), omega=omega)


def coherence(spectrum: xr.DataArray) -> xr.DataArray:
    """Return the squared coherence ``|S_ab|² / (S_aa · S_bb)`` of each pair of channels.

    Parameters
    ----------
    spectrum : xarray.DataArray
        A matrix spectrum, with the dimensions ``channel`` and ``other``: the ``spectrum`` of a
        network, of a Lasso result or of a Bayesian fit, or a :func:`kernel_cross_spectrum`.

    Returns
    -------
    xarray.DataArray
        From 0 to 1, over the same dimensions. It is NaN for an empty channel.

    Examples
    --------
    >>> from bayeshawkes import Network
    >>> network = Network([1, 1], [[[0], [0]], [[5], [0]]], support=0.1, channels=["a", "b"])
    >>> pair = coherence(network.spectrum(time=0, omega=0)).sel(channel="a", other="b")
    >>> round(float(pair), 3)
    0.143
    """
    if not isinstance(spectrum, xr.DataArray) or not {"channel", "other"} <= set(spectrum.dims):
        raise TypeError(
            "spectrum must be a matrix spectrum, with the dimensions channel and other."
        )
    spectrum = spectrum.transpose(..., "channel", "other")
    power = np.diagonal(spectrum.to_numpy(), axis1=-2, axis2=-1).real
    product = power[..., :, None] * power[..., None, :]
    return (abs(spectrum) ** 2 / np.where(product > 0, product, np.nan)).rename("coherence")
