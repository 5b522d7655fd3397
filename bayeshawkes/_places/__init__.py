"""The law of where an event falls, given when: arrays in, arrays out."""
