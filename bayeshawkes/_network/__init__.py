"""Several channels that excite and inhibit each other."""
