"""PyTensor Ops with Numba implementations, and the PyMC distributions and models built on them."""
