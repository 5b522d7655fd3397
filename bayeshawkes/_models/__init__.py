"""The models that users hold: one base with each verb, the public classes, and saved fits."""
