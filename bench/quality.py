"""Solution quality beside PyVRP, HGS and AILS-II, with the same wall time and cores, in one run.

A peer runs once on each core, with different seeds, and keeps its best plan. Every plan, ours too, is
scored again here from the instance's own numbers.
SET is X, X-more, XL, Unrounded, ABP, Breedam, CMT, ACVRP or RealRoad.
"""

import itertools
import math
import multiprocessing
import re
import statistics
import time
from concurrent.futures import ProcessPoolExecutor

import click
import numpy as np
from common import (
    best_known,
    cores_option,
    gap,
    print_header,
    print_row,
    seconds_option,
    seeds_option,
)
from peers import PEERS
from sets import instance_paths, rounding_of

import gpu_cvrp as gc

OPTIMAL = 0.002  # percent: some best known costs are given to two decimals


def read(path):
    """Sets A, B and P get the fleet in their names."""
    fleet = re.fullmatch(r"[ABP]-n\d+-k(\d+)", path.stem)
    return gc.read_instance(path, rounding_of(path), vehicles=fleet and int(fleet[1]))


def score(instance, routes):
    """The cost, or inf if any rule is broken. Shares no code with the solver."""
    n = instance.num_customers
    lengths = [math.fsum(instance.distance(np.array([0, *route]), np.array([*route, 0]))) for route in routes]
    feasible = sorted(itertools.chain(*routes)) == list(range(1, n + 1))
    feasible &= len(routes) <= (instance.vehicles or n + 1)
    for route, length in zip(routes, lengths, strict=True):
        feasible &= instance.demands[route].sum() <= instance.capacity
        feasible &= length + instance.service_time[route].sum() <= (instance.max_length or math.inf) + 1e-6
    return math.fsum(lengths) if feasible else math.inf


def run_peer(name, path, seconds, seed):
    instance = read(path)
    began = time.perf_counter()
    routes, _ = PEERS[name](instance, seconds, seed)
    return routes, time.perf_counter() - began


def run(solver, path, seconds, seed, cores, pool, method):
    """The cost, and the wall time taken."""
    instance = read(path)
    if solver in PEERS:
        jobs = [pool.submit(run_peer, solver, path, seconds, seed * cores + core) for core in range(cores)]
        plans, times = zip(*(job.result() for job in jobs), strict=True)
        return min(score(instance, routes) for routes in plans), max(times)
    began = time.perf_counter()
    result = gc.solve(instance, method=method, time_limit=seconds, seed=seed, backend="cpu", threads=cores)
    taken = time.perf_counter() - began
    return score(instance, result.routes), taken


@click.command(help=__doc__)
@click.argument("sets", metavar="SET...", nargs=-1, required=True)
@seconds_option
@seeds_option
@cores_option
@click.option("--peer", "peers", multiple=True, type=click.Choice(list(PEERS)))
@click.option("--method", default="ruin-recreate")
@click.option(
    "--peer-seeds", type=click.IntRange(1), help="Runs of a peer on each instance. [default: --seeds]"
)
@click.option("--min-customers", default=0, help="Leave out the instances that have fewer.")
def main(sets, seconds, seeds, cores, peers, method, peer_seeds, min_customers):
    solvers = {"gpu-cvrp": seeds, **dict.fromkeys(peers, peer_seeds or seeds)}  # and the runs of each
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        for name in sets:
            paths = [path for path in instance_paths(name) if read(path).num_customers >= min_customers]
            if not paths:
                raise click.UsageError(f"{name} has no instance of {min_customers} customers or more")
            gc.solve(read(paths[-1]), method=method, generations=1, backend="cpu")
            print_header(f"{name}, {seconds:g} s, {seeds} seed(s)", "Best known", *solvers)
            gaps, longest = {solver: [] for solver in solvers}, dict.fromkeys(solvers, 0.0)
            for path in paths:
                best = best_known(path, read(path))
                for seed, solver in sorted((k + 1, s) for s, runs in solvers.items() for k in range(runs)):
                    cost, taken = run(solver, path, seconds, seed, cores, pool, method)
                    gaps[solver].append(gap(cost, best))
                    longest[solver] = max(longest[solver], taken)
                print_row(
                    path.stem,
                    f"{best:g}",
                    *(f"{statistics.mean(gaps[s][-solvers[s] :]):.3f}%" for s in solvers),
                )
            print_row("Mean gap", "", *(f"{statistics.mean(gaps[s]):.3f}%" for s in solvers))
            print_row(
                "Runs at best known",
                "",
                *(f"{sum(g < OPTIMAL for g in gaps[s])} of {len(gaps[s])}" for s in solvers),
            )
            print_row("Longest run", "", *(f"{longest[s]:.2f} s" for s in solvers))
