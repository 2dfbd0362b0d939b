"""How Numba compiles and caches the twins."""
