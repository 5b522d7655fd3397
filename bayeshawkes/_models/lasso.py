"""The Lasso as users call it. It stands above the curves, which its baselines may be."""

from bayeshawkes._curves.curves import Curve
from bayeshawkes._families.network.baseline import baseline_curve
from bayeshawkes._families.network.frames import linear_cells
from bayeshawkes._lasso.lasso import (
    DEFAULT_BASIS,
    LassoResult,
    estimate,
    network_dictionary,
    network_record,
)
from bayeshawkes._lasso.solver import Weights
from bayeshawkes._numerics.progress import announced
from bayeshawkes._records.events import Events
from bayeshawkes._typing import Duration


@announced("Fitting the Lasso")
def lasso(
    events: Events,
    *,
    support: Duration | None = None,
    n_basis: int = DEFAULT_BASIS,
    gamma: float = 1.0,
    refit: bool = True,
    dictionary: str = "histogram",
    weights: str = "bernstein",
    x: float | None = None,
    mu: float | None = None,
    epsilon: float | None = None,
    baseline: Curve | None = None,
) -> LassoResult:
    """Estimate a sparse network of stationary interactions, which may be of either sign.

    Parameters
    ----------
    events : Events
        With channels, and perhaps trials. The first ``support`` of each observed period serves
        as history only.
    support : float or duration, optional
        The longest lag of an interaction. By default, the mean wait within a typical channel.
    n_basis : int, default 8
        The number of functions that make up each interaction.
    gamma : float, default 1
        Larger values give a sparser graph.
    refit : bool, default True
        Whether to refit the selected coefficients by least squares, which undoes their shrinkage.
    dictionary : {"histogram", "haar", "fourier"}
        The family of those functions. For Haar wavelets, ``n_basis`` must be a power of 2.
    weights : {"bernstein", "full", "adaptive"}
        The paper's method B; the weights of its Theorem 2, which B simplifies; and its method A.
        The adaptive penalty is ``x · mean rate / |least-squares estimate|``.
    x : float, optional
        The ``x`` in the weights. By default ``gamma · log(coefficients · duration / support)``,
        which unlike the paper's ``gamma · log(duration)`` is free of the unit of time. For
        ``"bernstein"`` that is lowered if an extended BIC gains by it, as in short records, and
        each edge that this adds must gain by itself. A given ``x`` is used as it is.
    mu, epsilon : float, optional
        The constants of the full weights: by default 0.5 and 0.1.
    baseline : curve, optional
        How each channel's baseline may change over time, in the same way in every trial:
        ``Spline()``, a :class:`Covariate`, a :class:`Periodic` or a sum. Its terms add up on the
        scale of the rate, with no penalty. By default it is constant.

    Returns
    -------
    LassoResult
        With the ``baseline``, the ``interactions``, and the graph as ``adjacency`` and ``groups``.

    References
    ----------
    Hansen, Reynaud-Bouret and Rivoirard (2015), Lasso and probabilistic inequalities for
    multivariate point processes.

    Examples
    --------
    Channel "a" excites "b".

    >>> import bayeshawkes as bh
    >>> network = bh.Network(10, [[[0], [0]], [[5], [0]]], 0.1, channels=["a", "b"])
    >>> result = bh.lasso(network.simulate((0, 200), random_seed=1), support=0.1, n_basis=1)
    >>> result.adjacency.values.tolist()
    [[False, False], [True, False]]
    """
    record, rule = network_record(events), Weights(weights, mu, epsilon)
    functions = network_dictionary(record, support, n_basis, dictionary)
    curve = baseline_curve(record, baseline, functions.length)
    cells = None if curve is None else linear_cells(curve)
    return estimate(record, functions, cells, rule, gamma, x, refit)
