"""Stationary networks whose interactions are steps of either sign, under a horseshoe prior."""
