"""Several channels whose baselines and edges drift, under the matrix Whittle likelihood."""
