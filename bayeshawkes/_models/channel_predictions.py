"""The methods of a model of several channels that simulate from a fit, or hold it against data."""

from functools import partial
from typing import Any, NoReturn, cast

import numpy as np
import xarray as xr

from bayeshawkes._checks import probability, whole_number
from bayeshawkes._inference.channel_draws import ChannelDraws
from bayeshawkes._inference.channel_posterior import ChannelPosterior
from bayeshawkes._models.front import Front
from bayeshawkes._models.predictions import store_replicates
from bayeshawkes._numerics.seeds import generator
from bayeshawkes._predict.channel_check import check_channels
from bayeshawkes._predict.channel_forecast import ChannelForecast, forecast_channels
from bayeshawkes._predict.channel_replicates import map_networks, prior_networks, replicate
from bayeshawkes._predict.channel_score import score_channels
from bayeshawkes._predict.replicates import reach
from bayeshawkes._predict.score import Score
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.data import record_of
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import Series, published
from bayeshawkes._typing import Fit, Seed


class ChannelPredictions(Front[ChannelPosterior]):
    """The half of a model of several channels that predicts."""

    def simulate(
        self,
        idata: Fit = None,
        draws: int = 100,
        *,
        random_seed: Seed = None,
        cores: int | None = None,
    ) -> list[Events | Counts]:
        """Simulate records like the data, with their channels, as :meth:`Model.simulate` does."""
        rng = generator(random_seed)
        if idata is None:
            self._check_priors()
            chosen = prior_networks(self._posterior, whole_number("draws", draws, 1), rng)
        else:
            chosen = self._spread(idata, draws)
        records = map_networks(chosen, reach(chosen.record), partial(replicate, chosen), rng, cores)
        return [published(record) for record in records]

    def predictive_check(
        self,
        idata: Fit,
        draws: int = 200,
        *,
        level: float = 0.05,
        random_seed: Seed = None,
        cores: int | None = None,
    ) -> xr.Dataset:
        """Test whether the rates and the kernel cross-spectrum look like those of replicates.

        The arguments and the result are those of :meth:`Model.predictive_check`, but
        ``mean_density`` is over (time, channel), and ``spectrum`` over (time, omega, channel,
        other). Its diagonal is power over the Poisson level. Above the diagonal is the real part of
        the coherency, and below it the imaginary part, which is negative if ``other`` leads.
        """
        level, rng = probability("level", level), generator(random_seed)
        chosen = self._spread(idata, draws, fewest=int(np.ceil(1 / level)) - 1)
        fastest = self._posterior.summary.grid.scales.fastest
        result, counts = check_channels(chosen, fastest, level, rng, cores)
        store_replicates(idata, counts, self._posterior)
        return result

    def forecast(
        self,
        idata: Fit,
        horizon: Any,
        draws: int = 1000,
        *,
        bin_size: Any = None,
        trial: Any = None,
        drift: bool = True,
        random_seed: Seed = None,
        cores: int | None = None,
    ) -> ChannelForecast:
        """Simulate what follows on all channels, with the arguments of :meth:`Model.forecast`."""
        self._check_causal("A forecast")
        chosen, rng = self._spread(idata, draws), generator(random_seed)
        return forecast_channels(chosen, horizon, bin_size, trial, drift, rng, cores)

    def score(
        self, idata: Fit, data: Events | Counts, start: Any = None, *, draws: int = 200
    ) -> Score:
        """Return the log predictive density of all channels, as :meth:`Model.score` does of one.

        A term is an event's time and channel, or a bin's counts on all channels. So the ``total``
        compares with the sum of the totals of separate models.
        """
        self._check_causal("A score")
        clock, size = self._posterior.record.clock, self._posterior.draws(idata).size
        first = None if start is None else float(clock.numbers("start", start)[0])
        chosen = self._spread(idata, min(whole_number("draws", draws, 1), size))
        return score_channels(chosen, cast(Series, record_of(data)), first)

    def _for_one_channel(self, *_: Any, **__: Any) -> NoReturn:
        """Refuse: this is for a model of one channel."""
        raise ValueError(
            "intensity, residuals, parents, lags, etas and periodogram are for a model of one "
            "channel. With several, use predictive_check, score and fertility; or fit "
            "Model(data.select(label))."
        )

    intensity = residuals = parents = lags = etas = _for_one_channel
    periodogram = property(_for_one_channel)

    def _spread(self, idata: Fit, draws: int, fewest: int = 1) -> ChannelDraws:
        return self._posterior.draws(idata).spread(whole_number("draws", draws, fewest))

    def _check_causal(self, what: str) -> None:
        if not (kernel := type(self._posterior.wiring.kernel)).causal:
            raise ValueError(
                f"{what} needs a causal kernel, and {kernel.__name__} is not; fit Gamma instead."
            )
