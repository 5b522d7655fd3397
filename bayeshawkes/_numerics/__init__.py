"""Compilation, elementary functions and splines, which know nothing of Hawkes processes."""
