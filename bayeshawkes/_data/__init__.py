"""Validated, immutable records."""
