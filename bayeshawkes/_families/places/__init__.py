"""Where events fall, given when: a component of the model of one series."""
