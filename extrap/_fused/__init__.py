"""The numba kernels for large sparse matrices, and the choice of when to use them."""
