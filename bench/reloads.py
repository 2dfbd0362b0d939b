"""Reloads and release times (MTVRPTWR), beside PyVRP with the same wall time and cores.

PyVRP runs once on each core and keeps its best plan. Every plan is scored again from the file, as the `vrplib`
package reads it, by code that the solver does not share.
"""

import math
import warnings
from itertools import groupby, pairwise
from pathlib import Path

import click
import numpy as np
import vrplib
from common import cores_option, data, natural, seconds_option, seed_option
from rich import best_of_peer, by_vehicle, print_gaps

import gpu_cvrp as gc


def score(path: Path, routes: list[list[int]]) -> float:
    """The cost, or inf if a rule is broken. A 0 in a route is a reload. It counts in tenths, which are exact."""
    file = vrplib.read_instance(path, compute_edge_weights=False)
    xy, windows, releases = file["node_coord"], 10 * file["time_window"], 10 * file["release_time"]
    edges = np.floor(10 * np.hypot(*(xy[:, None] - xy).T) + 1e-9)
    served = sorted(stop for route in routes for stop in route if stop)
    if served != [*range(1, len(xy))] or len(routes) > file["vehicles"]:
        return math.inf
    cost = 0.0
    for route in routes:
        clock = windows[0, 0]
        for trip in ([*stops] for is_trip, stops in groupby(route, bool) if is_trip):
            clock = max(clock, releases[trip].max())
            for a, b in pairwise([0, *trip, 0]):
                cost, clock = cost + edges[a, b], max(clock + edges[a, b], windows[b, 0])
                if clock > windows[b, 1] or file["demand"][trip].sum() > file["capacity"]:
                    return math.inf
                clock += 10 * file["service_time"] * (b > 0)
    return cost / 10


def run_pyvrp(path: Path, seconds: float, seed: int) -> float:
    import pyvrp
    from pyvrp.stop import MaxRuntime

    warnings.simplefilter("ignore")
    best = pyvrp.solve(pyvrp.read(path, "dimacs"), MaxRuntime(seconds), seed=seed, collect_stats=False).best
    return score(path, [[(visit.idx + 1) * visit.is_client() for visit in route] for route in best.routes()])


def our_cost(path: Path, seconds: float, seed: int, cores: int) -> float:
    instance = gc.read_instance(path, "dimacs")
    return score(path, gc.solve(instance, time_limit=seconds, seed=seed, backend="cpu", threads=cores).routes)


def published_cost(path: Path) -> float:
    return score(path, list(by_vehicle(path.with_suffix(".sol")).values()))


@click.command(help=__doc__)
@seconds_option
@seed_option
@cores_option
@click.option("--peer/--no-peer", default=True, show_default=True)
@click.option("--seeds", default=1, show_default=True, help="Runs of each instance, from --seed on.")
def main(seconds: float, seed: int, cores: int, peer: bool, seeds: int) -> None:
    solvers = {"gpu-cvrp": our_cost, **({"PyVRP": best_of_peer(run_pyvrp)} if peer else {})}
    paths = sorted(data("rules", "MTVRPTWR").glob("*.vrp"), key=natural)
    print_gaps("MTVRPTWR", paths, published_cost, solvers, seconds, seed, cores, seeds)
