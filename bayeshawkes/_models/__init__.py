"""The models that users hold, and their saved fits."""
