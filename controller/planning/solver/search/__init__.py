"""The local search behind `auto`. Only `kernels` and what it imports load Numba."""
