"""Curves, priors and fitting."""
