"""Lists in latitude and longitude beside the same in plane coordinates: memory, and the time to a first plan.

Each is read and solved in a process of its own. Its cost is worked out again by the haversine formula.
"""

import math
import multiprocessing
import resource
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import click
import numpy as np
from common import cores_option, print_header, print_row, seconds_option

import gpu_cvrp as gc

# The centre, and the degrees to either side.
REGIONS = {
    "A region": ((52, 5), (1, 1.5)),
    "The same as x and y": ((52, 5), (1, 1.5)),
    "The date line": ((-17, 180), (1, 1)),
    "The north pole": ((89, 0), (1, 180)),
    "The whole globe": ((0, 0), (90, 180)),
}


def haversine(a, b):
    (north, east), (other_north, other_east) = map(math.radians, a), map(math.radians, b)
    sideways = math.cos(north) * math.cos(other_north) * math.sin((east - other_east) / 2) ** 2
    return 2 * 6371.0088 * math.asin(min(1, math.sqrt(math.sin((north - other_north) / 2) ** 2 + sideways)))


def solve(path, seconds, cores):
    warnings.filterwarnings("ignore", ".*near a pole")
    began, planned = time.perf_counter(), []
    instance = gc.read_instance(path, capacity=200)
    note = lambda progress: planned.append(time.perf_counter() - began)  # noqa: E731
    result = gc.solve(instance, time_limit=seconds, seed=1, backend="cpu", threads=cores, callback=note)
    points = instance.coords[[stop for route in result.routes for stop in (0, *route)] + [0]].tolist()
    again = math.fsum(map(math.dist if instance.metric == "EUC_2D" else haversine, points, points[1:]))
    assert result.feasible and math.isclose(again, result.cost, rel_tol=1e-9)
    return planned[0], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9, result.generations


@click.command(help=__doc__)
@click.option("--customers", default=32_000, show_default=True)
@seconds_option
@cores_option
def main(customers, seconds, cores):
    print_header(f"{customers:,} customers, {seconds:g} s", "First plan", "Peak memory", "Generations")
    for at, (name, (centre, reach)) in enumerate(REGIONS.items()):
        rng = np.random.default_rng(0)
        points = centre + rng.uniform(-1, 1, (customers + 1, 2)) * reach
        points[:, 1] = (points[:, 1] + 180) % 360 - 180
        table = np.column_stack(
            [points * (1000 if "x and y" in name else 1), np.r_[0, rng.integers(1, 10, customers)]]
        )
        with tempfile.TemporaryDirectory() as folder:
            header = "x,y,demand" if "x and y" in name else "lat,lon,demand"
            np.savetxt(path := Path(folder, "orders.csv"), table, "%.9g", ",", header=header, comments="")
            for limit in [0.1] * (at < 2) + [seconds]:  # the first compiles
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                    first, peak, generations = pool.submit(solve, path, limit, cores).result()
        print_row(name, f"{first:.1f} s", f"{peak:.2f} GB", generations)
