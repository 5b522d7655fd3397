"""PyTensor Ops with Numba implementations, and the PyMC distributions built on them."""
