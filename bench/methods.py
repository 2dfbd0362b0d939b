"""The published methods beside their papers' figures. With no METHOD, all four."""

import statistics
import time

import click
from common import (
    best_known,
    data,
    gap,
    natural,
    print_header,
    print_row,
)
from papers import CHU_BEASLEY, GA_LS_A, GA_LS_B, ROUTE_POOL, TABU_LARGE
from quality import score
from splits import read_split, score_split

import gpu_cvrp as gc

RUNS = 5


def run(instance, method, seconds, seed, **options):
    """The cost as scored here, and the wall time."""
    began = time.perf_counter()
    result = gc.solve(instance, method=method, time_limit=seconds, seed=seed, backend="cpu", **options)
    taken = time.perf_counter() - began
    if instance.split_deliveries:
        return score_split(instance, result.routes, result.quantities), taken
    return score(instance, result.routes), taken


def read(name):
    """With a free fleet, and the best known cost."""
    path = data(name[0], f"{name}.vrp")
    instance = gc.read_instance(path).replace(vehicles=None)
    return instance, CHU_BEASLEY.get(name) or best_known(path, instance)


def best_gap(name, method, seconds):
    """Of RUNS runs. Once one has reached the best known cost, the rest are left out."""
    (instance, best), gaps = read(name), []
    while len(gaps) < RUNS and min(gaps, default=1) > 0:
        gaps.append(gap(run(instance, method, seconds, len(gaps) + 1)[0], best))
    return min(gaps)


def ga_ls(scale):
    for title, table in (("Table 2", GA_LS_A), ("Table 3", GA_LS_B)):
        print_header(f"ga-ls, {title}, best of {RUNS} at {10 * scale:g} s", "Paper", "Ours")
        gaps = [best_gap(name, "ga-ls", 10 * scale) for name in table]
        for name, ours in zip(table, gaps, strict=True):
            print_row(name, f"{table[name]:.2f}%", f"{ours:.2f}%")
        print_row("Mean gap", f"{statistics.mean(table.values()):.2f}%", f"{statistics.mean(gaps):.2f}%")


def print_gaps(title, gaps):
    print_header(title, "Ours")
    for name, ours in gaps.items():
        print_row(name, f"{ours:.2f}%")
    print_row("Mean gap", f"{statistics.mean(gaps.values()):.2f}%")


def chu_beasley(scale):
    gaps = {name: best_gap(name, "chu-beasley", 2 * scale) for name in CHU_BEASLEY}
    print_gaps(f"chu-beasley, Table II, best of {RUNS} at {2 * scale:g} s", gaps)


def tabu_alns(scale):
    gaps = {}
    for path in sorted(data("A").glob("*.vrp"), key=natural):
        instance, best = read(path.stem)
        gaps[path.stem] = gap(run(instance, "tabu-alns", scale, 1)[0], best)
    print_gaps(f"tabu-alns, set A, {scale:g} s", gaps)
    print_header(f"tabu-alns, {5 * scale:g} s", "Paper", "Ours")
    for name, cost in TABU_LARGE.items():
        print_row(name, cost, f"{run(read(name)[0], 'tabu-alns', 5 * scale, 1)[0]:g}")


def route_pool(scale):
    print_header("route-pool, 20 generations", "Table 5", "fitness=1", "Table 6", "fitness=2")
    gaps, longest = [], 0.0
    for name, table in ROUTE_POOL.items():
        instance = read_split(name, "none")
        costs, times = zip(
            *(run(instance, "route-pool", 30, 1, generations=20, fitness=fitness) for fitness in (1, 2)),
            strict=True,
        )
        gaps.append([gap(*pair) for pair in zip(costs, table, strict=True)])
        longest = max(longest, *times)
        print_row(name, *(f"{cost:.2f}" for pair in zip(table, costs, strict=True) for cost in pair))
    first, second = (f"{statistics.mean(column):+.2f}%" for column in zip(*gaps, strict=True))
    print_row("Mean gap to the table", "", first, "", second)
    print(f"\nLongest run: {longest:.1f} s.")


TABLES = {"ga-ls": ga_ls, "chu-beasley": chu_beasley, "tabu-alns": tabu_alns, "route-pool": route_pool}


@click.command(help=__doc__)
@click.argument("methods", metavar="[METHOD]...", nargs=-1, type=click.Choice(list(TABLES)))
@click.option("--scale", default=1.0, help="Multiplies the time limits.")
def main(methods, scale):
    for method in methods or TABLES:
        instance = gc.read_instance("example").replace(split_deliveries=method == "route-pool")
        run(instance, method, 0.1, 0)  # compiles
        TABLES[method](scale)
