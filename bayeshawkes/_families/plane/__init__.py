"""Point patterns on the plane, whose baseline and branching are surfaces."""
