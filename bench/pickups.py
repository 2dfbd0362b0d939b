"""Pickups and backhauls, beside PyVRP with the same wall time and cores.

PyVRP runs once on each core and keeps its best plan. Every plan is scored again from the file, as the `vrplib`
package reads it, by code that the solver does not share.
"""

import math
import warnings
from functools import partial
from typing import Any, NamedTuple

import click
import numpy as np
import vrplib
from common import (
    cores_option,
    data,
    natural,
    published_and_scored,
    seconds_option,
    seed_option,
    solved_and_scored,
)
from rich import best_of_peer, print_gaps

SETS = "VRPB", "VRPSPD", "VRPSPDTW"
SLACK = 0.005  # in time: the peer's edges, and those of the published plans, are rounded to 0.001


class Facts(NamedTuple):
    edges: Any
    deliveries: Any
    pickups: Any
    windows: Any
    service: Any
    capacity: int
    vehicles: int
    is_backhaul: bool


def facts_of(path):
    file = vrplib.read_instance(path, compute_edge_weights=False)
    nodes, edges = file["dimension"], file.get("edge_weight")
    if edges is None:
        edges = np.hypot(*(file["node_coord"][:, None] - file["node_coord"]).T)
    windows, service = np.tile([0, 1e9], (nodes, 1)), np.zeros(nodes)
    if file["type"] == "VRPB":
        loads = file["demand"], file["backhaul"]
        return Facts(np.floor(edges + 0.5), *loads, windows, service, file["capacity"], nodes, True)
    columns = file["pickup_and_delivery"]
    if file["type"] == "VRPSPDTW":
        windows, service = columns[:, 1:3], columns[:, 3]
    return Facts(
        edges, columns[:, 5], columns[:, 4], windows, service, file["capacity"], file["vehicles"], False
    )


def score(path, routes):
    """The cost, or inf if a rule is broken."""
    facts, cost = facts_of(path), 0.0
    served = sorted(stop for route in routes for stop in route)
    is_broken = served != list(range(1, len(facts.edges))) or len(routes) > facts.vehicles
    for route in routes:
        load, clock, has_collected = facts.deliveries[route].sum(), facts.windows[0, 0], False
        is_broken |= facts.is_backhaul and not load
        for here, there in zip([0, *route], [*route, 0], strict=True):
            is_broken |= load > facts.capacity or (
                facts.is_backhaul and has_collected and facts.deliveries[there] > 0
            )
            cost, clock = (
                cost + facts.edges[here, there],
                clock + facts.service[here] + facts.edges[here, there],
            )
            is_broken |= clock > facts.windows[there, 1] + SLACK
            load, clock = (
                load + facts.pickups[there] - facts.deliveries[there],
                max(clock, facts.windows[there, 0]),
            )
            has_collected |= facts.pickups[there] > 0
    return math.inf if is_broken else cost


def peer_problem(path):
    """PyVRP reads its own VRPB files, and misreads LKH's."""
    import pyvrp

    facts = facts_of(path)
    if facts.is_backhaul:
        return pyvrp.read(path, "round")
    # Its penalties for load suit loads of about the size of its distances.
    scale = 1 if (facts.edges % 1 == 0).all() else 1000
    edges, windows, service, deliveries, pickups, capacity = (
        np.rint(scale * np.asarray(own)).astype(int).tolist()
        for own in (
            facts.edges,
            facts.windows,
            facts.service,
            facts.deliveries,
            facts.pickups,
            facts.capacity,
        )
    )
    nodes, has_times = range(len(edges)), facts.windows.max() < 1e9
    times = [
        dict(zip(("tw_early", "tw_late"), windows[at], strict=True)) if has_times else {} for at in nodes
    ]
    return pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in nodes],
        [pyvrp.Client(at, [deliveries[at]], [pickups[at]], service[at], **times[at]) for at in nodes[1:]],
        [pyvrp.Depot(0, **times[0])],
        [pyvrp.VehicleType(facts.vehicles, [capacity], **times[0])],
        [np.array(edges)],
        [np.array(edges) * has_times],
    )


def run_pyvrp(path, seconds, seed):
    import pyvrp
    from pyvrp.stop import MaxRuntime

    warnings.simplefilter("ignore")
    best = pyvrp.solve(peer_problem(path), MaxRuntime(seconds), seed=seed, collect_stats=False).best
    return score(path, [[visit.idx + 1 for visit in route if visit.is_client()] for route in best.routes()])


our_cost, published_cost = partial(solved_and_scored, score), partial(published_and_scored, score)


@click.command(help=__doc__)
@click.argument("sets", nargs=-1, type=click.Choice(SETS))
@seconds_option
@seed_option
@cores_option
@click.option("--peer/--no-peer", default=True, show_default=True)
def main(sets, seconds, seed, cores, peer):
    solvers = {"gpu-cvrp": our_cost, **({"PyVRP": best_of_peer(run_pyvrp)} if peer else {})}
    for name in sets or SETS:
        paths = sorted(data("rules", name).glob("*.vrp*"), key=natural)
        print_gaps(name, paths, published_cost, solvers, seconds, seed, cores)
