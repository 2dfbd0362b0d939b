"""The CPU operators beside baselines, on the same plans in the same run, through the public interface."""

import statistics
import subprocess
import sys
import time
from functools import partial

import baselines
import click
import numpy as np
import peers
from common import (
    data,
    paths_argument,
    print_header,
    print_row,
)

import gpu_cvrp as gc

INSTANCES = ("X-n101-k25", "X-n303-k21", "X-n1001-k43")
MILLION = """
import resource, sys, time
import gpu_cvrp as gc
instance = gc.read_instance(sys.argv[1])
ev, catalogue = gc.Evaluator(instance, "cpu"), gc.Catalogue.build(instance)
def seconds(population):
    genes = ev.random_genes(catalogue, population)
    began = time.perf_counter()
    assert ev.pipeline(genes, catalogue, dissolve_singletons=True).feasible.all()
    return time.perf_counter() - began
seconds(1000)
tenths = [seconds(100_000) for _ in range(2)]
whole = seconds(1_000_000)
tenths += [seconds(100_000) for _ in range(2)]
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
print(f"A million chromosomes: {whole:.2f} s, {4 * whole / sum(tenths):.1f} times a tenth as many; peak {peak:.2f} GB")
"""


def race(contenders, repeats):
    """Median seconds of each. They take turns, so that a slow spell of the machine falls on all alike."""
    times = {name: [] for name in contenders}
    for _ in range(repeats):
        for name, call in contenders.items():
            began = time.perf_counter()
            call()
            times[name].append(time.perf_counter() - began)
    return {name: statistics.median(values) for name, values in times.items()}


def checked_race(contenders, repeats):
    first, *others = (call() for call in contenders.values())
    assert all(np.array_equal(first, other) for other in others), "the results differ"
    return race(contenders, repeats)


class Subject:
    def __init__(self, path, customers):
        self.instance = instance = gc.read_instance(path)
        self.one, self.two = (gc.Evaluator(instance, "cpu", threads) for threads in (1, 2))
        self.catalogue = gc.Catalogue.build(instance)
        self.genes = self.two.random_genes(self.catalogue, customers // instance.num_customers)
        self.decoded = self.two.decode(self.genes, self.catalogue)
        self.repaired = self.two.repair(self.decoded, dissolve_singletons=True)
        self.d = peers.matrix(instance).astype(np.int32)

    def operators(self):
        """For each: its input, how to call it on an Evaluator, and its baseline."""
        instance, catalogue = self.instance, self.catalogue
        clusters = [c for i in range(1, instance.num_customers + 1) for c in catalogue.row(i)]
        table = (
            np.r_[0, catalogue.row_sizes.cumsum()],
            np.cumsum([0, *map(len, clusters)]),
            np.concatenate(clusters),
        )
        demand = instance.demands.astype(np.int64)
        rules = self.d, demand, int(instance.capacity), np.lexsort((-self.d[0, 1:], -demand[1:])) + 1
        return {
            "decode": (
                self.genes,
                lambda ev, x: ev.decode(x, catalogue),
                lambda x: baselines.decode(x, *table),
            ),
            "two_opt": (self.repaired, lambda ev, x: ev.two_opt(x), partial(baselines.two_opt, self.d)),
            "repair": (
                self.decoded,
                lambda ev, x: ev.repair(x, dissolve_singletons=True),
                partial(baselines.repair, *rules),
            ),
        }


def scoring(subject, repeats):
    import pyvrp

    plans = subject.two.two_opt(subject.repaired)
    plans = np.ascontiguousarray(plans[:, : np.flatnonzero(plans.any(axis=0))[-1] + 1], np.int32)
    theirs, few = peers.pyvrp_data(subject.instance), plans[: len(plans) // 100]
    routes = [[[c - 1 for c in route] for route in gc.to_routes(row)] for row in few]

    def solutions():
        made = (pyvrp.Solution(theirs, plan) for plan in routes)
        return [solution.distance() for solution in made if solution.is_feasible()]

    def evaluate():
        scores = subject.two.evaluate(plans)
        return scores.cost[scores.feasible]

    assert solutions() == subject.two.costs(few).tolist()
    contenders = {
        "numpy": partial(baselines.numpy_costs, subject.d, plans),
        "c": partial(baselines.c_costs(), subject.d, plans),
        "one": partial(subject.one.costs, plans),
        "two": partial(subject.two.costs, plans),
        "evaluate": evaluate,
    }
    t = checked_race(contenders, 3 * repeats)
    per_solution = race({"pyvrp": solutions}, repeats)["pyvrp"] / len(few)
    ratios = [
        t["numpy"] / t["two"],
        t["one"] / t["c"],
        t["numpy"] / t["evaluate"],
        per_solution * len(plans) / t["evaluate"],
    ]
    rates = [f"{len(plans) / t[name]:,.0f}" for name in ("two", "evaluate")]
    print_row(
        subject.instance.name,
        *rates,
        *(f"{ratio:.1f}" if ratio < 100 else f"{ratio:.0f}" for ratio in ratios),
    )


def operators(subject, repeats, long_calls):
    for name, (rows, ours, baseline) in subject.operators().items():
        rows = rows[: len(rows) // 4]
        t = checked_race({"plain": partial(baseline, rows), "two": partial(ours, subject.two, rows)}, repeats)
        scaling = ""
        if long_calls:
            many = np.tile(rows, (int(1.2 / t["two"]) + 1, 1))
            long = race({"one": partial(ours, subject.one, many), "two": partial(ours, subject.two, many)}, 3)
            scaling = f"{long['one'] / long['two']:.2f}"
        print_row(
            f"{subject.instance.name}, {name}",
            f"{len(rows) / t['two']:,.0f}",
            f"{t['plain'] / t['two']:.1f}",
            scaling,
        )


@click.command(help=__doc__)
@paths_argument
@click.option("--repeats", default=7)
@click.option("--quick", is_flag=True, help="Leave out the calls of a second or more.")
def main(paths, repeats, quick):
    paths = paths or [data("X", f"{name}.vrp") for name in INSTANCES]
    subjects = [Subject(path, 4_000_000) for path in paths]
    ratios = ["costs, x NumPy", "one thread's time, x C", "evaluate, x NumPy", "evaluate, x PyVRP"]
    print_header("Instance", "costs, plans/s", "evaluate, plans/s", *ratios)
    for subject in subjects:
        scoring(subject, repeats)
    print_header("Operator", "plans/s", "x plain Numba", "two threads, x one")
    for subject in subjects:
        operators(subject, repeats, not quick)
    if not quick:
        print(flush=True)
        subprocess.run([sys.executable, "-c", MILLION, (paths)[0]], check=True)
