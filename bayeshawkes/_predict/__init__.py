"""The drivers of replicates, checks, scores and forecasts, which know no family."""
