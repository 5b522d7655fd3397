"""The families of models. Each folder holds all that is particular to one, behind one contract."""
