"""Distances, times and shapes of real roads, from routing services."""
