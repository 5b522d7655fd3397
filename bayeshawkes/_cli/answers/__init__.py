"""The answer that opens a report: one module for each kind of question."""
