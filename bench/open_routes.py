"""Routes that end at their last customer, beside PyVRP with the same wall time and cores.

PyVRP runs once on each core and keeps its best plan. Every plan is scored again from the file, as the `vrplib`
package reads it, by code that the solver does not share.
"""

import math
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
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

SCALE = 1000  # of the peer's integers
SLACK = 0.05  # in a route's length: the peer's edges, and those of the published plans, are rounded to 0.001


class Facts(NamedTuple):
    """The depot comes first."""

    edges: Any
    demands: Any
    capacity: int
    vehicles: int
    service: float
    longest: float


def facts_of(path: Path) -> Facts:
    file = vrplib.read_instance(path, compute_edge_weights=False)
    order = [*file["depot"], *np.setdiff1d(range(file["dimension"]), file["depot"])]
    points = file["node_coord"][order]
    edges = np.hypot(*(points[:, None] - points).T)
    edges[:, 0] = 0
    limits = float(np.max(file.get("service_time", 0))), file.get("distance", math.inf)
    return Facts(edges, file["demand"][order], file["capacity"], file["vehicles"], *limits)


def score(path: Path, routes: Sequence[list[int]]) -> float:
    """The cost, or inf if a rule is broken."""
    facts = facts_of(path)
    lengths = [facts.edges[[0, *route[:-1]], route].sum() for route in routes]
    is_broken = sorted(stop for route in routes for stop in route) != list(range(1, len(facts.edges)))
    is_broken |= len(routes) > facts.vehicles
    for route, length in zip(routes, lengths, strict=True):
        is_broken |= facts.demands[route].sum() > facts.capacity
        is_broken |= length + facts.service * len(route) > facts.longest + SLACK
    return math.inf if is_broken else math.fsum(lengths)


def run_pyvrp(path: Path, seconds: float, seed: int) -> float:
    """PyVRP misreads these files, so its problem is built here. Its penalties suit loads as large as its distances."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    warnings.simplefilter("ignore")
    facts = facts_of(path)
    edges, is_limited = np.rint(SCALE * facts.edges).astype(int), facts.longest < math.inf
    limit = {"shift_duration": round(SCALE * facts.longest)} if is_limited else {}
    problem = pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in edges],
        [
            pyvrp.Client(at, [SCALE * int(demand)], service_duration=round(SCALE * facts.service))
            for at, demand in enumerate(facts.demands[1:], 1)
        ],
        [pyvrp.Depot(0)],
        [pyvrp.VehicleType(facts.vehicles, [SCALE * facts.capacity], **limit)],
        [edges],
        [edges * is_limited],
    )
    best = pyvrp.solve(problem, MaxRuntime(seconds), seed=seed, collect_stats=False).best
    return score(path, [[visit.idx + 1 for visit in route if visit.is_client()] for route in best.routes()])


our_cost, published_cost = partial(solved_and_scored, score), partial(published_and_scored, score)


@click.command(help=__doc__)
@seconds_option
@seed_option
@cores_option
@click.option("--peer/--no-peer", default=True, show_default=True)
def main(seconds: float, seed: int, cores: int, peer: bool) -> None:
    solvers = {"gpu-cvrp": our_cost, **({"PyVRP": best_of_peer(run_pyvrp)} if peer else {})}
    paths = sorted(data("rules", "OVRP").glob("*.vrp"), key=natural)
    print_gaps("OVRP", paths, published_cost, solvers, seconds, seed, cores)
