"""The exact likelihood of event times under a causal kernel."""
