"""The engine, which knows no family: from a likelihood and priors to a sampled, diagnosed fit."""
