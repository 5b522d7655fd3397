"""Plots. They draw what others computed, return their axes, and never call ``show``."""
