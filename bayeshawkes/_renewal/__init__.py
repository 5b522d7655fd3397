"""The renewal likelihood: each count is negative binomial, given the counts before it."""
