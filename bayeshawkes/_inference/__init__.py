"""From a likelihood and its priors to a fit: one start, one sampler, one set of diagnostics."""
