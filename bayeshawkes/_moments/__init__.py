"""Theory: the mean density and the Bartlett density of known processes."""
