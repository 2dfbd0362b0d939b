"""The largest instances, each in a process of its own: quality, memory and the time to a first feasible plan."""

import itertools
import math
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import click
import numpy as np
from common import (
    best_known,
    data,
    gap,
    print_header,
    print_row,
)
from quality import run as run_beside

import gpu_cvrp as gc

SECONDS = {"Leuven1": 60, "Ghent1": 300, "Flanders2": 600}
CORES = 2


def score(instance, routes):
    """From the coordinates, with no matrix."""
    assert sorted(itertools.chain(*routes)) == list(range(1, instance.num_customers + 1))
    assert all(instance.demands[route].sum() <= instance.capacity for route in routes)
    points = instance.coords[[stop for route in routes for stop in (0, *route)] + [0]]
    return np.floor(np.hypot(*np.diff(points, axis=0).T) + 0.5).sum()


def solve(path, seconds):
    """The cost, the seconds from opening the file to a feasible plan, and the peak of memory in GB."""
    began, feasible_at = time.perf_counter(), []

    def note(progress):
        if progress.cost < math.inf:
            feasible_at.append(time.perf_counter() - began)

    instance = gc.read_instance(path)
    result = gc.solve(instance, time_limit=seconds, seed=1, backend="cpu", threads=CORES, callback=note)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return score(instance, result.routes), feasible_at[0], peak


def run(path, seconds, peer=None):
    with ProcessPoolExecutor(CORES, multiprocessing.get_context("spawn")) as pool:
        if peer:
            return run_beside(peer, path, seconds, 1, CORES, pool, None)[0]
        return pool.submit(solve, path, seconds).result()


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(SECONDS)))
def main(names):
    print_header("Instance", "Customers", "Time", "Gap", "PyVRP", "First feasible plan", "Peak memory")
    for name in names or SECONDS:
        path, seconds = data("XXL", f"{name}.vrp"), SECONDS[name]
        instance = gc.read_instance(path)
        best = best_known(path, instance)
        run(path, 0.1)  # compiles
        cost, first, peak = run(path, seconds)
        peer = f"{gap(run(path, seconds, 'PyVRP'), best):.2f}%" if name == "Leuven1" else ""
        cells = f"{gap(cost, best):.2f}%", peer, f"{first:.1f} s", f"{peak:.2f} GB"
        print_row(name, f"{instance.num_customers:,}", f"{seconds} s", *cells)
