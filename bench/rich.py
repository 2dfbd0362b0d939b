"""Time windows, mixed fleets, several depots and prizes, beside PyVRP with the same wall time and cores.

PyVRP runs once on each core and keeps its best plan. Every plan is scored again from the file, as the `vrplib`
package reads it, by code that the solver does not share.
"""

import itertools
import math
import multiprocessing
import statistics
import tempfile
import time
import warnings
from pathlib import Path

import click
import numpy as np
import vrplib
from common import cores_option, gap, print_header, print_row, seconds_option, seed_option
from sets import RICH_ROUNDINGS, instance_paths, rounding_of

import gpu_cvrp as gc

OUR_SLACK, PEER_SLACK = 1e-3, 0.05  # in time: the peer's edges are rounded to 0.001
PEER_ROUNDINGS = {"dimacs": "dimacs", "none": "exact", None: "none"}  # its names for ours
GRACE = 5  # seconds past the limit, and a tenth of it, after which the peer is stopped


def score(path, routes, slack):
    """`routes` are by vehicle. The cost, or inf if a rule is broken."""
    file = vrplib.read_instance(path, compute_edge_weights=False)
    nodes, count, depots = file["dimension"], file["vehicles"], len(file.get("depot", [0]))
    windows = file.get("time_window", np.tile([0, math.inf], (nodes, 1)))
    service, prizes = np.broadcast_to(file.get("service_time", 0), nodes), file.get("prize", np.zeros(nodes))
    served = [stop for route in routes.values() for stop in route]
    left = set(range(depots, nodes)) - set(served)
    if (
        len(served) + len(left) != nodes - depots
        or max(routes, default=0) >= count
        or not all(prizes[[*left]])
    ):
        return math.inf
    cost = float(prizes[[*left]].sum())
    for vehicle, route in routes.items():

        def own(key, default, vehicle=vehicle):
            return np.broadcast_to(file.get(key, default), count)[vehicle]

        home = int(own("vehicles_depot", 1)) - 1
        if "edge_weight" in file:
            edges = file["edge_weight"][[home, *route], [*route, home]]
        else:
            edges = np.hypot(*np.diff(file["node_coord"][[home, *route, home]], axis=0).T)
            edges = np.floor(10 * edges) / 10 if rounding_of(path) == "dimacs" else edges
        work = service[[home, *route]] * (np.arange(len(edges)) > 0) + edges
        clock = max(windows[home, 0], min(1e9, *(windows[[*route, home], 1] - work.cumsum())))
        left_at, is_late = clock, False
        for stop, busy in zip([*route, home], work, strict=True):
            clock = max(clock + busy, windows[stop, 0])
            is_late |= clock > windows[stop, 1] + slack
        allowed = file["vehicles_allowed_clients"][vehicle] if "vehicles_allowed_clients" in file else None
        is_barred = allowed is not None and not {stop + 1 for stop in route} <= {*np.ravel(allowed)}
        is_long = clock - left_at > own("vehicles_max_duration", math.inf) + slack
        if is_late or is_long or is_barred or file["demand"][route].sum() > own("capacity", 0):
            return math.inf
        cost += own("vehicles_fixed_cost", 0) + own("vehicles_unit_distance_cost", 1) * edges.sum()
    return cost


def by_vehicle(path):
    lines = (line.partition(":") for line in path.read_text().splitlines() if line.startswith("Route"))
    return {
        int(name.removeprefix("Route").strip(" #")) - 1: [*map(int, stops.split())]
        for name, _, stops in lines
        if stops.split()
    }


def run_pyvrp(path, seconds, seed):
    import pyvrp
    from pyvrp.stop import MaxRuntime

    warnings.simplefilter("ignore")
    problem = pyvrp.read(path, PEER_ROUNDINGS[rounding_of(path)])
    best = pyvrp.solve(problem, MaxRuntime(seconds), seed=seed, collect_stats=False).best
    vehicles = [map(int, kind.name.split(",")) for kind in problem.vehicle_types()]
    routes = {
        next(vehicles[route.vehicle_type()]): [
            visit.idx + problem.num_depots for visit in route if visit.is_client()
        ]
        for route in best.routes()
    }
    return score(path, routes, PEER_SLACK)


def best_of_peer(run):
    """A solver that makes one run on each core. It gives nan if none returned."""

    def cost(path, seconds, seed, cores):
        with multiprocessing.get_context("spawn").Pool(cores) as pool:
            jobs = [pool.apply_async(run, (path, seconds, seed * cores + core)) for core in range(cores)]
            deadline = time.monotonic() + 1.1 * seconds + GRACE
            for job in jobs:
                job.wait(max(0, deadline - time.monotonic()))
            return min((job.get() for job in jobs if job.ready()), default=math.nan)

    return cost


def our_cost(path, seconds, seed, cores):
    instance = gc.read_instance(path, rounding_of(path))
    result = gc.solve(instance, time_limit=seconds, seed=seed, backend="cpu", threads=cores)
    with tempfile.TemporaryDirectory() as folder:
        gc.write_solution(plan := Path(folder, "plan.sol"), instance, result)
        return score(path, by_vehicle(plan), OUR_SLACK)


def cell(value):
    return "did not return" if math.isnan(value) else "infeasible" if math.isinf(value) else f"{value:.3f}%"


def published_cost(path):
    return score(path, by_vehicle(path.with_suffix(".sol")), PEER_SLACK)


def print_gaps(name, paths, best_known, solvers, seconds, seed, cores, seeds=1):
    print_header(f"{name}, {seconds:g} s", *solvers)
    rows = []
    for path, own_seed in itertools.product(paths, range(seed, seed + seeds)):
        rows.append([gap(run(path, seconds, own_seed, cores), best_known(path)) for run in solvers.values()])
        print_row(path.stem, *map(cell, rows[-1]))
    finite = [[*filter(math.isfinite, column)] for column in zip(*rows, strict=True)]
    print_row("Mean", *(f"{cell(statistics.mean(own or [math.nan]))}, of {len(own)}" for own in finite))


@click.command(help=__doc__)
@click.argument("sets", nargs=-1, type=click.Choice(list(RICH_ROUNDINGS)))
@seconds_option
@seed_option
@cores_option
@click.option("--peer/--no-peer", default=True, show_default=True)
@click.option("--every", default=1, help="Take only every so many instances of a set.")
@click.option("--seeds", default=1, show_default=True, help="Runs of each instance, from --seed on.")
def main(sets, seconds, seed, cores, peer, every, seeds):
    solvers = {"gpu-cvrp": our_cost, **({"PyVRP": best_of_peer(run_pyvrp)} if peer else {})}
    for name in sets or RICH_ROUNDINGS:
        paths = instance_paths(name)[::every]
        print_gaps(name, paths, published_cost, solvers, seconds, seed, cores, seeds)
