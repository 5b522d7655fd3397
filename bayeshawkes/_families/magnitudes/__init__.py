"""The law of the magnitudes of one series, and the detection of its small events."""
