"""All that goes beyond `numba.njit`. Kernels are made with `support/compiled.py`."""
