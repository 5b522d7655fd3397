"""The named types of what users pass to make a record."""

from collections.abc import Mapping, Sequence
from datetime import time
from typing import TypeAlias

import xarray as xr
from numpy.typing import ArrayLike

from bayeshawkes._typing import Bounds, Label, Time, Times

#: A period of time: ``(start, end)``.
Window: TypeAlias = Sequence[Time] | ArrayLike
#: One window for all trials, or one for each, in their order or by their labels.
Windows: TypeAlias = Window | Sequence[Window] | Mapping[Label, Window]
#: One array of times, or one for each trial or channel, which may be nested: trials of channels.
EventTimes: TypeAlias = Times | Sequence["EventTimes"] | Mapping[Label, "EventTimes"]
#: Numbers for each event, in one array or split up as the times are.
EventValues: TypeAlias = ArrayLike | Sequence["EventValues"] | Mapping[Label, "EventValues"]
#: A label for each event, or for each array.
Labels: TypeAlias = Sequence[Label] | ArrayLike
#: A time on the clock, such as ``"09:30"``.
TimeOfDay: TypeAlias = str | time
#: A part of the plane: a rectangle, the vertices of a polygon, or a mask.
PlaneWindow: TypeAlias = Bounds | ArrayLike | xr.DataArray
