"""From a record to blocks of time and bands of frequency."""
