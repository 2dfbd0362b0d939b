"""CUDA C++ sources, one operator a file. The `.cuh` files hold what they share."""
