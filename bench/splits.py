"""The default solver with split deliveries: beside Wilck and Cavalier's (2012) tables, and beside Alkaid.

A run takes a second for each 15 customers. Alkaid runs once on each core and keeps its best plan. Every plan
is scored again here.
"""

import csv
import itertools
import math
import multiprocessing
import statistics
import time
from concurrent.futures import ProcessPoolExecutor

import click
import numpy as np
from common import (
    data,
    gap,
    natural,
    print_header,
    print_row,
    seed_option,
)
from papers import ROUTE_POOL
from peers import matrix, run_alkaid

import gpu_cvrp as gc

CORES = 2


def read_split(name, rounding):
    return gc.read_instance(next(data().glob(f"SDVRP-*/{name}.*")), rounding, split_deliveries=True)


def score_split(instance, routes, quantities):
    """The cost, or inf if any rule is broken. Shares no code with the solver."""
    d, delivered = matrix(instance), np.zeros(instance.num_customers + 1)
    for route, amounts in zip(routes, quantities, strict=True):
        np.add.at(delivered, route, amounts)
        if sum(amounts) > instance.capacity or min(amounts, default=0) < 0:
            return math.inf
    cost = math.fsum(d[a, b] for route in routes for a, b in itertools.pairwise([0, *route, 0]))
    return cost if np.array_equal(delivered, instance.demands) else math.inf


def alkaid(name, seconds, seed):
    instance, began = read_split(name, "nearest"), time.perf_counter()
    return score_split(instance, *run_alkaid(instance, seconds, seed)), time.perf_counter() - began


def run(name, rounding, pace, seed, pool=None):
    """Our cost and wall time or, given a pool, Alkaid's."""
    instance = read_split(name, rounding)
    seconds, began = instance.num_customers / pace, time.perf_counter()
    if pool:
        seeds = range(seed * CORES, (seed + 1) * CORES)
        costs, times = zip(*pool.map(alkaid, [name] * CORES, [seconds] * CORES, seeds), strict=True)
        return min(costs), max(times)
    result = gc.solve(instance, time_limit=seconds, seed=seed, backend="cpu", threads=CORES)
    return score_split(instance, result.routes, result.quantities), time.perf_counter() - began


def beside_tables(pace, seed):
    print_header("Unrounded", "The better of Tables 5 and 6", "gpu-cvrp", "Gap")
    gaps = []
    for name, table in ROUTE_POOL.items():
        cost = run(name, "none", pace, seed)[0]
        gaps.append(gap(cost, min(table)))
        print_row(name, f"{min(table):.2f}", f"{cost:.2f}", f"{gaps[-1]:+.3f}%")
    print_row("Mean gap", "", "", f"{statistics.mean(gaps):+.3f}%")
    print_row("No worse, to 0.01%", "", "", f"{sum(g <= 0.01 for g in gaps)} of {len(gaps)}")


def beside_alkaid(pace, seed):
    with data("sdvrp-best-known.csv").open() as file:
        known = {row["instance"]: int(row["best_value"]) for row in csv.DictReader(file)}
    print_header("Rounded", "Best known", "gpu-cvrp", "Alkaid")
    gaps, times = [], []
    with ProcessPoolExecutor(CORES, multiprocessing.get_context("spawn")) as pool:
        for name in sorted(known, key=natural):
            runs = [run(name, "nearest", pace, seed, where) for where in (None, pool)]
            gaps.append([gap(cost, known[name]) for cost, _ in runs])
            times.append([taken for _, taken in runs])
            print_row(name, known[name], *(f"{g:.3f}%" for g in gaps[-1]))
    print_row("Mean gap", "", *(f"{statistics.mean(column):.3f}%" for column in zip(*gaps, strict=True)))
    print_row("Time in all", "", *(f"{sum(column):.0f} s" for column in zip(*times, strict=True)))


@click.command(help=__doc__)
@click.option("--pace", default=15.0, help="Customers for each second of a run.")
@seed_option
def main(pace, seed):
    run("SD1", "none", 100, seed)  # compiles
    beside_alkaid(pace, seed)
    beside_tables(pace, seed)
