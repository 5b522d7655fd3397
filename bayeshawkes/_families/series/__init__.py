"""One series of events or counts, under the Whittle or the exact likelihood."""
