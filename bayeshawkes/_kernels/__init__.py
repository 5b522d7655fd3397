"""Fertility kernels: one small class each, with every formula written once."""
