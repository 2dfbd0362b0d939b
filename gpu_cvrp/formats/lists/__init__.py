"""Planners' own lists of customers, with their roads and fleets."""
