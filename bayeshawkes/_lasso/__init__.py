"""The Lasso for counting processes."""
