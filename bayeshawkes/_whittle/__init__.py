"""The calibrated Whittle likelihood, and the summary of a record that it reads."""
