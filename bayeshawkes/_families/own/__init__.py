"""One series inside a PyMC model of the user's, whose tensors stand in for the curves."""
