"""XML100 at a second or less on one core, beside HGS: each instance by itself, and all as a batch.

The cores take different instances, and each runs the solvers in turn.
"""

import csv
import multiprocessing
import statistics
import time
from concurrent.futures import ProcessPoolExecutor

import click
from common import cores_option, data, gap, print_header, print_row, seed_option
from peers import run_hgs
from quality import score

import gpu_cvrp as gc


def run(paths, seconds, seed):
    """For each solver, the costs and the mean time."""
    instances, settings = list(map(gc.read_instance, paths)), {"seed": seed, "backend": "cpu", "threads": 1}
    solvers = {
        "gpu-cvrp": lambda instance: gc.solve(instance, time_limit=seconds, **settings).routes,
        "HGS": lambda instance: run_hgs(instance, seconds, seed)[0],
    }
    for warm in (instances[0], gc.Batch.of(instances[:1])):
        gc.solve(warm, generations=1, **settings)
    found = {name: [] for name in solvers}
    for instance in instances:
        for name, solver in solvers.items():
            began = time.perf_counter()
            routes = solver(instance.replace())
            taken = time.perf_counter() - began
            found[name].append((score(instance, routes), taken))
    began = time.perf_counter()
    results = gc.solve(gc.Batch.of(instances), time_limit=seconds * len(instances), **settings)
    taken = (time.perf_counter() - began) / len(instances)
    batch = [
        (score(instance, result.routes), taken) for instance, result in zip(instances, results, strict=True)
    ]
    return {"as a batch": batch, **found}


@click.command(help=__doc__)
@click.option("--seconds", "budgets", type=float, multiple=True, default=(0.3, 1.0), show_default=True)
@seed_option
@cores_option
def main(budgets, seed, cores):
    with data("XML100", "optima.csv").open() as file:
        optima = {
            data("XML100", f"{row['instance']}.vrp"): float(row["cost"]) for row in csv.DictReader(file)
        }
    parts = [list(optima)[core::cores] for core in range(cores)]
    print_header(f"{len(optima)} instances", "Mean gap", "Of HGS's", "Optimal", "Above 1%", "Mean time")
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        for seconds in budgets:
            found = list(pool.map(run, parts, [seconds] * cores, [seed] * cores))
            runs = {name: [entry for part in found for entry in part[name]] for name in found[0]}
            best = [optima[path] for part in parts for path in part]
            gaps = {
                name: [gap(cost, b) for (cost, _), b in zip(runs[name], best, strict=True)] for name in runs
            }
            for name, own in gaps.items():
                print_row(
                    f"{seconds:g} s, {name}",
                    f"{statistics.mean(own):.3f}%",
                    f"{statistics.mean(own) / statistics.mean(gaps['HGS']):.2f}",
                    sum(value == 0 for value in own),
                    sum(value > 1 for value in own),
                    f"{statistics.mean(taken for _, taken in runs[name]):.3f} s",
                )
