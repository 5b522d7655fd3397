"""Processes whose curves are known."""
