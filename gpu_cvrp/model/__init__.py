"""Instances, plans and results, and their integer form. NumPy only."""
