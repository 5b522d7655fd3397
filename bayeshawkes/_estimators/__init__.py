"""Estimates that need no sampling."""
