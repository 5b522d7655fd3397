"""Spectra, periodograms, the Whittle likelihood and its calibration, on plain arrays."""
