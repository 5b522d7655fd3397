"""The colours and names that tell trials apart."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend

from bayeshawkes._typing import Array

#: A colour for each of a few trials. None is the population's blue, or the observed rate's grey.
COLOURS = ("C1", "C2", "C3", "C4", "C5", "C6", "C8", "C9", "navy", "gold")


def names_of(labels: Array) -> list[str]:
    """Write the labels of trials, and days without their midnight."""
    return pd.Index(labels).astype(str).tolist()


def add_legend(
    panel: Axes, handles: Sequence[Artist], names: Sequence[str], **options: Any
) -> None:
    """Add a legend of the user's labels, as plain text. Any legend that the panel has stays."""
    # Matplotlib would leave out a name that starts with an underscore, so they are set afterwards.
    legend = Legend(panel, handles, [""] * len(names), frameon=False, fontsize="small", **options)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)
    # The layout makes no room for what is clipped to the panel.
    panel.add_artist(legend).set_clip_on(False)
