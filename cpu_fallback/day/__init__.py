"""The operators for instances with a day table: shipments, reloads, breaks and the other rules of a working day.

Their logic is written once, here. `python -m gpu_cvrp.diagnostics.proofs` translates every helper in this folder into
a header in kernels/day, so helpers keep to the part of Python that gpu_cvrp/diagnostics/day_source.py describes.
"""
