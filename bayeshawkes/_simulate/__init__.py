"""Simulators: tabulated curves in, event times out."""
