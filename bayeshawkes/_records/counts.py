"""Numbers of events in consecutive bins."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayeshawkes._checks import is_number
from bayeshawkes._records import bins, count_trials, limits, reporting
from bayeshawkes._records.clock import Clock, parse_times, unit_of
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.data import Data
from bayeshawkes._records.foreign import as_pandas
from bayeshawkes._records.inputs import Labels
from bayeshawkes._records.record import frozen
from bayeshawkes._records.revisions import Revisions
from bayeshawkes._records.selection import selected
from bayeshawkes._typing import Array, Duration, Label, Time


class Counts(Data[CountRecord]):
    """The number of events in each of a row of bins.

    Parameters
    ----------
    counts : array_like, pandas.Series, pandas.DataFrame or mapping
        Whole numbers, with NaN where a bin was not observed. The index of a Series or DataArray
        sets ``bin_size`` and ``start``. Each label is the start of its bin, except that month ends
        close theirs. A 2-D array holds one trial in each row. A DataFrame holds one channel in
        each column, unless ``trial`` is given, and a DataArray may have the dimensions ``channel``
        and ``trial``.
    bin_size : float, duration or array_like, default 1
        The width of a bin, or of each one.
    start : float or date, default 0
        The start of the first bin.
    trial : bool or array_like, optional
        True makes a trial of each column of a DataFrame, or of each series in a mapping or a list,
        and keeps their labels. They are lined up by their indexes, and a trial that starts late or
        ends early has missing bins there. Or a label for each series, or each row of an array.
    channel : array_like, optional
        Labels, which make the first axis of an array run over channels.
    imported : array_like, optional
        How many of each bin's events came from elsewhere. They have children, but no parent here.
        If both have an index, they are matched by it, and a bin that is left out had none.
        With ``trial``, a DataFrame or a mapping is matched by the trials' labels too.
    time_unit : str, optional
        The unit of every rate and duration, from ``"microsecond"`` to ``"year"``. With dates, it
        is by default the second, minute, hour or day that suits the bins.

    Examples
    --------
    >>> Counts([2, 0, float("nan"), 5], bin_size=7)
    Counts(7 events in 4 bins of 7 from 0 to 28, 1 missing)
    >>> Counts({"north": [2, 0, 5], "south": [1, 3]}, trial=True).trials
    ['north', 'south']
    """

    def __init__(
        self,
        counts: ArrayLike | pd.Series | pd.DataFrame | Mapping[Label, ArrayLike],
        bin_size: Duration | Sequence[Duration] | ArrayLike = 1.0,
        *,
        start: Time = 0.0,
        trial: Labels | bool | None = None,
        channel: Labels | None = None,
        imported: ArrayLike | pd.Series | pd.DataFrame | Mapping[Label, ArrayLike] | None = None,
        time_unit: str | None = None,
    ) -> None:
        counts, layers, trials, channels = _laid_out(counts, trial, channel)
        limits.check_counts(layers)
        time_unit = time_unit or unit_of(bin_size)
        dates = bins.bin_starts("counts", counts)
        if imported is not None:
            layers = np.array([layers[0], _imported(imported, counts, layers, trials)])
        widths, seconds = bins.listed_widths(bin_size), None
        if widths is not None:
            bin_size, start = widths[0], start if dates is None else bins.first_label(dates)
            dates = None
        if dates is not None and dates.dtype.kind not in "mM":
            (bin_size, start), dates = bins.size_and_start(dates, bin_size, start), None
        if dates is not None:
            layers, step, seconds = bins.on_even_grid(layers, dates)
            first = dates.min()
        else:
            (first,) = parse_times("start", start)
            timed = isinstance(bin_size, str | timedelta | np.timedelta64)
            step = (
                pd.Timedelta(seconds=Clock("second").duration("bin_size", bin_size))
                if timed
                else None
            )
        if step is None and not is_number(first) and time_unit is None:
            raise ValueError(
                f"start is a date, so bin_size={bin_size!r} needs a unit; pass a duration such as "
                "'7D', or a time_unit."
            )
        clock = Clock.for_times(pd.Index([first]), time_unit, spacing=step)
        size = clock.duration("bin_size", bin_size if step is None else step)
        if dates is not None and not bins.agrees_with_dates(clock, bin_size, start, size):
            raise ValueError(
                f"The dates of counts give bins of {clock.format_duration(size)} from {first}, but "
                f"bin_size={bin_size!r} and start={start!r}; leave both out."
            )
        start = clock.numbers("start", start if unit_of(start) else first)[0]
        layers = layers[:, None] if trials is None else layers
        lengths = None if seconds is None else seconds * clock.duration("bin_size", "1s")
        if widths is not None:
            lengths = bins.lengths_of(widths, clock, layers.shape[-1])
            size = float(np.median(lengths))
        bins.check_edges(clock, start, size if lengths is None else lengths, layers.shape[-1])
        even = lengths is None or np.allclose(lengths, size, 1e-6, 0)
        self._record = CountRecord(
            clock,
            trials,
            layers[0] if channels is None else layers.sum(axis=0),
            start,
            size,
            channels,
            None if channels is None else frozen(layers),
            None if lengths is None or even else start + np.append(0, lengths.cumsum()),
            None if imported is None else np.nan_to_num(layers[1]),
        )

    @property
    def counts(self) -> Array:
        """The counts as floats, with NaN for missing bins, over any channels, trials, and time."""
        record = self._record
        counts = record.counts if record.layers is None else record.layers
        return counts[..., 0, :] if record.trials is None else counts

    @property
    def channels(self) -> list[Label] | None:
        """The labels of the channels, if there are any."""
        return None if self._record.channels is None else self._record.channels.tolist()

    @property
    def bin_size(self) -> float:
        """The width of a bin, or the usual one."""
        return self._record.bin_size

    @property
    def edges(self) -> Array:
        """The edges of the bins, as numbers."""
        return self._record.edges

    def select(
        self,
        channel: Label | None = None,
        *,
        trials: Label | Labels | None = None,
        since: Time | None = None,
        until: Time | None = None,
    ) -> "Counts":
        """Return part of the record; or with no argument, the counts of all channels pooled.

        Parameters
        ----------
        channel : label, optional
            The channel to keep. If it is left out and another argument is given, all channels
            are kept.
        trials : label or array_like, optional
            The trials to keep, in this order. They keep their labels.
        since : float or date, optional
            Keeps only the bins that begin then or later. Times keep their origin.
        until : float or date, optional
            Keeps only the bins that have ended by then, to fit before a :meth:`Model.score`.

        Returns
        -------
        Counts
            A new record. This one is unchanged.

        Examples
        --------
        >>> counts = Counts([[1, 2, 3], [0, 4, 0]], channel=["north", "south"])
        >>> counts.select("south", until=2)
        Counts(4 events in 2 bins of 1 from 0 to 2)
        >>> counts.select("north", since=1).counts
        array([2., 3.])
        >>> counts.select().counts
        array([1., 6., 3.])
        """
        record = selected(self._record, trials, since, until)
        if channel is not None or all(given is None for given in (trials, since, until)):
            record = record.of_channel(record.channel_code(channel))
        return Counts._around(record)

    @property
    def last_report(self) -> pd.Timestamp | float | None:
        """The time as of which the counts are known, if they have dates of report."""
        record = self._record
        if record.revisions is None:
            return None
        labels = record.clock.labels(record.time_at(record.revisions.period[1:]))
        return pd.Index(record.clock.local(labels)).tolist()[0]

    def as_of(self, day: Time, *, extend: bool = False) -> "Counts":
        """Return what was known on a day, of counts that were read with ``reported=``.

        Parameters
        ----------
        day : float or date
            Its own reports are included. A time of day matters only to bins shorter than a day.
        extend : bool, default False
            Allows a day after the last report, if there has been nothing to report since. The bins
            up to that day are then zeros.

        Returns
        -------
        Counts
            The bins up to then, without later reports and corrections. They keep their dates of
            report.

        Examples
        --------
        >>> from bayeshawkes import read_counts
        >>> table = {"onset": [0, 0, 1, 1], "report": [0, 1, 1, 2], "cases": [5, 2, 4, 1]}
        >>> read_counts(table, time="onset", reported="report", verbose=False).as_of(1)
        Counts(11 events in 2 bins of 1 from 0 to 2, as known on 1)
        """
        return Counts._around(reporting.known_on(self._record, day, extend))

    def triangle(self, *, cumulative: bool = False) -> pd.DataFrame:
        """Return the reporting triangle of counts that were read with ``reported=``.

        Parameters
        ----------
        cumulative : bool, default False
            Whether to give the total known after each delay, and not what was newly reported.

        Returns
        -------
        pandas.DataFrame
            A row for each bin of any trial, and a column for each delay, in whole bins counted
            back from the last report. It has NaN before the first report, and after the last.

        Examples
        --------
        >>> from bayeshawkes import read_counts
        >>> table = {"onset": [0, 0, 1], "report": [0, 1, 1], "cases": [5, 2, 4]}
        >>> read_counts(table, time="onset", reported="report", verbose=False).triangle().values
        array([[ 5.,  2.],
               [ 4., nan]])
        """
        return reporting.triangle_of(self._record, cumulative)

    def without_reports(self) -> "Counts":
        """Return the same counts with no dates of report, so that models take them as complete.

        Returns
        -------
        Counts
            A new record. Use :meth:`select` to leave out the bins that are still incomplete.

        Examples
        --------
        >>> from bayeshawkes import read_counts
        >>> table = {"onset": [0, 0, 1], "report": [0, 1, 1], "cases": [5, 2, 4]}
        >>> read_counts(table, time="onset", reported="report", verbose=False).without_reports()
        Counts(11 events in 2 bins of 1 from 0 to 2)
        """
        return with_revisions(self, None)


def with_revisions(counts: Counts, revisions: Revisions | None) -> Counts:
    """Return counts with other dates of report, whose changes must add up to them."""
    return Counts._around(replace(counts._record, revisions=revisions))


def _laid_out(
    counts: Any, trial: Any, channel: Any
) -> tuple[Any, Array, pd.Index | None, pd.Index | None]:
    """Return what labels the bins, the values with channels first, the trials and the channels."""
    counts, by_trial = bins.time_last(as_pandas(counts)), trial is not None and trial is not False
    if isinstance(channel, bool | str) and not (channel is False and by_trial):
        raise TypeError(
            f"channel must hold a label for each series, got {channel!r}. The columns of a "
            "DataFrame are channels without it, and trials with trial=True; to add them up, use "
            "Counts(frame).select()."
        )
    channel = None if channel is False else channel
    if isinstance(counts, Mapping) and not by_trial:
        raise TypeError(
            "counts is a mapping; if its series are trials, pass trial=True, and if they are "
            "channels, pass pandas.DataFrame(counts)."
        )
    if by_trial and channel is not None and count_trials.has_labels(counts):
        raise ValueError(
            "The series of counts are either trials or channels; leave out trial= or channel=, or "
            "pass an array over channels, trials and time."
        )
    if by_trial and channel is None and count_trials.holds_series(counts):
        table = count_trials.table_of_trials("counts", counts)
        trials = count_trials.labels_of_trials(trial, table.columns)
        return table.iloc[:, 0], _values(table.to_numpy().T)[None], trials, None
    counts, layers, channels = _by_channel(counts, channel)
    own = bins.trial_labels(counts, layers.shape[1]) if layers.ndim == 3 else None
    return counts, layers, count_trials.labels_of_trials(trial, own) if by_trial else own, channels


def _by_channel(counts: Any, channel: Any) -> tuple[Any, Array, pd.Index | None]:
    """Return what labels the bins, the values with channels first, and the channels' labels."""
    if isinstance(counts, pd.DataFrame):
        if counts.shape[1] < 2 or any(kind.kind not in "iuf" for kind in counts.dtypes):
            raise TypeError(
                "A DataFrame of counts must have two or more columns of numbers, one for each "
                "channel. For one column, select it with frame[name]; for several, move dates to "
                "the index; or use read_counts(frame)."
            )
        channel = counts.columns if channel is None else channel
        rows, counts = [column for _, column in counts.items()], counts.iloc[:, 0]
    elif isinstance(counts, xr.DataArray) and "channel" in counts.dims:
        channel = counts.get_index("channel") if channel is None else channel
        rows, counts = list(counts), counts[0]
    elif channel is None:
        return counts, _values(counts)[None], None
    else:
        rows = list(counts)
    channels = pd.Index(as_pandas(channel)).rename(None)
    if len(channels) != len(rows) or channels.has_duplicates:
        raise ValueError(
            f"channel must hold a distinct label for each of the {len(rows)} series, got {channel}."
        )
    return counts, np.array([_values(row) for row in rows]), channels


def _imported(imported: Any, counts: Any, layers: Array, trials: pd.Index | None) -> Array:
    """Return the imported counts, lined up with the bins of ``counts``."""
    imported = bins.time_last(as_pandas(imported))
    if trials is not None and isinstance(counts, pd.Series) and count_trials.has_labels(imported):
        table = count_trials.in_order_of(trials, count_trials.table_of_trials("imported", imported))
        imported, values = table.iloc[:, 0], _values(table.fillna(0).to_numpy().T)
    else:
        values = np.nan_to_num(_values(imported))
    if (positions := _imported_positions(imported, counts)) is not None:
        inside = positions >= 0
        if values[..., ~inside].any() or len(set(positions[inside])) < inside.sum():
            raise ValueError(
                "The index of imported must hold labels from that of counts, each at most once; "
                "or to match them by position, pass its to_numpy()."
            )
        given, values = values, np.zeros((*values.shape[:-1], layers.shape[-1]))
        values[..., positions[inside]] = given[..., inside]
    if len(layers) > 1 or values.shape != layers.shape[1:] or np.any(values > layers[0]):
        raise ValueError(
            "imported must have the shape of counts, which have one channel, and be part of them; "
            "add the imported cases to counts."
        )
    return values


def _imported_positions(imported: Any, counts: Any) -> Array | None:
    """Return the bin of each imported count, or -1; or None, if they go by position."""
    own, theirs = bins.bin_labels(counts), bins.bin_labels(imported)
    if own is None or theirs is None or own.has_duplicates:
        return None
    if theirs.equals(own) or theirs.equals(pd.RangeIndex(len(own))):
        return None
    if theirs.dtype != own.dtype:
        # The same bins may be labelled by dates, by their spelling, or by periods.
        own, theirs = bins.bin_starts("counts", counts), bins.bin_starts("imported", imported)
    return pd.Index(own).get_indexer(theirs)


def _values(counts: Any) -> Array:
    """Return counts as floats, with NaN for missing bins, if they are whole and not negative."""
    bins.check_bins(np.size(counts))
    try:
        if isinstance(counts, pd.Series | pd.Index) and counts.dtype.kind not in "mM":
            counts = counts.to_numpy(dtype=float, na_value=np.nan)
        if np.asarray(counts).dtype.kind in "mMc":
            raise TypeError(f"they have the type {np.asarray(counts).dtype}")
        values: Array = np.ma.filled(np.ma.array(counts, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError) as error:
        raise TypeError(f"counts must hold numbers ({error}); for times, use Events.") from error
    if values.ndim not in (1, 2) or values.shape[-1] < values.ndim or np.isnan(values).all():
        raise ValueError(
            f"counts must be a row of bins, or one for each trial, with some observed; got shape "
            f"{values.shape}."
        )
    bad = (values < 0) | np.isinf(values) | (values > np.floor(values))
    if bad.any():
        raise ValueError(
            f"counts must be whole numbers from 0 up, got {values[bad][0]:g} at position "
            f"{bad.argmax()} ({bad.sum()} such value(s)). Pass raw counts, not rates or "
            "corrections, and NaN for a missing bin."
        )
    return values
