"""Measuring and checking: benchmarks, comparisons of the back ends, the machine."""
