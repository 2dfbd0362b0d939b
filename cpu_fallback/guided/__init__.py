"""Operators for a search that is guided by weights on the edges, as an ant colony or a learned heat map is."""
