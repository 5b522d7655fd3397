"""Reported counts under the renewal likelihood: one series, with outbreaks and noise."""
