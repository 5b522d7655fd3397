"""What a fit implies: replicated records, checks against the data, and forecasts."""
