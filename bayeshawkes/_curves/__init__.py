"""How parameters change over time, and their priors."""
