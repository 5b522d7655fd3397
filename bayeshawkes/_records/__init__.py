"""Validated, immutable records of events and of counts."""
