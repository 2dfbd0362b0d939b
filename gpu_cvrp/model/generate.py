"""Random instances, after the scheme of Uchoa et al. (2017)."""

import math

import numpy as np

from ..errors import whole_number
from .instance import MAX_CUSTOMERS, Instance

GRID = 1000
DEMAND_RANGES = {"unit": (1, 1), "small": (1, 10), "large": (1, 100), "even": (50, 100)}


def generate(customers: int, layout: str, depot: str, demands: str, route_size: float, seed: int) -> Instance:
    """`layout` is random, clustered or mixed; `depot` is central, corner or random."""
    n = whole_number("customers", customers, 1, MAX_CUSTOMERS)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    points = rng.uniform(0, GRID, (n + 1, 2))
    clustered = {"random": 0, "mixed": n // 2, "clustered": n}[layout]
    centres = rng.uniform(0.1 * GRID, 0.9 * GRID, (int(rng.integers(3, 9)), 2))
    points[1 : clustered + 1] = rng.choice(centres, clustered) + rng.laplace(0, 0.04 * GRID, (clustered, 2))
    points[0] = {"central": (GRID / 2, GRID / 2), "corner": (0, 0), "random": points[0]}[depot]
    loads = rng.integers(*DEMAND_RANGES[demands], n + 1, endpoint=True)
    loads[0] = 0
    return Instance(
        name=f"{layout}-{n}",
        coords=np.rint(points.clip(0, GRID)),
        demands=loads,
        capacity=max(int(loads.max()), math.ceil(route_size * loads.sum() / n)),
        rounding="nearest",
    )
